"""How a field table would be read with settings that are not stored yet."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import Bounds, MapFrame
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.formats.field import NAMED_ROLES, understand
from treespecies_app.formats.inventory.columns import column_for, position_columns
from treespecies_app.formats.lidar import open_lidar
from treespecies_app.formats.tables import Table, read_table
from treespecies_app.project.input_overview import inventory_lines
from treespecies_app.project.project import Project

_SHOWN_ROWS, _SHOWN_COLUMNS = 50, 100


@dataclass
class FieldPreview:
    names: tuple[str, ...] = ()
    cells: list[list[str]] = field(default_factory=list)  # the start of the first columns
    form: str = ""
    has_geometry: bool = False
    columns: dict[str, str] = field(default_factory=dict)  # by role
    units: dict[str, str] = field(default_factory=dict)  # by column
    lines: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    problem: Refusal | None = None


def preview_field(
    project: Project, path: Path, values: Mapping[str, Any], progress: Progress
) -> FieldPreview:
    """As much as can be shown, and the problem that stops the rest."""
    preview = FieldPreview()
    try:
        reading = project.settings.changed(values).reading
        table = read_table(path, reading)
        preview = _of_table(table, reading)
        inventory = understand(table, reading, *_area(project, reading, progress))
    except Refusal as refusal:
        preview.problem = refusal
        return preview
    preview.columns, preview.units = inventory.columns, inventory.units
    preview.lines, preview.warnings = inventory_lines(inventory), inventory.warnings
    return preview


def _area(
    project: Project, reading: ReadingSettings, progress: Progress
) -> tuple[MapFrame | None, Bounds | None]:
    """The frame that field trees are read into, and the extent that they should lie in."""
    paths = project.inputs.lidar
    if paths and all(path.exists() for path in paths):
        survey = open_lidar(paths, reading, progress)
        return survey.frame, survey.bounds
    return project.state.sources.frame, None


def _of_table(table: Table, reading: ReadingSettings) -> FieldPreview:
    cells = [table.cells(name)[:_SHOWN_ROWS] for name in table.names[:_SHOWN_COLUMNS]]
    form = f"{len(table):,} rows; {', '.join(table.form)}"
    preview = FieldPreview(table.names, cells, form, table.places is not None)
    with suppress(Refusal):
        for axes in position_columns(table, reading)[:1]:
            preview.columns |= {"x": axes.x, "y": axes.y}
    for role in NAMED_ROLES:
        with suppress(Refusal):
            if name := column_for(table, role, reading):
                preview.columns[role] = name
    return preview
