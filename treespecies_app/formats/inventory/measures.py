"""Heights, diameters and other lengths of field trees, each in its proper unit."""

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Question
from treespecies_app.core.frame import MapFrame
from treespecies_app.core.settings.reading import LENGTH_UNITS, ReadingSettings
from treespecies_app.formats.inventory.names import parse_name
from treespecies_app.formats.tables import Table

_TALLEST_TREE_M, _TALLEST_STAND_M = 125, 80
_THICKEST_TREE_CM, _THICKEST_STAND_CM, _THINNEST_STAND_CM = 1200, 150, 1.5
# Height in metres over diameter in centimetres is near 0.8 in forests, and seldom past 1.5.
_SLENDERNESS = (0.2, 1.7)


class Measures:
    """Reads lengths, and keeps the unit in which each column was read."""

    def __init__(self, table: Table, frame: MapFrame, reading: ReadingSettings) -> None:
        self._table, self._reading = table, reading
        self._map_is_in_feet = frame.unit_m != 1
        self.units: dict[str, str] = {}

    def sizes(self, height_column: str | None, diameter_column: str | None) -> tuple[Array, Array]:
        """Heights in metres and diameters in centimetres."""
        height_unit = self._stated(height_column, "height_unit")
        diameter_unit = self._stated(diameter_column, "diameter_unit")
        height = self._positive(height_column, height_unit or "m")
        diameter = self._positive(diameter_column, diameter_unit or "cm")
        height = height * LENGTH_UNITS[height_unit or "m"]
        diameter = diameter * (LENGTH_UNITS[diameter_unit or "cm"] / 0.01)
        slenderness = _quantile(height / diameter, 0.5)
        if height_column and not height_unit:
            self._check_heights(height_column, height, slenderness)
        if diameter_column and not diameter_unit:
            self._check_diameters(diameter_column, diameter, slenderness, height_unit)
        read = (height_column, height_unit or "m"), (diameter_column, diameter_unit or "cm")
        self.units |= {column: unit for column, unit in read if column}
        height = self._without_absurd(height, _TALLEST_TREE_M, "heights", "m")
        return height, self._without_absurd(diameter, _THICKEST_TREE_CM, "diameters", "cm")

    def distances(self, column: str) -> Array:
        """Metres."""
        unit = self._stated(column, "distance_unit")
        values = self._table.numbers(column, unit or "m")
        if not unit and self._map_is_in_feet:
            raise self._which_unit(column, "and the map is in feet", "distance_unit", "m", "ft")
        if not unit and (typical := _quantile(values, 0.5)) > 100:
            why = f"and its values are about {typical:g}"
            raise self._which_unit(column, why, "distance_unit", "m", "ft", "dm", "cm")
        self.units[column] = unit or "m"
        return np.where(values >= 0, values * LENGTH_UNITS[unit or "m"], np.nan)

    def offsets(self, column: str) -> Array:
        """Metres along one of a plot's axes."""
        unit = self._stated(column, "distance_unit")
        if not unit and self._map_is_in_feet:
            raise self._which_unit(column, "and the map is in feet", "distance_unit", "m", "ft")
        self.units[column] = unit = unit or "m"
        return self._table.numbers(column, unit) * LENGTH_UNITS[unit]

    def azimuths(self, column: str) -> Array:
        """Radians, clockwise from north."""
        unit = self._reading.azimuth_unit or self._own_unit(column)
        values = self._table.numbers(column)
        if not unit and _quantile(values, 1) > 360:
            why = "and has values above 360"
            raise self._which_unit(column, why, "azimuth_unit", "degrees", "gon")
        self.units[column] = "gon" if unit == "gon" else "degrees"
        return (
            np.where(np.isfinite(values), values, np.nan) * np.pi / (200 if unit == "gon" else 180)
        )

    def _positive(self, column: str | None, unit: str) -> Array:
        """Nought and negative values are how many forms say "not measured"."""
        values = self._table.numbers(column, unit) if column else np.zeros(len(self._table))
        return np.where((values > 0) & (values < 1e9), values, np.nan)

    def _stated(self, column: str | None, setting: str) -> str | None:
        unit = getattr(self._reading, setting) or (column and self._own_unit(column))
        return unit if unit in LENGTH_UNITS else None

    def _own_unit(self, column: str) -> str | None:
        return self._table.unit_in_cells(column) or parse_name(column).unit

    def _check_heights(self, column: str, height: Array, slenderness: float) -> None:
        tall = _quantile(height, 0.9)
        if tall > _TALLEST_STAND_M:
            why = f"and as metres its trees would be {tall:.0f} m tall"
        elif slenderness > _SLENDERNESS[1] * 1.5 and slenderness < 20:
            why = "and as metres its trees would be too tall for their diameters"
        elif self._map_is_in_feet and tall > 0 and not slenderness < _SLENDERNESS[1]:
            why = "and the map is in feet"
        else:
            return
        raise self._which_unit(column, why, "height_unit", "m", "ft", "dm", "cm")

    def _check_diameters(
        self, column: str, diameter: Array, slenderness: float, height_unit: str | None
    ) -> None:
        typical = _quantile(diameter, 0.5)
        too_thin = _quantile(diameter, 0.9) < _THINNEST_STAND_CM
        if typical > _THICKEST_STAND_CM or too_thin or slenderness < _SLENDERNESS[0]:
            why = f"and as centimetres a typical stem would be {typical:g} cm thick"
        elif height_unit == "ft" and typical > 0 and not slenderness < 1:
            why = "and heights are in feet"
        else:
            return
        raise self._which_unit(column, why, "diameter_unit", "cm", "mm", "in", "m")

    def _which_unit(self, column: str, why: str, setting: str, *options: str) -> Question:
        cause = f"Column “{column}” states no unit, {why}."
        return Question(self._table.path, cause, "State its unit.", setting, options)

    def _without_absurd(self, values: Array, most: float, what: str, unit: str) -> Array:
        absurd = values > most
        if absurd.any():
            self._table.warnings.append(
                f"{what.capitalize()} above {most} {unit} are ignored: {absurd.sum()}, the first "
                f"on line {self._table.lines[absurd][0]}."
            )
        return np.where(absurd, np.nan, values)


def _quantile(values: Array, share: float) -> float:
    known = values[np.isfinite(values)]
    return float(np.quantile(known, share)) if len(known) else np.nan
