"""Coordinate reference systems, and the way into and out of a project's working frame."""

import math
import warnings
from functools import lru_cache
from os import PathLike

import numpy as np
from pyproj import CRS, Proj, Transformer
from pyproj.exceptions import CRSError, ProjError

from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Question
from treespecies_app.core.frame import MapFrame

CrsLike = CRS | str | None
WGS84 = "EPSG:4326"

# Web Mercator and its like stretch lengths, and with them every window and crown area.
_MAX_STRETCH = 0.05
_AREA_MARGIN_DEGREES = 2.0


def parse_crs(text: str, setting: str = "crs") -> CRS:
    """The CRS that the user typed as the value of `setting`."""
    try:
        crs = _parsed(text.strip())
    except CRSError:
        crs = None
    if crs is None or not (crs.is_projected or crs.is_geographic):
        cause = "This is not a known map coordinate system."
        raise Question(text[:80], cause, "Give a code such as EPSG:32611.", setting)
    return crs


@lru_cache(maxsize=64)
def _parsed(text: str) -> CRS:
    return CRS.from_user_input(text)


def wkt_of(crs: CRS) -> str:
    """Remembered by the text that the CRS was made from, since thousands of tiles share one."""
    return _wkt(crs.srs)


@lru_cache(maxsize=64)
def _wkt(text: str) -> str:
    return str(_parsed(text).to_wkt())


def horizontal(crs: CRS | str) -> CRS:
    """The map part of a compound, bound or three-dimensional CRS."""
    crs = parse_crs(crs) if isinstance(crs, str) else crs
    if crs.is_compound:
        return horizontal(crs.sub_crs_list[0])
    if crs.is_bound and crs.source_crs is not None:
        # The shift to WGS 84 is worth keeping only for a datum that PROJ does not know.
        known = crs.geodetic_crs is not None and epsg_of(crs.geodetic_crs)
        return horizontal(crs.source_crs) if known else crs
    return crs.to_2d() if len(crs.axis_info) > 2 else crs


def vertical_unit(crs: CRS) -> float | None:
    """Metres per unit of height, if the CRS has a height axis."""
    units = [axis.unit_conversion_factor for axis in crs.axis_info if axis.direction == "up"]
    return units[0] if units else None


def map_unit(crs: CRS) -> float:
    """Metres per unit of x and y in a projected CRS."""
    return float(crs.axis_info[0].unit_conversion_factor)


def with_map_unit(crs: CRS, unit_m: float) -> CRS:
    """The same projection with its coordinates in another unit."""
    if math.isclose(map_unit(crs), unit_m, rel_tol=1e-9):
        return crs
    whole = crs.to_json_dict()
    projected = whole.get("source_crs", whole)
    projected.pop("id", None)
    projected["name"] += f" ({unit_name(unit_m)})"
    for axis in projected["coordinate_system"]["axis"]:
        axis["unit"] = {
            "type": "LinearUnit",
            "name": unit_name(unit_m),
            "conversion_factor": unit_m,
        }
    return CRS.from_json_dict(whole)


def unit_name(unit_m: float) -> str:
    names = {1.0: "metre", 0.3048: "foot", 0.30480061: "US survey foot"}
    return names.get(round(unit_m, 8), f"{unit_m:g} m")


def epsg_of(crs: CRS | str | None) -> int | None:
    return None if crs is None else _epsg(crs if isinstance(crs, str) else wkt_of(crs))


@lru_cache(maxsize=64)
def _epsg(text: str) -> int | None:
    return _parsed(text).to_epsg()


def standardised(crs: CRS) -> CRS:
    """The EPSG definition that equals this CRS, which other software knows by its code."""
    code = epsg_of(crs)
    return _parsed(f"EPSG:{code}") if code else crs


def name_of(crs: CRS) -> str:
    code = epsg_of(crs)
    return f"{crs.name} (EPSG:{code})" if code else str(crs.name)


def lon_lat(crs: CRS, x: float, y: float) -> tuple[float, float]:
    """Degrees from Greenwich; infinite where the coordinates have no place on the Earth."""
    try:
        lon, lat = _transformer(wkt_of(crs), WGS84).transform(x, y)
    except ProjError:
        return math.inf, math.inf
    return (lon, lat) if abs(lat) <= 90 and abs(lon) <= 360 else (math.inf, math.inf)


