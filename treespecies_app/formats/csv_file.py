"""Writing CSV that is safe to open in a spreadsheet."""

import csv
import re
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from treespecies_app.cache.atomic import replacing
from treespecies_app.core.arrays import Array

# A spreadsheet would run these as formulas. An apostrophe before them makes them text.
FORMULA = re.compile(r"'*\s*(?:[=@]|[+-](?!\d+\.?\d*$).)", re.DOTALL)

_CHUNK_CELLS = 200_000


def write_csv(
    path: Path,
    columns: Mapping[str, Array],
    for_excel: bool = True,
    numbers: Callable[[slice], Mapping[str, Array]] = lambda _: {},
) -> None:
    """UTF-8 with commas and decimal points; NaN and None become empty cells.

    Excel needs a byte-order mark to show accents. Plain ASCII goes without, as scripts prefer.
    `numbers` gives further columns, a few rows at a time, where all would not fit in memory.
    """
    arrays = [np.asarray(values) for values in columns.values()]
    names = [*columns, *numbers(slice(0, 0))]
    rows, step = len(arrays[0]) if arrays else 0, max(_CHUNK_CELLS // max(len(names), 1), 1)
    texts = (names, *(values.tolist() for values in arrays if values.dtype.kind in "OU"))
    marked = for_excel and not all("".join(map(str, text)).isascii() for text in texts)
    encoding = "utf-8-sig" if marked else "utf-8"
    with replacing(path) as temporary, temporary.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_harmless, names))
        for start in range(0, rows, step):
            part = slice(start, start + step)
            chunk = [*(values[part] for values in arrays), *numbers(part).values()]
            writer.writerows(zip(*map(_cells, chunk), strict=True))


def _harmless(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and FORMULA.match(value) else value


def _cells(values: Array) -> list[object]:
    if values.dtype.kind == "f":
        return np.where(np.isnan(values), "", values.astype(str)).tolist()
    return [_harmless(value) for value in values.tolist()]
