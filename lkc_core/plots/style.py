"""The look of every figure, and saving one."""

import json
import textwrap
from collections.abc import Iterable
from contextlib import AbstractContextManager
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from lkc_core.storage.atomic import PathLike, atomic

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLACK, ORANGE, SKY, GREEN = "#000000", "#E69F00", "#56B4E9", "#009E73"
BLUE, RED, PINK, GREY = "#0072B2", "#D55E00", "#CC79A7", "#888888"
PAGE_WIDTH = 7.2

_METHODS = {
    "I": (ORANGE, "s", "--"),
    "SD": (BLUE, "o", "--"),
    "SC": (GREEN, "^", ":"),
    "SGW": (PINK, "v", "-."),
    "PI": (SKY, "D", ":"),
    "warping": (BLACK, "P", "-"),
    "hermite": (RED, "h", "-."),
    "lattice": (RED, "D", "-"),
    "stationary": ("#882255", "X", "-."),
    "bonferroni": (GREY, "<", ":"),
    "permutation": (GREEN, "*", "-"),
}
_OWN_COLOURS = (RED, GREEN, PINK, SKY, ORANGE, "#882255", "#999933", "#332288", "#8C510A")
_OWN_MARKERS = "Xd>pH"
_SETTINGS: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.7,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "image.interpolation": "nearest",
    "pdf.fonttype": 42,  # TrueType, as journals ask
    "ps.fonttype": 42,
}


def journal_style() -> AbstractContextManager[None]:
    return matplotlib.rc_context(_SETTINGS)


def method_style(method: str) -> dict[str, Any]:
    """One colour, marker and line for each method; hollow markers for other connectivities."""
    base, _, connectivity = method.partition("-")
    colour, marker, line = _METHODS.get(base, (GREY, "X", "-"))
    fill = {"": "full", "mean": "none"}.get(connectivity, "left")
    return {"color": colour, "marker": marker, "linestyle": line, "fillstyle": fill}


def method_styles(methods: Iterable[str]) -> dict[str, dict[str, Any]]:
    """With their labels. Each of a user's estimators gets a colour and a marker of its own."""
    methods = list(methods)
    taken = {_METHODS[base][0] for x in methods if (base := x.partition("-")[0]) in _METHODS}
    colours = cycle(sorted(_OWN_COLOURS, key=lambda colour: colour in taken))
    own, styles = zip(colours, cycle(_OWN_MARKERS)), {}
    for method in methods:
        # A legend leaves out any label that starts with an underscore.
        styles[method] = method_style(method) | {
            "label": method.replace("_", " _", method[0] == "_")
        }
        if method.partition("-")[0] not in _METHODS:
            styles[method] |= dict(zip(("color", "marker"), next(own), strict=True))
    return styles


def panels(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, Any]:
    """A page-wide figure and its axes, as a 2-D array."""
    figure = Figure(figsize=(PAGE_WIDTH, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def shared_legend(figure: Figure, columns: int = 6) -> None:
    """One legend above the panels, with each label once."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    place: Any = "outside upper center"
    if entries:
        figure.legend(entries.values(), entries, loc=place, ncols=columns)


def footnote(figure: Figure, text: str) -> None:
    figure.supxlabel(textwrap.fill(text, 135), x=0.01, ha="left", fontsize=7)


def save(figure: Figure, paths: Iterable[PathLike], record: dict[str, Any], dpi: int = 200) -> None:
    """Write PDF or PNG files that carry their provenance."""
    for path in paths:
        text = json.dumps(record)
        pdf = Path(path).suffix == ".pdf"
        metadata = {"Subject": text, "CreationDate": None} if pdf else {"Description": text}
        with atomic(path) as draft, journal_style():
            figure.savefig(draft, dpi=dpi, metadata=metadata)
