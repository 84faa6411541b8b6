"""Where field trees stand."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Question, Refusal
from treespecies_app.core.frame import Bounds, MapFrame
from treespecies_app.core.settings.reading import LENGTH_UNITS, ReadingSettings, parse_corner
from treespecies_app.formats import placing
from treespecies_app.formats.crs import frame_of, horizontal, parse_crs, to_frame
from treespecies_app.formats.inventory.columns import Axes, column_for, position_columns
from treespecies_app.formats.inventory.measures import Measures
from treespecies_app.formats.inventory.names import parse_name
from treespecies_app.formats.inventory.plot_corners import are_local, corner_columns, turned
from treespecies_app.formats.placing import Interpretation
from treespecies_app.formats.tables import Table


@dataclass(frozen=True)
class Positions:
    """One way to read a table's positions. x and y are NaN for a row that has none."""

    axes: Axes | None  # None: the geometry of a layer
    interpretation: Interpretation
    x: Array
    y: Array
    polar: tuple[str, str] | None  # columns of distance and azimuth from x and y
    local: Axes | None = None  # columns of the place from x and y, which are a plot's corner


def candidates(table: Table, reading: ReadingSettings) -> Iterator[Positions]:
    """In the table's own coordinates, the likeliest first."""
    stated = horizontal(parse_crs(reading.field_crs, "field_crs")) if reading.field_crs else None
    sources: list[Axes | None] = [*position_columns(table, reading)] or [None]
    corner, local = corner_columns(table, reading) or (None, None)
    if reading.plot_corner and sources[0] and are_local(*_coordinates(table, sources[0])):
        corner, local, sources = None, sources[0], sources[:1]
    for number, axes in enumerate([corner, *sources] if corner else sources):
        if number and axes and not table.is_numeric(axes.x):
            continue
        x, y = _coordinates(table, axes)
        if number:
            local = None
        elif local and not corner:
            x, y = (np.full(len(x), at) for at in parse_corner(reading.plot_corner or "")[:2])
        unknown = ~(np.abs(x) < 1e10) | ~(np.abs(y) < 1e10)
        x, y = np.where(unknown, np.nan, x), np.where(unknown, np.nan, y)
        if np.nanmedian(np.abs(np.r_[x[~unknown], 0])) > 1000 or (axes and axes.in_degrees):
            x[(x == 0) & (y == 0)] = np.nan  # what a receiver records without a fix
        if np.isnan(x).all():
            continue
        polar = None if local else _polar_columns(table, axes, x, y, reading)
        if (polar or local) and (plot := column_for(table, "plot", reading)):
            x, y = _filled_by_plot(x, y, table.text(plot))
        in_degrees = placing.could_be_degrees(x, y) or bool(axes and axes.in_degrees and _small(x))
        crs = stated or (None if axes else table.crs)
        for way in placing.interpretations(crs, reading.crs, in_degrees):
            east, north = way.ordered(x, y)
            if not (way.crs and way.crs.is_geographic and np.nanmedian(np.abs(north)) > 90):
                yield Positions(axes, way, east, north, polar, local)


def _coordinates(table: Table, axes: Axes | None) -> tuple[Array, Array]:
    if axes:
        return table.numbers(axes.x), table.numbers(axes.y)
    assert table.places
    return table.places


def _small(values: Array) -> bool:
    return bool(np.nanmedian(np.abs(values)) <= 360)


def _polar_columns(
    table: Table, axes: Axes | None, x: Array, y: Array, reading: ReadingSettings
) -> tuple[str, str] | None:
    """Tables often keep distance and azimuth beside positions that were computed from them."""
    distance, azimuth = (column_for(table, role, reading) for role in ("distance", "azimuth"))
    if not distance or not azimuth:
        return None
    asked = reading.distance_column or reading.azimuth_column or (axes and axes.of_plot_centre)
    known = np.flatnonzero(np.isfinite(x))
    spots = list(zip(x[known], y[known], strict=True))
    sightings = set(
        zip(spots, table.text(distance)[known], table.text(azimuth)[known], strict=True)
    )
    from_one_spot = len(sightings) > 1.25 * len(set(spots))
    if plot := column_for(table, "plot", reading):
        plots = table.text(plot)[known]
        from_one_spot |= len(set(zip(plots, spots, strict=True))) == len(set(plots)) < len(table)
    return (distance, azimuth) if asked or from_one_spot else None