def is_in_area_of_use(crs: CRS, x: float, y: float) -> bool:
    lon, lat = lon_lat(crs, x, y)
    area, margin = crs.area_of_use, _AREA_MARGIN_DEGREES
    if area is None or not math.isfinite(lon):
        return math.isfinite(lon)
    width = (area.east - area.west) % 360 or 360
    within_longitudes = (lon - area.west + 2 * margin) % 360 <= width + 4 * margin
    return within_longitudes and area.south - margin <= lat <= area.north + margin


def frame_of(crs: CrsLike, near: tuple[float, float] | None = None) -> MapFrame:
    """The working frame for data in `crs`. Degrees need `near`, a place in the data."""
    if crs is None:
        return MapFrame()
    crs = standardised(horizontal(crs))
    if crs.is_projected and (near is None or not _is_stretched(crs, *near)):
        return MapFrame(wkt_of(crs), map_unit(crs), name_of(crs))
    lon, lat = lon_lat(crs, *near) if near else (math.inf, math.inf)
    if not math.isfinite(lon):
        cause = "This CRS is in degrees, and the coordinates are not."
        raise Question(name_of(crs), cause, "State the projected CRS of the data.", "crs")
    zone = int((lon + 180) % 360 // 6) + 1
    utm = _parsed(f"EPSG:{(32600 if lat >= 0 else 32700) + zone}")
    return MapFrame(wkt_of(utm), 1.0, name_of(crs), wkt_of(crs))


def _is_stretched(crs: CRS, x: float, y: float) -> bool:
    if not is_in_area_of_use(crs, x, y):
        return False
    try:
        with warnings.catch_warnings(action="ignore"):
            projection = Proj(crs)
        factors = projection.get_factors(*projection(x, y, inverse=True))
    except ProjError:
        return False
    scales = factors.meridional_scale, factors.parallel_scale
    return any(_MAX_STRETCH < abs(scale - 1) < math.inf for scale in scales)


def own_wkt(frame: MapFrame) -> str | None:
    """The data's own CRS, in which exports are written."""
    return frame.export_wkt or frame.wkt


@lru_cache(maxsize=64)
def _transformer(source: str, target: str) -> Transformer:
    return Transformer.from_crs(_parsed(source), _parsed(target), always_xy=True)


def to_frame(
    x: Array, y: Array, crs: CrsLike, frame: MapFrame, source: str | PathLike[str] = "CRS"
) -> tuple[Array, Array]:
    """Working coordinates of places in `crs`; None means the CRS of the project's data."""
    x, y = np.asarray(x, np.float64), np.asarray(y, np.float64)
    crs = frame.export_wkt if crs is None else crs
    if crs is None:
        return x * frame.unit_m, y * frame.unit_m
    crs = horizontal(crs)
    if frame.wkt is None:
        if crs.is_geographic:
            cause = "Its positions are in degrees, and the other data state no CRS."
            raise Question(source, cause, "State the CRS of the other data.", "crs")
        return x * map_unit(crs), y * map_unit(crs)
    if wkt_of(crs) != frame.wkt:
        try:
            x, y = _transformer(wkt_of(crs), frame.wkt).transform(x, y)
        except ProjError:  # a CRS with impossible parameters gives no point a place
            x, y = np.full((2, *x.shape), np.inf)
    return np.asarray(x) * frame.unit_m, np.asarray(y) * frame.unit_m


def old_wkt(wkt: str, dialect: str) -> str:
    """The first version of WKT, which shapefiles and LAS ask for, if that can express the CRS."""
    try:
        return _parsed(wkt).to_wkt(dialect) or wkt
    except CRSError:
        return wkt


def from_frame(x: Array, y: Array, frame: MapFrame) -> tuple[Array, Array]:
    """Working coordinates in the data's own CRS."""
    x, y = np.asarray(x, np.float64) / frame.unit_m, np.asarray(y, np.float64) / frame.unit_m
    if frame.wkt and frame.export_wkt:
        x, y = _transformer(frame.wkt, frame.export_wkt).transform(x, y)
    return np.asarray(x), np.asarray(y)
