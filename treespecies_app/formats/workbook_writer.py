"""Writing tables as an xlsx workbook."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from treespecies_app.cache.atomic import replacing
from treespecies_app.core.arrays import Array


def write_workbook(path: Path, sheets: Mapping[str, Mapping[str, Array]]) -> None:
    """Text is never a formula, and NaN is an empty cell."""
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    def text(value: str, **style: Any) -> Any:
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value))
        cell.data_type = "s"
        for name, wanted in style.items():
            setattr(cell, name, wanted)
        return cell

    def cells(values: Array) -> list[Any]:
        if values.dtype == object:
            return [text(value) for value in values]
        return [None if math.isnan(value) else value for value in values.tolist()]

    book, heading = Workbook(write_only=True), {"font": Font(bold=True)}
    heading["alignment"] = Alignment(wrap_text=True, vertical="top")
    with replacing(path) as temporary:
        for title, columns in sheets.items():
            sheet = book.create_sheet(title)
            sheet.freeze_panes = "B2" if len(columns) > 1 else None
            for at, values in enumerate(columns.values(), 1):
                longest = max(map(len, values), default=0) if values.dtype == object else 0
                sheet.column_dimensions[get_column_letter(at)].width = min(
                    max(longest + 2, 12), 200
                )
            sheet.append([text(name, **heading) for name in columns])
            for row in zip(*map(cells, columns.values()), strict=True):
                sheet.append(row)
        book.save(temporary)