def _filled_by_plot(x: Array, y: Array, plots: Array) -> tuple[Array, Array]:
    """A plot's centre is often written on its first row only."""
    rows = {plots[row]: int(row) for row in np.flatnonzero(np.isfinite(x)) if plots[row]}
    source = [rows.get(plot, row) if np.isnan(x[row]) else row for row, plot in enumerate(plots)]
    return x[source], y[source]


def _first(table: Table, reading: ReadingSettings) -> Positions:
    first = next(candidates(table, reading), None)
    if first is None:
        raise Refusal(table.path, "No tree has a position.", "Check its x and y columns.")
    return first


def own_frame(table: Table, reading: ReadingSettings) -> MapFrame:
    """A frame for the table when there are no other data to give one."""
    first = _first(table, reading)
    near = float(np.nanmedian(first.x)), float(np.nanmedian(first.y))
    return frame_of(first.interpretation.crs, near)


def _unit_ratio(found: Positions, frame: MapFrame) -> float:
    """For columns such as x_m on a map in feet. The two kinds of foot are not told apart."""
    if not found.axes or found.interpretation.crs or frame.export_wkt:
        return 1.0
    ratio = LENGTH_UNITS.get(parse_name(found.axes.x).unit or "", frame.unit_m) / frame.unit_m
    return ratio if abs(ratio - 1) > 1e-3 else 1.0


def _from_corner(
    table: Table, local: Axes, measures: Measures, reading: ReadingSettings
) -> tuple[Array, Array]:
    azimuth = parse_corner(reading.plot_corner)[2] if reading.plot_corner else 0.0
    note = (
        f"“{local.x}” and “{local.y}” are taken to be measured from the plot's corner, with y "
        f"towards {azimuth:g}° from north."
    )
    table.warnings += [note] * (note not in table.warnings)
    return turned(measures.offsets(local.x), measures.offsets(local.y), azimuth)


def locate(
    table: Table,
    frame: MapFrame,
    within: Bounds | None,
    measures: Measures,
    reading: ReadingSettings,
) -> Positions:
    """In working coordinates: the likeliest reading that puts trees inside `within`."""
    first, unanswered = _first(table, reading), None
    for found in candidates(table, reading):
        try:
            x, y = to_frame(found.x, found.y, found.interpretation.crs, frame, table.path)
        except Question as question:
            unanswered = question
            continue
        if found.local:
            east, north = _from_corner(table, found.local, measures, reading)
            x, y = x + east, y + north
        elif within is not None:
            x, y = (values * _unit_ratio(found, frame) for values in (x, y))
        if found.polar:
            distance, azimuth = (
                measures.distances(found.polar[0]),
                measures.azimuths(found.polar[1]),
            )
            azimuth[distance == 0] = 0
            x, y = x + distance * np.sin(azimuth), y + distance * np.cos(azimuth)
        if within is None or within.contains(x, y).any():
            return replace(found, x=x, y=y)
    if unanswered or within is None:
        raise unanswered or Refusal(table.path, "No tree has a position.", "Check its columns.")
    cause = (
        f"All field trees lie outside the survey: they are at "
        f"{placing.extent_in_words(first.x, first.y)}, and it covers "
        f"{placing.bounds_in_words(within, frame)}."
    )
    if are_local(first.x, first.y) and not first.interpretation.crs:
        remedy = (
            "These look like plot coordinates, measured from a corner. State the corner, or give "
            "each plot's in the columns corner_x and corner_y."
        )
        raise Question(table.path, cause, remedy, "plot_corner")
    remedy = "Check that the table belongs to this survey, or state the CRS of its positions."
    raise Question(table.path, cause, remedy, "field_crs")
