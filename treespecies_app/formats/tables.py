"""Tables in any usual form: delimited text, xlsx, or the attributes of a vector layer."""

from dataclasses import replace
from pathlib import Path

import shapely

from treespecies_app.core.errors import Question, Refusal
from treespecies_app.core.settings.reading import DECIMAL_MARKS, ReadingSettings, parse_decimal
from treespecies_app.formats import layers
from treespecies_app.formats.archives import is_zip, only_member
from treespecies_app.formats.files import opened
from treespecies_app.formats.limits import MAX_TABLE_BYTES
from treespecies_app.formats.table import workbook
from treespecies_app.formats.table.cells import Table, collect
from treespecies_app.formats.table.delimited import SEPARATORS, split_rows
from treespecies_app.formats.table.encoding import encoding_of
from treespecies_app.formats.table.layout import Layout, Row, clean, distinct_names, find_layout

__all__ = ["SUFFIXES", "Table", "read_second_table", "read_table", "table_of_layer"]

SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".dat", ".xlsx", ".xlsm", ".xls", ".ods")

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def read_table(path: Path, reading: ReadingSettings) -> Table:
    """The caller passes on the table's `warnings`."""
    path = Path(path)
    if layers.holds_layers(path):
        table = table_of_layer(path, layers.read_layer(path, "point", "sheet", reading))
    else:
        table = _read_file(only_member(path, SUFFIXES) if is_zip(path) else path, reading)
        marks = parse_decimal(reading.decimal or "")
        table.decimal = DECIMAL_MARKS.get(marks.get(path.name) or marks.get(path.stem, ""))
        table.any_decimal = DECIMAL_MARKS.get(marks.get("", ""))
    if not len(table):
        raise Refusal(path, "The table has no rows.", "Choose a table with a header and rows.")
    return table


def read_second_table(path: Path, reading: ReadingSettings) -> Table:
    """A table of test trees, which need not have the sheet that is named for the first."""
    try:
        return read_table(path, reading)
    except Question as question:
        if question.setting != "sheet" or not reading.sheet:
            raise
    table = read_table(path, replace(reading, sheet=None))
    table.warnings.append(f"It has no sheet “{reading.sheet}”; its {table.form[0]} is read.")
    return table


def _read_file(path: Path, reading: ReadingSettings) -> Table:
    with opened(path) as file:
        if path.stat().st_size > MAX_TABLE_BYTES:
            cause = f"It is larger than {MAX_TABLE_BYTES // 10**6:,} MB, the limit for a table."
            raise Refusal(path, cause, "Split the table.")
        data = file.read()
    if data.startswith(_OLD_EXCEL) or b"opendocument" in data[:100]:
        cause = "This is an xls, ods or password-protected workbook."
        raise Refusal(path, cause, "Save it as xlsx without a password, or as CSV.")
    warnings: list[str] = []
    if data.startswith(workbook.SIGNATURE):
        sheet, rows = workbook.sheet_rows(path, data, reading.sheet)
        form = [f"sheet “{sheet}”"]
    else:
        encoding, warnings = encoding_of(path, data, reading.encoding)
        separator, rows = split_rows(path, data, encoding)
        form = [encoding.removesuffix("-sig").upper(), SEPARATORS[separator]]
    layout = find_layout(path, rows)
    table = collect(path, layout)
    table.form = [
        *form,
        f"header on line {layout.header_line}" if layout.header_line else "no header",
    ]
    table.warnings = warnings
    return table


def table_of_layer(path: Path, layer: layers.Layer) -> Table:
    columns = [values.tolist() for values in layer.columns.values()]
    rows = (
        Row(row + 1, clean([workbook.cell_text(column[row]) for column in columns]))
        for row in range(len(layer.shapes))
    )
    table = collect(path, Layout(distinct_names(list(layer.columns)), 0, rows))
    centres = shapely.centroid(layer.shapes)
    centres[shapely.is_empty(centres)] = None
    table.places, table.crs = (shapely.get_x(centres), shapely.get_y(centres)), layer.crs
    table.shapes = layer.shapes
    table.form, table.warnings = [f"layer “{layer.name}”"], list(layer.warnings)
    return table
