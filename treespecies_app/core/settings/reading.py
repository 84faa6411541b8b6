"""Settings that say how to understand the input files."""

import codecs
import json
import math
from dataclasses import dataclass
from typing import Any

from treespecies_app.core.settings.declare import key_values, setting

LENGTH_UNITS = {"m": 1.0, "dm": 0.1, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
LENGTH_UNITS["us-ft"] = 1200 / 3937
UNIT_TITLES = {
    "m": "metres",
    "dm": "decimetres",
    "cm": "centimetres",
    "mm": "millimetres",
    "in": "inches",
    "ft": "feet",
    "us-ft": "US survey feet",
}
NO_COLUMN = "none"

_MAP_UNITS = ("m", "ft", "us-ft")
_OF_LIDAR = (
    *("crs", "lidar_crs", "xy_unit", "z_unit", "flying_height", "trajectory_crs", "check_heights"),
    *("intensity", "point_colours", "non_trees", "class_roles"),
)
ROLES = ("vegetation", "ground", "ignore")
DECIMAL_MARKS = {"point": ".", "comma": ","}


def parse_decimal(text: str) -> dict[str, str]:
    """`comma` or `a.csv=comma; b.csv=point` by file name; the empty name stands for any."""
    entries = (entry.rpartition("=") for entry in text.split(";") if entry.strip())
    marks = {name.strip(): mark.strip() for name, _, mark in entries}
    if not DECIMAL_MARKS.keys() >= set(marks.values()):
        raise ValueError(f"{text!r} is neither point nor comma.")
    return marks


def parse_roles(text: str) -> dict[int, str]:
    roles = {}
    for entry in filter(str.strip, text.replace(";", ",").split(",")):
        code, _, role = map(str.strip, entry.partition("="))
        if not (code.isdecimal() and int(code) < 256 and role in ROLES):
            raise ValueError(f"{entry.strip()!r} is not a class and one of {', '.join(ROLES)}.")
        if int(code) in (7, 18) and role != "ignore":
            raise ValueError(f"Class {code} is noise, which is never read.")
        roles[int(code)] = role
    return roles


def parse_corner(text: str) -> tuple[float, float, float]:
    """East, north, and the azimuth of the plot's y axis in degrees."""
    try:
        numbers = [float(word) for word in text.replace(",", " ").split()]
    except ValueError:
        numbers = []
    if len(numbers) not in (2, 3) or not all(map(math.isfinite, numbers)):
        raise ValueError(f"{text!r} is not an easting and a northing.")
    return numbers[0], numbers[1], numbers[2] if len(numbers) == 3 else 0.0


def _check_encoding(name: str) -> None:
    try:
        b"x".decode(codecs.lookup(name).name, "ignore")
    except (LookupError, UnicodeError):
        raise ValueError(f"{name!r} is not a known text encoding.") from None


def _optional(title: str, help: str, **more: Any) -> Any:
    return setting(None, title, help, str, **more)


def _column(title: str, holds: str) -> Any:
    help = f"The field table's column of {holds}. Found by its name when not stated."
    return _optional(title, help, advanced=True)


def _unit(title: str, of: str, *choices: str) -> Any:
    help = f"The unit of {of}, where the column's name does not say."
    return _optional(title, help, choices=choices, advanced=True)


@dataclass(frozen=True)
class ReadingSettings:
    crs: str | None = _optional("CRS", "The CRS of inputs that state none, such as EPSG:32611.")
    lidar_crs: str | None = _optional(
        "Corrected LiDAR CRS", "Replaces the CRS that the LiDAR files state, such as EPSG:2994."
    )
    xy_unit: str | None = _optional(
        "LiDAR map unit",
        "The unit of the LiDAR's x and y, where the files state none or a wrong one.",
        choices=_MAP_UNITS,
        advanced=True,
    )
    z_unit: str | None = _optional(
        "LiDAR height unit",
        "The unit of the LiDAR's z, where the files state none or a wrong one.",
        choices=_MAP_UNITS,
    )
    flying_height: float | None = setting(
        None,
        "Flying height",
        "The sensor's height above ground. Calibrates intensity when there is no trajectory.",
        float,
        unit="m",
        bounds=(10, 20000),
    )
    intensity: str = setting(
        "harmonised",
        "Intensity",
        "Bring flights, flight lines and scanner channels to one scale, and to a saved model's; or "
        "use intensity as recorded.",
        choices=("harmonised", "recorded"),
        added=True,
        format_1="recorded",
    )
    model_intensity: str | None = setting(
        None,
        "Intensity of a saved model",
        "The intensity profile of the survey that a saved model was trained on, as JSON.",
        str,
        check=json.loads,
        added=True,
        internal=True,
    )
    point_colours: bool = setting(
        True,
        "Use point colours and channels",
        "Learn from the points' own colours, near infrared and intensity by scanner channel.",
        advanced=True,
        added=True,
        format_1=False,
    )
    non_trees: str = setting(
        "remove",
        "What is not a tree",
        "Remove buildings, wires, bridges, rock and fog from the canopy, or keep every return.",
        choices=("remove", "keep"),
        added=True,
        format_1="keep",
    )
    class_roles: str | None = _optional(
        "Class roles",
        "What the points of a class are, such as 15=vegetation,9=ground,6=ignore. For other "
        "classes the LAS version and the look of the points decide.",
        check=parse_roles,
        added=True,
    )
    trajectory_crs: str | None = _optional(
        "Trajectory CRS", "The CRS of a text trajectory, if not the LiDAR's.", advanced=True
    )
    field_crs: str | None = _optional(
        "Field trees' CRS", "The CRS of the field trees, if not the LiDAR's.", advanced=True
    )
    plot_corner: str | None = _optional(
        "Plot corner",
        "The easting and northing from which the field table's x and y are measured, such as "
        "974340,6581630. A third number is the azimuth of the y axis, if that is not north.",
        check=parse_corner,
        advanced=True,
        added=True,
    )
    x_column: str | None = _column("X column", "eastings or longitudes")
    y_column: str | None = _column("Y column", "northings or latitudes")
    species_column: str | None = _column("Species column", "species")
    height_column: str | None = _column("Height column", "tree heights")
    diameter_column: str | None = _column("Diameter column", "stem diameters")
    plot_column: str | None = _column("Plot column", "plot names")
    tree_column: str | None = _column("Tree column", "tree numbers")
    status_column: str | None = _column("Status column", "live or dead")
    distance_column: str | None = _column("Distance column", "distances from the plot centre")
    azimuth_column: str | None = _column("Azimuth column", "directions from the plot centre")
    extent_columns: str | None = _optional(
        "Crown extent columns",
        "The four columns of crown radius to the north, east, south and west, joined by commas.",
        advanced=True,
    )
    dead_values: str | None = _optional(
        "Dead status codes",
        "The values of the status column that mean dead, joined by commas, or 'none'.",
        advanced=True,
    )
    height_unit: str | None = _unit("Height unit", "tree heights", "m", "ft", "dm", "cm")
    diameter_unit: str | None = _unit("Diameter unit", "stem diameters", "cm", "mm", "in", "m")
    distance_unit: str | None = _unit(
        "Distance unit", "distances and crown extents", "m", "ft", "dm", "cm"
    )
    azimuth_unit: str | None = _unit("Azimuth unit", "azimuths", "degrees", "gon")
    encoding: str | None = _optional(
        "Text encoding",
        "The encoding of a table that is not Unicode, such as cp1250 or cp1251.",
        check=_check_encoding,
        advanced=True,
    )
    decimal: str | None = _optional(
        "Decimal mark",
        "The decimal mark of a table in which a number such as 1,234 could be read either way: "
        "point or comma. For one table among several, put its name first: trees.csv=comma.",
        check=parse_decimal,
        advanced=True,
    )
    sheet: str | None = _optional(
        "Sheet or layer", "The sheet or layer that holds the table, of several.", advanced=True
    )
    crown_layer: str | None = _optional(
        "Crown layer", "The layer that holds the crowns, of several.", advanced=True
    )
    label_column: str | None = _optional(
        "Crown label column",
        "The attribute of the crown polygons that holds their species, or 'none'.",
        advanced=True,
        added=True,
    )
    tidy_tables: bool = setting(
        True,
        "Tidy field data",
        "Join genus and epithet, read 122.0 as 122 and 'unknown' as no species, keep the main stem "
        "of each tree, and take large polygons as stands.",
        advanced=True,
        added=True,
        format_1=False,
    )
    check_heights: bool = setting(
        True,
        "Check heights",
        "Question heights that the files state in conflicting ways.",
        added=True,
        format_1=False,
        internal=True,
    )

    def for_lidar(self) -> dict[str, Any]:
        """The settings that change how points are read."""
        values = key_values(self)
        return {name: values[name] for name in _OF_LIDAR if name in values}
