"""FSL's design.mat and design.con: keyed lines, then a matrix."""

from pathlib import Path

import numpy as np

from lkc_core.errors import InputError
from lkc_core.formats.options import reading
from lkc_core.formats.tables import text


def is_fsl(path: Path) -> bool:
    with reading(path, "a design"), path.open("rb") as file:
        return file.read(64).translate(None, b"\xef\xbb\xbf\xff\xfe\0").lstrip().startswith(b"/")


def read_matrix(path: Path) -> tuple[np.ndarray, dict[str, str]]:
    """The matrix, and the lines above it by their keys."""
    head, found, body = text.read_text(path).partition("/Matrix")
    words = (line.split(maxsplit=1) for line in head.splitlines() if line.strip())
    keys = {key.lstrip("/"): "".join(rest).strip().strip('"') for key, *rest in words}
    with reading(path, "an FSL matrix"):
        if not found:
            raise ValueError("no /Matrix line")
        matrix = np.array(
            [line.split() for line in body.splitlines() if line.strip()], float, ndmin=2
        )
        rows = int(keys.get("NumPoints") or keys.get("NumContrasts") or len(matrix))
        stated = rows, int(keys.get("NumWaves") or matrix.shape[1])
    if matrix.shape != stated:
        raise InputError(
            f"{path} states {stated[0]} rows of {stated[1]} but holds {len(matrix)} of "
            f"{matrix.shape[1]}. It may be truncated; write it again."
        )
    return matrix, keys


def read_contrast(path: Path, key: str | None) -> np.ndarray:
    """One t contrast, by its name or its number from 1. FSL tests each row by itself."""
    matrix, keys = read_matrix(path)
    numbers = [str(n + 1) for n in range(len(matrix))]
    titles = [keys.get(f"ContrastName{n}") or n for n in numbers]
    if key is None and len(matrix) == 1:
        return np.asarray(matrix[0])
    for choices in (titles, numbers):
        if key in choices:
            return np.asarray(matrix[choices.index(key)])
    raise InputError(
        f"{path} holds the contrasts {titles}. Pick one by its name or its number from 1, as in "
        f'--contrast "{path}[1]".'
    )
