"""Writing tables as an xlsx workbook. XlsxWriter loads and writes twice as fast as openpyxl."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from treespecies_app.cache.atomic import replacing, write_failure
from treespecies_app.core.arrays import Array


def write_workbook(path: Path, sheets: Mapping[str, Mapping[str, Array]]) -> None:
    """Text is never a formula, and NaN is an empty cell."""
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    with replacing(path) as temporary:
        book = Workbook(temporary, {"constant_memory": True})
        heading = book.add_format({"bold": True, "text_wrap": True, "valign": "top"})
        for title, columns in sheets.items():
            _fill(book.add_worksheet(title), columns, heading)
        try:
            book.close()
        except FileCreateError as error:
            raise write_failure(temporary, error) from error


def _fill(sheet: Any, columns: Mapping[str, Array], heading: Any) -> None:
    if len(columns) > 1:
        sheet.freeze_panes(1, 1)
    for at, (name, values) in enumerate(columns.items()):
        longest = max(map(len, values), default=0) if values.dtype == object else 0
        sheet.set_column(at, at, min(max(longest + 2, 12), 200))
        sheet.write_string(0, at, name, heading)
    for row, cells in enumerate(zip(*columns.values(), strict=True), 1):
        for at, value in enumerate(cells):
            if isinstance(value, str):
                sheet.write_string(row, at, value)
            elif math.isfinite(value):
                sheet.write_number(row, at, float(value))
