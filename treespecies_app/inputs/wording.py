"""The facts about a file, in words."""

from typing import Any

import numpy as np

from treespecies_app.core.frame import MapFrame
from treespecies_app.core.inputs import KINDS
from treespecies_app.core.points import CLASS_NAMES
from treespecies_app.core.words import listed
from treespecies_app.formats.crs import from_frame, horizontal, unit_name

_KIND_TITLES = {kind.flag: kind.title for kind in KINDS.values()} | {"table": "Table of features"}
_TITLES = {
    "crs": "CRS",
    "xy_unit_m": "Unit of x and y",
    "z_unit_m": "Unit of z",
    "version": "LAS version",
    "elevation_m": "Elevation (m)",
    "mean_height": "Mean height (m)",
    "mean_diameter": "Mean diameter (cm)",
    "wavelengths_nm": "Wavelengths (nm)",
    "pixel_size_m": "Pixel size (m)",
    "time_s": "Time (s)",
}
_RANGES = ("elevation_m", "wavelengths_nm", "time_s", "altitude")
_UNSHOWN = ("warnings", "epsg", "waveform_sample_sum")
_MOST_LISTED = 30


def place_in_words(place: tuple[float, float], frame: MapFrame) -> str:
    """Working coordinates in the data's own CRS, to about a decimetre."""
    x, y = from_frame(np.array(place[:1]), np.array(place[1:]), frame)
    digits = 6 if frame.export_wkt and horizontal(frame.export_wkt).is_geographic else 1
    return f"{x[0]:.{digits}f}, {y[0]:.{digits}f}"


def fact_lines(facts: dict[str, Any]) -> list[tuple[str, str]]:
    """A title and a value for each fact, less the warnings."""
    return [
        (_TITLES.get(key, key.replace("_", " ").capitalize()), _in_words(key, value))
        for key, value in facts.items()
        if key not in _UNSHOWN and (value is not None or key in ("crs", "xy_unit_m"))
    ]


def _in_words(key: str, value: Any) -> str:
    if key == "kind":
        return _KIND_TITLES[value]
    if key.endswith("unit_m"):
        return unit_name(value) if value else "degree"
    if key == "bounds":
        return "x {0:.10g} to {2:.10g}, y {1:.10g} to {3:.10g}".format(*value)
    if key in _RANGES:
        return f"{min(value):.10g} to {max(value):.10g}"
    if key == "classes":
        value = {_class_name(int(code)): count for code, count in value.items()}
    if isinstance(value, dict):
        return listed(
            [f"{name}: {_in_words('', item)}" for name, item in value.items()], _MOST_LISTED
        )
    if isinstance(value, list):
        return listed([str(item or "unnamed") for item in value], _MOST_LISTED)
    if isinstance(value, int | float):
        return f"{round(value, 2):,}"
    return value or "not stated"


def _class_name(code: int) -> str:
    """The meaning of the higher numbers depends on the LAS version and on the vendor."""
    return CLASS_NAMES[code] if code in (*range(8), 9, 12, 18) else f"class {code}"
