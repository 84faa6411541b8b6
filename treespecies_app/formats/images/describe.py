"""What `treespecies info` says about an image."""

import math
from pathlib import Path
from typing import Any

from treespecies_app.core.bands import NAMED_BANDS
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import Settings
from treespecies_app.formats.crs import epsg_of, horizontal, map_unit, name_of
from treespecies_app.formats.images.band_files import with_bands_joined
from treespecies_app.formats.images.files import image_files, read_header
from treespecies_app.formats.images.opening import readable_tiles
from treespecies_app.formats.images.spectrum import usable_bands, wavelengths_of


def describe_image(path: Path, settings: Settings | None = None) -> dict[str, Any]:
    """A file, or a folder by its first readable tile. Only stated wavelengths are listed."""
    settings = settings or Settings()
    files = image_files(path)
    tiles = readable_tiles(files, read_header, Progress())
    header, count = next(tiles), len(files)
    if header.bands == 1 and settings.imagery.tidy_images:
        joined = with_bands_joined(path, [header, *tiles])
        header, count = joined[0], len(joined)
    stated = header.crs or settings.reading.crs
    crs = horizontal(stated) if stated else None
    seen = wavelengths_of(path, header, None, settings.imagery.band_names)
    names = {nm: name for name, nm in NAMED_BANDS.items()}
    usable = usable_bands([header], seen)
    warnings = []
    if header.transform is None:
        warnings.append("The image has no georeferencing, so it cannot be placed on the map.")
    elif crs is None:
        warnings.append("The image states no CRS; it is taken to be that of the other inputs.")
    if seen is None and len(usable) == 3:
        warnings.append("The bands have no names; they are taken as red, green and blue.")
    elif seen is None and len(usable) > 1:
        warnings.append("The bands have no wavelengths. Add a table of them, or name the bands.")
    a, b, _, d, e, _ = header.transform or (0.0,) * 6
    in_metres = map_unit(crs) if crs and crs.is_projected else None
    return {
        "kind": "image",
        "warnings": warnings,
        "bands": header.bands,
        "epsg": epsg_of(crs),
        "crs": crs and name_of(crs),
        "wavelengths_nm": header.wavelengths and list(header.wavelengths),
        "usable_bands": len(usable),
        "band_names": [names.get(nm) for nm in seen] if seen and not header.wavelengths else None,
        "tiles": count,
        "columns": header.columns,
        "rows": header.rows,
        "pixel_size_m": round(math.sqrt(abs(a * e - b * d)) * in_metres, 4) if in_metres else None,
    }
