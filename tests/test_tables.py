"""Tables as people and spreadsheets save them. All data here is synthetic."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lkc_core as lkc
from lkc_core.formats.curves import read_curves
from lkc_core.formats.designs import read_design
from lkc_core.formats.space import ReadOptions
from tests.helpers import smooth_fields

CURVES = np.round(smooth_fields(6, (21,)), 4)


def lines(separator=",", mark=".", labels=None):
    rows = [[str(x).replace(".", mark) for x in row] for row in CURVES]
    return (
        "\n".join(
            separator.join([labels(i), *row] if labels else row) for i, row in enumerate(rows)
        )
        + "\n"
    )


WORDS = ",".join(f"t{i}" for i in range(21))
NODES = ",".join(str(5 * i) for i in range(21))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (lines(), "utf-8-sig"),
        (lines("\t").replace("\n", "\r\n"), "utf-16"),
        (lines(), "utf-16-le"),
        (lines(";", ","), "utf-8"),
        (lines("  "), "utf-8"),
        (lines().replace("-", "−").replace("\n", ",\n\n"), "utf-8"),
        (f"Étude 2\n\n{WORDS}\n{lines()}\nSource: synthetic\n", "cp1252"),
        (f"Knee angles{',' * 21}\nsubject,{WORDS}\n{lines(labels=lambda i: f'S{i}')}", "utf-8"),
        (f"id,{WORDS}\n{lines(labels=lambda i: str(i * i))}", "utf-8"),
        (f"{NODES}\n{lines()}", "utf-8"),
        (f",{NODES}\n{lines(labels=str)}", "utf-8"),
        (f"subject,{NODES}\n{lines(labels=lambda i: str(100 + 3 * i))}", "utf-8"),
        (f"subject,{NODES}\n{lines(labels=lambda i: f'S{i}')}", "utf-8"),
        (lines(labels=str), "utf-8"),
        (lines(labels=lambda i: f"2020-01-0{i + 1}"), "utf-8"),
        ("# made by a script\n" + lines().replace("\n", ",checked\n"), "utf-8"),
    ],
    ids=range(16),
)
def test_tables_as_people_save_them(tmp_path, text, encoding):
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    np.testing.assert_array_equal(
        read_curves(tmp_path / "a.csv", ".csv", ReadOptions()).values, CURVES
    )


@pytest.mark.parametrize(
    ("text", "error"),
    [
        (lines()[:-40], "line 6 has"),
        (lines().replace(str(CURVES[2, 3]), "oops"), "'oops' on line 3, column 4"),
        (lines().replace(str(CURVES[0, 3]), "oops"), "'oops' on line 1, column 4"),
        (lines(labels=lambda i: "Mean" if i == 5 else "S"), "not an observation"),
        ("1,234\t2,345\n3,456\t1,111\n", "--decimal"),
        ("1,5;2.5\n1,5;2.5\n", "mixes decimal"),
        ("\n\n", "is empty"),
        (lines().replace(str(CURVES[2, 0]), "#DIV/0!"), "'#DIV/0!' on line 3"),
        (
            pd.DataFrame(CURVES.T, np.arange(21) / 20).to_csv(header=False),
            "one observation on each row",
        ),
    ],
    ids=range(9),
)
def test_tables_that_cannot_be_trusted(cli, text, error):
    Path("a.csv").write_text(text)
    cli("a.csv", error=error)


def test_curves_with_a_design_table(cli):
    Path("a.tsv").write_text(NODES.replace(",", "\t") + "\n" + lines("\t"))
    groups = ["patient", "control"] * 3
    Path("design.csv").write_text(
        "subject;group\n" + "".join(f"{i};{g}\n" for i, g in enumerate(groups))
    )
    cli("a.tsv", "--design", "design.csv", "--contrast", "patient - control", "--out", "out")
    nodes, t = np.loadtxt("out/statistic.tsv")
    assert nodes[-1] == 100
    np.testing.assert_allclose(t, stats.ttest_ind(CURVES[::2], CURVES[1::2]).statistic)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("age\n3\n4\n", {"age": [3, 4]}),
        ("3\n4\n", {"x1": [3, 4]}),
        ("Study 2\nage,dose\n3,1.5\n4,2\n", {"age": [3, 4], "dose": [1.5, 2]}),
        ("group\na\nb\na\nｂ\n", {"a": [1, 0, 1, 0], "b": [0, 1, 0, 1]}),
        ("name,group\nx,a\ny,b\nz,a\nw,b\n", {"a": [1, 0, 1, 0], "b": [0, 1, 0, 1]}),
    ],
)
def test_small_designs(tmp_path, text, expected):
    (tmp_path / "d.csv").write_text(text)
    assert {
        name: list(column) for name, column in read_design(tmp_path / "d.csv")[0].items()
    } == expected


@pytest.mark.parametrize(
    ("cells", "error"),
    [
        ("(1) (2) (3) 4", "not a number"),
        ("1% 2% 3% 4%", "not a number"),
        ("old old. new new", "two ways"),
        ("old odl old new new", "'odl' only once"),
        ("1 2 n/a 4", "no value on line 4"),
    ],
)
def test_designs_that_cannot_be_trusted(tmp_path, cells, error):
    (tmp_path / "d.csv").write_text("x,y\n" + "".join(f"1,{cell}\n" for cell in cells.split()))
    with pytest.raises(lkc.InputError, match=error):
        read_design(tmp_path / "d.csv")
