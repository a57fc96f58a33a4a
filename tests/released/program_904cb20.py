"""A user's program, written against release 904cb20: the names, flags and keys that it added.

Run in an empty folder, it prints the numbers that numbers_904cb20.json holds. All its data is
synthetic. Never change what is here.
"""

import json
import warnings
from pathlib import Path

import nibabel
import numpy as np
from program import AGE, DATA, FACES, FIELDS, MASK, lkc_command, without_prose

import lkc_core as lkc

GROUP = ["a"] * 5 + ["b"] * 9
GAPPY = [*AGE[:-1], np.nan]
AFFINE = np.diag([2.0, 2.0, 3.0, 1.0])


def reading():
    np.savez("two", first=DATA.reshape(14, -1)[:, 150:198].T, second=FIELDS)
    turned = lkc.read(
        source="two.npz", transpose=True, periodic=(), domain=None, mesh=FACES + 1, key="first",
        one_based=True, decimal=None, max_gb=1,
    )  # fmt: skip
    files = [f"sub-{n:02}.nii.gz" for n in range(14)]
    for file, values in zip(files, DATA * MASK, strict=True):
        nibabel.Nifti1Image(values[..., None].astype("f4"), AFFINE).to_filename(file)
    images, changed = lkc.read(files), lkc.read(files)
    changed.values[:, :12] *= -1
    return [
        [
            turned.values.shape,
            turned.labels[:2],
            turned.domain.n_sites,
            turned.notes,
            turned.warnings,
        ],
        [len(images), images.labels[3], images.values.shape, np.asarray(images)[2, 1]],
        [lkc.threshold_data(x).statistic[8] for x in (images, changed)],
        [lkc.read(FIELDS, periodic=1).domain.euler_characteristic],
        [lkc.read(FIELDS, domain="sphere").domain.euler_characteristic],
        lkc.fit_warping(lkc.read(FIELDS, domain=lkc.Grid((24, 20), MASK))).lkc,
    ]


def domains():
    grid, fields = (
        lkc.Grid(shape=(24, 20), mask=MASK, periodic=(1,)),
        np.ascontiguousarray(FIELDS[:3]),
    )
    ((rows, jumps),) = grid.batched_jumps(fields=fields)
    return [
        [
            grid.periodic,
            grid.intrinsic_volumes(fields=fields),
            grid.site_values(fields=fields).shape,
        ],
        [len(grid.links(chosen=MASK)), grid.neighbours(sites=np.array([250])), rows.stop],
        [
            jumps.step.sum(),
            grid.jumps(fields=fields).level.max(),
            type(grid.shape_hint(shape=(3,))).__name__,
        ],
        [grid.curves(fields=fields, levels=np.array([0.0, 1.0])), len(lkc.Mesh(FACES).all_faces)],
        lkc.lattice_threshold(fields=FIELDS, domain=grid, alpha=0.1, rng=2),
    ]


def thresholding():
    result = lkc.threshold_data(
        DATA, mask=MASK, design={"group": GROUP, "age": GAPPY}, model="C(group) + age",
        contrast="intercept", missing="mean", subject=None, unequal_variance=False, ar=None,
        drift=None, apply="lattice", clusters=0.01, permutations=200,
    )  # fmt: skip
    result.save("saved")
    cluster = result.clusters[0]
    lone = lkc.threshold_map(
        statistic=result.statistic, law="t:11", fwhm=4.5, resels=None, mask=MASK, mesh=None,
        two_sided=True, alpha=0.1,
    )  # fmt: skip
    return [
        [result.effect[8], result.residuals.shape, result.residuals[2, 8]],
        [result.studentised_residuals[2, 8], result.cluster_labels[8], result.corrected_p[8]],
        [cluster._asdict() | {"peak": cluster.peak._asdict()}, cluster.start, cluster.end],
        [without_prose(result.summary()), without_prose(lone.summary())],
        [type(result.plot()).__name__, "<table" in result._repr_html_()],
        issubclass(lkc.ThresholdWarning, UserWarning),
        [Path("saved", x).exists() for x in ("effect.npy", "cluster_labels.npy", "clusters.csv")],
        [Path("saved", x).exists() for x in ("result.png", "result.pdf", "report.html")],
    ]


def command_line():
    for name, values in {"data": DATA, "turned": DATA[:, 8].T, "map": DATA[0]}.items():
        np.save(name, values)
    rows = [f"{n // 2},{'xy'[n % 2]},{GROUP[n]},{GAPPY[n]}" for n in range(14)]
    Path("design.csv").write_text("\n".join(["who,time,group,age", *rows]))
    design = "--design design.csv --contrast"
    return {
        arguments: without_prose(json.loads(lkc_command(f"threshold {arguments} --json")[1]))
        for arguments in [
            "data.npy --split 5 --unequal-variance --apply permutation --permutations 100",
            "data.npy --split 5 --unequal-variance --apply lattice --two-sided",
            f"data.npy {design} age --model group+age --missing drop "
            "--clusters 0.01 --permutations 99",
            f"data.npy {design} time --model time --subject who --apply permutation",
            f"data.npy {design} x-y --model time --ar 2 --drift 20 --apply lattice",
            "turned.npy --transpose --periodic 0",
            "data.npy --domain sphere --method warping",
            "map.npy --input statistic --law gaussian --fwhm 4 5",
            "map.npy --input statistic --law t:20 --resels 1 9 20",
        ]
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", lkc.ThresholdWarning)
    numbers = {part.__name__: part() for part in [reading, domains, thresholding, command_line]}
    print(json.dumps(numbers, default=lambda array: array.tolist()))
