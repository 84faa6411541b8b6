"""The CRS in a WKT record, with the repairs that scanner software makes necessary."""

import re

from pyproj import CRS
from pyproj.exceptions import CRSError

from treespecies_app.core.settings.reading import LENGTH_UNITS
from treespecies_app.formats.crs import horizontal, vertical_unit

RECORD = 2112

_UNIT = re.compile(r'UNIT\s*\[\s*"([^"]*)"\s*,\s*(\d+\.?\d*)')
_DEGREE = 'UNIT["degree",0.0174532925199433'


def read_wkt(text: str) -> tuple[CRS | None, float | None]:
    """The horizontal CRS and the metres per unit of height, each None where not stated."""
    text = _with_angles_in_degrees(text)
    whole = _parse(text)
    crs = whole or _parse(_node(text, "PROJCS"))
    height_unit = vertical_unit(whole) if whole else None
    if stated := _UNIT.search(_node(text, "VERT_?CS")):
        height_unit = float(stated[2]) or None
    return (horizontal(crs) if crs else None), height_unit


def named_height_unit(text: str) -> float | None:
    """The metres per unit of height by the unit's name, which its factor may contradict."""
    stated = _UNIT.search(_node(text, "VERT_?CS") or _node(text, "VERT(?:ICAL)?CRS"))
    name = stated[1].lower() if stated else ""
    if re.search("f[oe]{2}t|ft", name):
        return LENGTH_UNITS["us-ft" if re.search("us|survey", name) else "ft"]
    return 1.0 if name.startswith("met") else None


def _parse(text: str) -> CRS | None:
    try:
        crs = CRS.from_wkt(text)
    except CRSError:
        return None
    return crs if crs.is_projected or crs.is_geographic else None


def _node(text: str, keyword: str) -> str:
    """The first node of that name with all that it holds, or nothing."""
    found = re.search(keyword + r"\s*\[", text)
    if not found:
        return ""
    depth = 0
    for token in re.finditer(r'"[^"]*"|\[|\]', text[found.start() :]):
        depth += {"[": 1, "]": -1}.get(token[0], 0)
        if token[0] == "]" and not depth:
            return text[found.start() : found.start() + token.end()]
    return text[found.start() :] + "]" * depth


def _with_angles_in_degrees(text: str) -> str:
    """Some writers give the metre as the unit of angles, which PROJ would take for the radian."""
    geographic = _node(text, "GEOGCS")
    unit = _UNIT.search(geographic)
    if not unit or not unit[1].lower().startswith(("met", "foot", "feet", "us")):
        return text
    repaired = re.sub(_UNIT.pattern + r"[^\[\]]*(\[[^\]]*\])?", _DEGREE, geographic, count=1)
    return text.replace(geographic, repaired)
