"""The options of `lkc threshold`, the commonest first."""

import argparse
from collections.abc import Callable
from functools import partial

Add = Callable[..., object]

_DESCRIPTION = """\
Test every site of some images or curves, and find the level above which a peak
is real. By default: a one-sided, one-sample t test. For example:

  lkc threshold con_*.nii --mask brain.nii --apply permutation --out out/
  lkc threshold a.csv --versus b.csv --two-sided --out out/

Then open out/report.html. The first group of options is all that most need."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Options left out take the defaults of `threshold_data`."""
    parser.usage, parser.description = "%(prog)s FILE [FILE ...] [options]", _DESCRIPTION
    parser.formatter_class = partial(argparse.RawDescriptionHelpFormatter, max_help_position=26)
    parser.argument_default = argparse.SUPPRESS
    for title, add_options in _GROUPS.items():
        add_options(parser.add_argument_group(title).add_argument)


def _first(add: Add) -> None:
    add("data", nargs="+", metavar="FILE", help="a file for each observation, or one with all")
    add("--out", metavar="FOLDER", help="write the maps, tables, figures and report here")
    add("--mask", action="append", metavar="FILE", help="test these sites only")
    add("--two-sided", action="store_true", help="look for effects of either sign")
    add("--versus", nargs="+", metavar="FILE", help="a second group, subtracted from the first")
    add("--paired", action="store_true", help="the groups are pairs, by name or in order")
    add("--design", metavar="TABLE", help="regressors, with a row for each observation")
    add("--contrast", help='"age" or "a - b" for t; a factor or "a; b" for F')
    add(
        "--apply",
        metavar="NAME",
        help="the threshold: lkc (default), lattice, permutation, bootstrap, tfce or fdr",
    )
    add("--dry-run", action="store_true", help="only show what is read, and draw it in --out")


def _test(add: Add) -> None:
    add("--alpha", type=float, help="the error rate to hold (default: 0.05)")
    add("--split", type=int, metavar="N", help="compare the first N observations with the rest")
    add("--model", metavar="FORMULA", help='picks and codes the columns: "C(group) + age"')
    add(
        "--clusters",
        type=float,
        metavar="P",
        help="test the clusters that this uncorrected p forms",
    )
    add(
        "--smooth",
        nargs="+",
        metavar="FWHM",
        help="smooth within the mask, in the data's units; several widths are searched over",
    )
    add(
        "--vector",
        type=_axis,
        metavar="AXIS",
        help="test the components along this axis together; -1 is the last",
    )
    add(
        "--missing", metavar="RULE", help="gaps in the design: refuse (default), drop, mean or zero"
    )
    add("--no-intercept", dest="intercept", action="store_false", help="add no constant")


def _noise(add: Add) -> None:
    add("--subject", metavar="COLUMN", help="the column of subjects, for repeated measures")
    add("--unequal-variance", action="store_true", help="as in Welch's test, for any design")
    add("--ar", type=int, metavar="N", help="prewhiten a time series with an AR(N) model")
    add("--ar1", action="store_true", help="the same as --ar 1")
    add("--drift", type=float, metavar="PERIOD", help="take out changes slower than so many scans")


def _outputs(add: Add) -> None:
    add(
        "--underlay",
        action="append",
        metavar="FILE",
        help="draw over this anatomical image, or over a curvature for each hemisphere",
    )
    add(
        "--label",
        action="append",
        metavar="TEXT",
        help='what the values are, as in "Angle (deg)"; a second names the axis of curves',
    )
    add("--title", metavar="TEXT", help="the figure's, in place of the contrast")
    add("--force", action="store_true", help="replace earlier outputs")
    add("--json", action="store_true", help="print only the summary, as JSON")


def _files(add: Add) -> None:
    add(
        "--mesh",
        action="append",
        metavar="FILE",
        help="the surface of vertex data; like --mask, once for each hemisphere",
    )
    add("--key", metavar="NAME", help="which array, variable, sheet, column or sub-brick")
    add("--transpose", action="store_true", help="each column is an observation")
    add(
        "--long",
        nargs="+",
        metavar="COLUMN",
        help="a table has a row for each value, in such columns as: subject time angle",
    )
    add("--resample", type=int, metavar="N", help="put each curve onto N nodes over its length")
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
    add("--domain", metavar="KIND", help="what a plain array lies on: sphere or healpix")
    add("--one-based", action="store_true", help="faces count vertices from 1")
    add("--decimal", metavar="MARK", help="a table's decimal mark, where it is ambiguous")
    add("--max-gb", type=float, metavar="GB", help="the most values to hold (default: 4)")


def _other_inputs(add: Add) -> None:
    add("--input", metavar="KIND", help="data (default), statistic, null or residuals")
    add("--law", help="of the map or fields: gaussian, t:10, chi2:4 or F:3,20")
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


def _method(add: Add) -> None:
    add("--permutations", type=int, metavar="N", help="so many (default: 5,000, where needed)")
    add("--seed", type=int, help="for every random draw (default: 0)")
    add("--connectivity", metavar="KIND", help="neighbours: mean (default), full, face or edge")
    add("--method", metavar="NAME", help="for the LKCs: regression (default), warping or hermite")
    add("--covariance", metavar="NAME", help="for regression: I (default), SD, SC, SGW or PI")


_GROUPS = {
    "a first analysis": _first,
    "more of the test": _test,
    "the noise": _noise,
    "outputs": _outputs,
    "reading files": _files,
    "a statistic map, null fields or residuals": _other_inputs,
    "the method": _method,
}


def _axis(word: str) -> int | str:
    return int(word) if word.removeprefix("-").isdecimal() else word
