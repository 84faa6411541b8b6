"""What a layer of polygons that is dropped on the window stands for."""

import re
from contextlib import suppress
from pathlib import Path

from treespecies_app.core.errors import Refusal
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.formats.field import understand
from treespecies_app.formats.tables import read_table

_AREA = re.compile(r"(?<![a-z])(aoi|roi|area|boundary|outline|perimeter)(?![a-z])", re.IGNORECASE)
_STANDS = re.compile(r"stand(?!ard)|compartment|abteilung|parcel", re.IGNORECASE)
_CROWNS = re.compile("crown|tree|krone|houppier", re.IGNORECASE)


def is_named_like_crowns(path: Path) -> bool:
    return bool(_CROWNS.search(path.stem))


def polygon_kind(path: Path, reading: ReadingSettings) -> str:
    """`crowns`; `area` or `stands` by its name; or `field` for stands that have a species."""
    if is_named_like_crowns(path):
        return "crowns"
    with suppress(Refusal):
        if understand(read_table(path, reading), reading).trees.outline is not None:
            return "field"
    if _STANDS.search(path.stem):
        return "stands"
    return "area" if _AREA.search(path.stem) else "crowns"
