"""What a file's coordinates mean: its CRS records weighed against each other and the settings."""

import math
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from pyproj import CRS

from treespecies_app.core.errors import Question
from treespecies_app.core.settings.reading import LENGTH_UNITS, ReadingSettings
from treespecies_app.formats import crs as systems
from treespecies_app.formats.las import wkt
from treespecies_app.formats.las.geokeys import GeoKeys
from treespecies_app.formats.las.header import Header


@dataclass(frozen=True)
class Reference:
    """Units are metres per unit, and None where nothing states them."""

    crs: CRS | None = None
    xy_unit: float | None = None
    z_unit: float | None = None
    warnings: tuple[str, ...] = ()

    @property
    def wkt(self) -> str | None:
        return systems.wkt_of(self.crs) if self.crs else None


def reference_of(
    path: Path, header: Header, place: tuple[float, float], reading: ReadingSettings
) -> Reference:
    """`place` is a point of the file, in its own coordinates."""
    stated, alternative = _stated(header.projection, header.prefers_wkt, reading.check_heights)
    crs, z_unit, warnings = stated.crs, stated.z_unit, list(stated.warnings)
    if crs and alternative and _fits_better(alternative, crs, place):
        crs = alternative
        warnings = [f"Its CRS records disagree; the points lie where {systems.name_of(crs)} fits."]
    setting = "lidar_crs" if reading.lidar_crs or crs else "crs"
    if chosen := getattr(reading, setting):
        given = systems.parse_crs(chosen, setting)
        crs, z_unit = systems.horizontal(given), systems.vertical_unit(given) or z_unit
        keeps_heights = not systems.vertical_unit(given)
        warnings = [warning for warning in warnings if "--z-unit" in warning and keeps_heights]
    elif crs and reading.crs and not _same_grid(crs, systems.horizontal(reading.crs)):
        warnings.append(
            f"It states {systems.name_of(crs)}, which is used rather than {reading.crs[:40]}. To "
            "overrule the file, set the corrected LiDAR CRS (--lidar-crs)."
        )
    if reading.z_unit:
        warnings = [warning for warning in warnings if "--z-unit" not in warning]
    if crs and crs.is_projected and reading.xy_unit:
        crs = systems.with_map_unit(crs, LENGTH_UNITS[reading.xy_unit])
    if crs:
        crs = systems.standardised(crs)
        warnings += _check_place(path, crs, place, setting)
        xy_unit = systems.map_unit(crs) if crs.is_projected else None
    else:
        xy_unit = LENGTH_UNITS.get(reading.xy_unit or "", stated.xy_unit)
    if setting == "crs" and xy_unit and stated.xy_unit and not reading.xy_unit:
        _check_unit(path, stated.xy_unit, xy_unit)
    return Reference(crs, xy_unit, LENGTH_UNITS.get(reading.z_unit or "", z_unit), tuple(warnings))


@lru_cache(maxsize=64)
def _stated(
    records: tuple[tuple[int, bytes], ...], prefers_wkt: bool, by_name: bool
) -> tuple[Reference, CRS | None]:
    """What the records say by the rules of LAS, and the other reading if they contradict."""
    text = dict(records).get(wkt.RECORD, b"").split(b"\0")[0].decode("utf-8", "replace").strip()
    from_wkt, wkt_z_unit = wkt.read_wkt(text) if text else (None, None)
    keys = GeoKeys(dict(records))
    coded = from_keys = keys.crs()
    if coded and coded.is_projected and keys.map_unit:
        from_keys = systems.with_map_unit(systems.horizontal(coded), keys.map_unit)
    readings = [from_wkt, from_keys, coded] if prefers_wkt else [from_keys, from_wkt, coded]
    found = [systems.standardised(systems.horizontal(c)) for c in readings if c]
    crs = found[0] if found else None
    other = next((c for c in found[1:] if not _same_grid(c, found[0])), None)
    warnings = []
    if crs and other:
        names = systems.name_of(crs), systems.name_of(other)
        warnings.append("Its CRS records disagree: {} is used, not {}.".format(*names))
    elif len(text) > 2 and not crs:
        warnings.append("Its CRS record cannot be understood.")
    named = wkt.named_height_unit(text)
    # A factor of 1 is what writers leave in place; the name is what someone chose.
    of_wkt = (named, wkt_z_unit) if named and wkt_z_unit == 1 and by_name else (wkt_z_unit, named)
    stated = (*of_wkt, keys.height_unit) if prefers_wkt else (keys.height_unit, *of_wkt)
    z_unit = next(filter(None, stated), None)
    if z_unit and any(unit and not math.isclose(z_unit, unit, rel_tol=1e-3) for unit in stated):
        warnings.append(
            f"Its records disagree on the unit of heights: the {systems.unit_name(z_unit)} is "
            "used. If that is wrong, set the LiDAR height unit (--z-unit)."
        )
    return Reference(crs, keys.map_unit, z_unit, tuple(warnings)), other


@lru_cache(maxsize=64)
def _same_grid(one: CRS, other: CRS) -> bool:
    """Names and datum realisations differ harmlessly; a unit or a zone moves points by far."""
    if one == other:
        return True
    place = (500_000.0, 1_000_000.0) if one.is_projected else (10.0, 50.0)
    return math.dist(systems.lon_lat(one, *place), systems.lon_lat(other, *place)) < 1e-4


def _fits_better(one: CRS, other: CRS, place: tuple[float, float]) -> bool:
    has_area = one.area_of_use is not None
    fits = has_area and systems.is_in_area_of_use(one, *place)
    return fits and not systems.is_in_area_of_use(other, *place)


def _check_place(path: Path, crs: CRS, place: tuple[float, float], setting: str) -> list[str]:
    if systems.is_in_area_of_use(crs, *place):
        return []
    lon, lat = systems.lon_lat(crs, *place)
    if crs.is_geographic and not math.isfinite(lon):
        cause = f"Its CRS, {systems.name_of(crs)}, is in degrees, and its coordinates are not."
        raise Question(path, cause, "State the projected CRS of the points.", setting)
    where = f"at longitude {lon:.2f}, latitude {lat:.2f}" if math.isfinite(lon) else "off the Earth"
    return [
        f"In {systems.name_of(crs)} the points lie {where}, outside the area of that CRS. If the "
        "CRS is wrong, lengths may be too: set the corrected LiDAR CRS (--lidar-crs)."
    ]


def _check_unit(path: Path, stated: float, given: float) -> None:
    if not math.isclose(stated, given, rel_tol=1e-3):
        units = systems.unit_name(stated), systems.unit_name(given)
        cause = "The file's map unit is the {}, but that of the given CRS is the {}.".format(*units)
        raise Question(path, cause, "State the unit of x and y.", "xy_unit", ("m", "ft", "us-ft"))
