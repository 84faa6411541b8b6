"""Images that are delivered as one file a band."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from treespecies_app.core.bands import NAMED_BANDS, wavelength_of_name
from treespecies_app.core.errors import Refusal
from treespecies_app.core.words import natural_order
from treespecies_app.formats.images.header import ImageHeader

_WAVELENGTH = re.compile(r"(?<![\d.])(\d{3,4})[ _]?nm", re.IGNORECASE)


def with_bands_joined(folder: Path, headers: Sequence[ImageHeader]) -> list[ImageHeader]:
    """Files of one band that cover the same ground become one tile, in the order of their names."""
    if any(header.bands > 1 or header.transform is None for header in headers):
        return list(headers)
    places: dict[tuple[float, ...], list[ImageHeader]] = {}
    for header in sorted(headers, key=lambda header: natural_order(Path(header.path).name)):
        places.setdefault(_corners(header), []).append(header)
    colours = {nm for nm in map(_colour, headers) if not math.isnan(nm)}
    if len(places) == len(headers) and len(colours) < 2:
        return list(headers)
    counts = {len(group) for group in places.values()}
    grids = ({(h.rows, h.columns, h.crs) for h in group} for group in places.values())
    if counts == {1} or len(counts) > 1 or any(len(grid) > 1 for grid in grids):
        cause = "Its files are the bands of an image, not tiles, but they do not share their grids."
        raise Refusal(folder, cause, "Add each band by itself, or stack them in a GIS.")
    return [_joined(group) for group in places.values()]


def _corners(header: ImageHeader) -> tuple[float, ...]:
    a, b, c, d, e, f = header.transform or ()
    far = a * header.columns + b * header.rows + c, d * header.columns + e * header.rows + f
    return tuple(float(f"{value:.9g}") for value in (c, f, *far))


def _colour(header: ImageHeader) -> float:
    name = Path(header.path).stem
    if stated := header.wavelengths or header.colours:
        return stated[0]
    if found := _WAVELENGTH.search(name):
        return float(found[1])
    words = re.split(r"[\W_]+", re.sub(r"red.edge", "rededge", name.lower()))
    # A single letter may as well name a tile, unless it ends the name.
    named = (word for word in reversed(words) if len(word) > 2 or (word == words[-1] != "b"))
    return next(filter(None, map(wavelength_of_name, named)), math.nan)


def _joined(group: Sequence[ImageHeader]) -> ImageHeader:
    colours = tuple(map(_colour, group))
    if {NAMED_BANDS["red"], NAMED_BANDS["green"]} <= set(colours):
        is_blue = (Path(header.path).stem.lower()[-2:] in ("b", "_b", "-b") for header in group)
        colours = tuple(
            NAMED_BANDS["blue"] if b else c for b, c in zip(is_blue, colours, strict=True)
        )
    return replace(
        group[0],
        scales=tuple(header.scales[0] for header in group),
        offsets=tuple(header.offsets[0] for header in group),
        nodata=next((header.nodata for header in group if header.nodata is not None), None),
        wavelengths=None,
        colours=None if all(map(math.isnan, colours)) else colours,
        band_files=tuple(Path(header.path).name for header in group),
    )
