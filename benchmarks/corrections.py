"""Permutation beside nilearn's, and the lattice threshold beside permutation, on one thread.

    python benchmarks/corrections.py [IMAGE ...]

Without images it takes 30 synthetic ones of 47 x 56 x 31. Exits with 1 if a target is missed.
"""

import gc
import sys
import warnings
from functools import partial
from typing import Any

import gstools
import nibabel
import numpy as np
from nilearn.maskers import NiftiMasker
from nilearn.mass_univariate import permuted_ols
from threadpoolctl import threadpool_limits
from timing import in_turns

import lkc_core as lkc
from lkc_core.corrections.lattice import RELATIVE_ERROR
from lkc_core.simulate import sample_grid

PERMUTATIONS = 5000
ALPHA, FORMING = 0.05, 0.001


def main(files: list[str]) -> int:
    if files:
        maps = lkc.read(files).values
    else:
        axes = [np.arange(length) for length in (47, 56, 31)]
        maps = sample_grid(gstools.Gaussian(dim=3, len_scale=3), axes, 30, rng=1) + 0.1
    mask = lkc.threshold_data(maps).mask
    masker = NiftiMasker(nibabel.Nifti1Image(mask.astype("u1"), np.eye(4))).fit()
    ours = partial(lkc.threshold_data, maps, connectivity="face")
    found: dict[str, Any] = {}
    gc.freeze()  # or most of nilearn's time would go on collecting garbage

    def theirs(**options: Any) -> None:
        tested = np.ones((len(maps), 1))
        found.update(
            permuted_ols(
                tested,
                maps[:, mask],
                model_intercept=False,
                n_perm=PERMUTATIONS,
                two_sided_test=False,
                random_state=0,
                **options,
            )
        )

    print(f"{len(maps)} {'given' if files else 'SYNTHETIC'} maps of {mask.sum():,} voxels")
    peaks = partial(ours, permutations=PERMUTATIONS)
    clusters = partial(peaks, clusters=FORMING)
    clusters()  # compiles
    by_peaks, by_clusters = in_turns([peaks, clusters], 3)
    peers = in_turns([theirs, partial(theirs, masker=masker, threshold=FORMING)], 1)
    met = [
        compare("Permutation", by_peaks, "nilearn", peers[0], None),
        compare("  with clusters", by_clusters, "nilearn", peers[1], 10),
    ]
    places = np.cumsum(mask).reshape(mask.shape) - 1
    for cluster in clusters().clusters[:5]:
        size, mass = (
            10 ** -found[f"logp_max_{x}"][0, places[cluster.peak.site]] for x in ("size", "mass")
        )
        print(
            f"  {cluster.size:5} voxels: p {cluster.p_size:.4f} by size and {cluster.p_mass:.4f} "
            f"by mass; nilearn {size:.4f} and {mass:.4f}"
        )

    # A count of maxima is binomial, so this many have the lattice threshold's relative error.
    equal = round((1 - ALPHA) / ALPHA / RELATIVE_ERROR**2)
    tasks = [ours, partial(ours, apply="lattice"), partial(ours, permutations=equal)]
    plain, *with_each = in_turns(tasks, 5)
    lattice, permuted = np.subtract(with_each, plain)
    met.append(compare("Lattice threshold", lattice, f"{equal:,} permutations", permuted, 8))
    return int(not all(met))


def compare(name: str, ours: float, peer: str, theirs: float, target: int | None) -> bool:
    met = theirs >= (target or 0) * ours
    verdict = f"  target {target}x: {'met' if met else 'MISSED'}" if target else ""
    print(f"{name:<20}{ours:7.2f} s  {peer:<20}{theirs:7.1f} s {theirs / ours:5.0f}x{verdict}")
    return met


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        sys.exit(main(sys.argv[1:]))
