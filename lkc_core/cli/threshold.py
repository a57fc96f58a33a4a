"""`lkc threshold`: arguments in, a report and files out."""

import argparse
import json
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lkc_core.cli.screen import reading_report, report
from lkc_core.errors import InputError, ThresholdWarning

if TYPE_CHECKING:
    from lkc_core.thresholding.match import Described
    from lkc_core.thresholding.result.thresholded import Thresholded

_COMPILING = "Compiling for this machine, which takes a few seconds and is done only once ..."
_FILE_OPTIONS = (
    "transpose",
    "periodic",
    "domain",
    "mesh",
    "key",
    "long",
    "resample",
    "separate",
    "vector",
    "one_based",
    "decimal",
    "max_gb",
)
_OUTPUT_OPTIONS = ("out", "force", "json", "dry_run")
_SMOOTHNESS = ("fwhm", "resels")
_MAP_OPTIONS = {"law", "mask", "two_sided", "alpha", *_SMOOTHNESS}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Options left out take the defaults of `threshold_data`."""
    parser.description = (
        "Test every site of a stack of images or curves, and find the level above which a peak "
        "is real. By default: a one-sided, one-sample t test."
    )
    parser.argument_default = argparse.SUPPRESS
    add = parser.add_argument
    add("data", nargs="+", metavar="FILE", help="one file for each observation, or one with all")
    add("--out", metavar="FOLDER", help="write the maps, tables, figures and report here")
    add("--force", action="store_true", help="replace earlier outputs")
    add("--json", action="store_true", help="print only the summary, as JSON")
    add("--dry-run", action="store_true", help="only show what is read, and draw it in --out")
    add(
        "--mask",
        action="append",
        metavar="FILE",
        help="test these sites only; once for each hemisphere",
    )
    add("--alpha", type=float, help="family-wise error rate (default: 0.05)")

    add = parser.add_argument_group("the test").add_argument
    add("--two-sided", action="store_true")
    add("--vector", type=_axis, metavar="AXIS", help="test the components along it together")
    add(
        "--smooth", nargs="+", metavar="FWHM", help="in the data's units; several are searched over"
    )
    add("--versus", nargs="+", metavar="FILE", help="a second group, subtracted from the first")
    add("--split", type=int, metavar="N", help="compare the first N observations with the rest")
    add("--paired", action="store_true", help="the two groups are paired, by name or in order")
    add("--design", metavar="TABLE", help="regressors, one row for each observation")
    add("--model", metavar="FORMULA", help='picks and codes its columns: "C(group) + age"')
    add("--contrast", help='"age", "a - b", "0 1 -1" or design.con for t; a factor or "a; b" for F')
    add(
        "--missing", metavar="RULE", help="gaps in the design: refuse (default), drop, mean or zero"
    )
    add("--no-intercept", dest="intercept", action="store_false", help="add no constant")

    add = parser.add_argument_group("the noise").add_argument
    add(
        "--subject", metavar="COLUMN", help="the design's column of subjects, for repeated measures"
    )
    add("--unequal-variance", action="store_true", help="as in Welch's test, for any design")
    add("--ar1", action="store_true", help="the same as --ar 1")
    add("--ar", type=int, metavar="N", help="prewhiten a time series with an AR(N) model")
    add("--drift", type=float, metavar="PERIOD", help="take out changes slower than so many scans")

    add = parser.add_argument_group("other inputs").add_argument
    add("--input", metavar="KIND", help="data (default), statistic, null or residuals")
    add("--law", help="of null fields or the statistic: gaussian, t:10, chi2:4 or F:3,20")
    add(
        "--fwhm",
        nargs="+",
        metavar="WIDTH",
        help="of a lone map's noise: one, or one for each axis",
    )
    add("--resels", nargs="+", metavar="R", help="or else its resel counts: R0 to RD, or RD alone")
    add("--df", type=float, metavar="N", help="the residuals' degrees of freedom")
    add("--statistic", metavar="FILE", help="the map to threshold")
    add("--standardise", action="store_true", help="scale each null field to mean 0 and SD 1")

    add = parser.add_argument_group("the method").add_argument
    add(
        "--apply",
        metavar="NAME",
        help="the threshold to follow: lkc (default), lattice, permutation, bootstrap, tfce or fdr",
    )
    add("--method", help="regression (default), warping or hermite")
    add("--covariance", help="for regression: I (default), SD, SC, SGW or PI")
    add("--connectivity", help="mean (default), full, face or edge")
    add("--permutations", type=int, metavar="N", help="add the permutation threshold")
    add(
        "--clusters",
        type=float,
        metavar="P",
        help="test the clusters that this uncorrected p forms",
    )
    add("--seed", type=int, help="for every random draw (default: 0)")

    add = parser.add_argument_group("files").add_argument
    add("--transpose", action="store_true", help="each column is an observation")
    add(
        "--periodic",
        action="append",
        type=_axis,
        metavar="AXIS",
        help="join this axis's ends: its number from 0, or its name; may be repeated",
    )
    add(
        "--separate",
        action="append",
        type=_axis,
        metavar="AXIS",
        help="no sites along this axis are neighbours, as with channels; may be repeated",
    )
    add(
        "--long",
        nargs="+",
        metavar="COLUMN",
        help="a table has a row for each value, in such columns as: subject time angle",
    )
    add("--resample", type=int, metavar="N", help="put each curve onto N nodes over its length")
    add("--domain", metavar="KIND", help="what a plain array lies on: sphere or healpix")
    add(
        "--mesh",
        action="append",
        metavar="FILE",
        help="the surface of vertex data; once for each hemisphere",
    )
    add("--one-based", action="store_true", help="faces count vertices from 1")
    add("--key", metavar="NAME", help="which array, variable, sheet, column or sub-brick")
    add("--decimal", metavar="MARK", help="a table's decimal mark, where it is ambiguous")
    add("--max-gb", type=float, metavar="GB", help="the most values to hold (default: 4)")


def _axis(word: str) -> int | str:
    return int(word) if word.removeprefix("-").isdecimal() else word


def joined_contrast(arguments: list[str]) -> list[str]:
    """So that argparse does not take the -age of `--contrast -age` for an option."""
    words = list(arguments)
    for at in range(len(words) - 2, -1, -1):
        if words[at] == "--contrast" and not words[at + 1].startswith("--"):
            words[at : at + 2] = [f"--contrast={words[at + 1]}"]
    return words


def run(options: dict[str, Any]) -> int:
    # Imported here so that --help answers at once.
    from lkc_core.compiled import on_compiling
    from lkc_core.progress import showing

    out, force, as_json, is_dry = (options.pop(name, None) for name in _OUTPUT_OPTIONS)
    reading = {name: options.pop(name) for name in _FILE_OPTIONS if name in options}
    if len(reading.get("long", ())) == 1:  # parted by commas
        (reading["long"],) = reading["long"]
    printed_below = warnings.catch_warnings(action="ignore", category=ThresholdWarning)
    compiling = on_compiling(lambda: print(_COMPILING, file=sys.stderr))
    with printed_below, compiling, showing("bars" if sys.stderr.isatty() else "lines"):
        summary = (_dry_run if is_dry else _analysis)(options, reading, out, bool(force))
    as_text = reading_report if is_dry else report
    print(json.dumps(summary, indent=2) if as_json else as_text(summary, out))
    for warning in summary["warnings"]:
        print(f"Warning: {warning}", file=sys.stderr)
    return 0


def _analysis(
    options: dict[str, Any], reading: dict[str, Any], out: str | None, force: bool
) -> dict[str, Any]:
    from lkc_core.thresholding.analysis import threshold_data
    from lkc_core.thresholding.result.folder import earlier_outputs

    if out is not None:
        earlier_outputs(Path(out), force, [])  # before the work, not after it
    if options.get("input") == "statistic":
        result = _of_lone_map(options, reading)
    else:
        result = threshold_data(**_for_data(options, reading), progress=sys.stderr.isatty())
    if out is not None:
        result.save(out, overwrite=force)
    return result.summary()


def _dry_run(
    options: dict[str, Any], reading: dict[str, Any], out: str | None, force: bool
) -> dict[str, Any]:
    from lkc_core.thresholding.analysis import dry_run
    from lkc_core.thresholding.result.reading import picture_path, reading_summary, save_picture

    picture = None if out is None else picture_path(Path(out), force)
    if options.get("input") == "statistic":
        described: Described = _of_lone_map(options, reading)._findings
    else:
        described = dry_run(**_for_data(options, reading))
    if picture is not None:
        save_picture(described, picture)
    return reading_summary(described)


def _for_data(options: dict[str, Any], reading: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `threshold_data`. The files stay unread, to be masked as they are read."""
    from lkc_core.formats.loading import Source

    if stated := [name for name in _SMOOTHNESS if name in options]:
        raise InputError(
            f"--{stated[0]} is for a lone map, so add --input statistic. From data, the smoothness "
            "is estimated."
        )
    if "smooth" in options:
        options["smooth"] = _numbers("smooth", options["smooth"])
    groups = {x: Source.of(options[x], **reading) for x in ("data", "versus") if x in options}
    return options | groups | {x: reading[x] for x in ("decimal", "max_gb") if x in reading}


def _of_lone_map(options: dict[str, Any], reading: dict[str, Any]) -> "Thresholded":
    from lkc_core.formats.loading import Source
    from lkc_core.thresholding.lone.lone_map import threshold_map

    files, _ = options.pop("data"), options.pop("input")
    if unused := sorted(options.keys() - _MAP_OPTIONS):
        flag = "no-intercept" if unused[0] == "intercept" else unused[0].replace("_", "-")
        cure = " State the degrees of freedom in --law, as in t:24." if flag == "df" else ""
        raise InputError(f"--{flag} needs the data, so does not go with --input statistic.{cure}")
    for name in options.keys() & _SMOOTHNESS:
        options[name] = _numbers(name, options[name])
    return threshold_map(Source.of(files, **reading, stacked=False).read_alone(), **options)


def _numbers(flag: str, words: list[str]) -> list[float]:
    """Parted by spaces or by commas."""
    try:
        return [float(x) for word in words for x in word.replace(",", " ").split()]
    except ValueError:
        raise InputError(
            f"--{flag} is {' '.join(words)!r}; it takes numbers alone, with no unit."
        ) from None
