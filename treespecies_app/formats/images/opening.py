"""From the paths and settings that the user gave to image sources."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from treespecies_app.core.bands import TRUE_COLOUR, parse_band_names
from treespecies_app.core.boxes import common_box
from treespecies_app.core.errors import Question, Refusal
from treespecies_app.core.frame import Bounds, MapFrame
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import Settings
from treespecies_app.core.words import listed
from treespecies_app.formats.images.band_files import with_bands_joined
from treespecies_app.formats.images.files import image_files, read_header
from treespecies_app.formats.images.header import ImageHeader
from treespecies_app.formats.images.placing import place, require_transform
from treespecies_app.formats.images.source import ImageSource
from treespecies_app.formats.images.spectrum import kind_of, usable_bands, wavelengths_of
from treespecies_app.formats.images.wavelengths import read_wavelengths

_MOST_TILE_OVERLAP = 0.75  # of the smaller one; with more, they are two images of one place


def open_sources(
    paths: Sequence[Path],
    wavelength_file: Path | None,
    frame: MapFrame,
    settings: Settings,
    progress: Progress,
) -> list[ImageSource]:
    """Reads headers and a few pixels. Two sources of one kind are numbered: rgb, rgb2."""
    table = read_wavelengths(wavelength_file) if wavelength_file else None
    given = {path: read_headers(path, settings, progress) for path in paths}
    groups = [[path] for path in paths]
    if settings.imagery.tidy_images:
        groups = _tiles_together(given, table, frame, settings.imagery.band_names)
    sources = []
    for group in groups:
        headers = [header for path in group for header in given[path]]
        sources.append(_open_source(group, headers, table, frame, settings, progress))
    counts = {n for source in sources for n in (source.headers[0].bands, len(source.bands))}
    in_words = " or ".join(str(n) for n in sorted({s.headers[0].bands for s in sources}))
    if wavelength_file and table and sources and len(table) not in counts:
        cause = f"It lists {len(table)} wavelengths, but the images have {in_words} bands."
        raise Refusal(wavelength_file, cause, "Give one row for each band of the image.")
    titles = {title for path in paths for title in (path.name, path.stem)}
    for image, names in parse_band_names(settings.imagery.band_names or "") if paths else ():
        if image and image not in titles:
            progress.warn(f"Bands are named for {image}, which is none of the images.")
        elif not image and len(names) not in counts:
            cause = f"{len(names)} bands are named, but the images have {in_words}."
            raise Question(paths[0], cause, "Name each band, in order.", "band_names")
    seen: Counter[str] = Counter()
    for number, source in enumerate(sources):
        seen[source.name] += 1
        if seen[source.name] > 1:
            sources[number] = replace(source, name=f"{source.name}{seen[source.name]}")
    return sources


def read_headers(path: Path, settings: Settings, progress: Progress) -> list[ImageHeader]:
    """The tiles that can be placed. One bad tile among good ones is a warning."""

    def read(file: Path) -> ImageHeader:
        header = read_header(file)
        require_transform(header)
        return replace(header, crs=header.crs or settings.reading.crs, tidy=tidy)

    tidy = settings.imagery.tidy_images
    headers = list(readable_tiles(image_files(path), read, progress))
    return with_bands_joined(path, headers) if tidy else headers


def readable_tiles(
    files: Sequence[Path], read: Callable[[Path], ImageHeader], progress: Progress
) -> Iterator[ImageHeader]:
    refusals = []
    for number, file in enumerate(files):
        progress.step("Reading image headers", number, len(files))
        try:
            yield read(file)
        except Refusal as refusal:
            refusals.append(refusal)
    if len(refusals) == len(files):
        raise refusals[0]
    for skipped in refusals:
        progress.warn(f"{skipped.source} is left out. {skipped.cause}")


def _tiles_together(
    given: Mapping[Path, list[ImageHeader]],
    table: tuple[float, ...] | None,
    frame: MapFrame,
    band_names: str | None,
) -> list[list[Path]]:
    """Files of one folder that have the same bands, and show different ground, are one source."""
    groups: list[list[Path]] = []
    kinds, boxes = {}, {}
    for path, (header, *_) in given.items():
        bands = header.bands, str(wavelengths_of(path, header, table, band_names))
        kinds[path] = path if path.is_dir() else (path.parent, bands)
        boxes[path] = place(header, frame).bounds
        for group in groups:
            if kinds[group[0]] == kinds[path] and not any(
                _same_ground(boxes[path], boxes[tile]) for tile in group
            ):
                group.append(path)
                break
        else:
            groups.append([path])
    return groups


def _same_ground(first: Bounds, second: Bounds) -> bool:
    shared = common_box(first, second)
    smaller = min(box.width * box.height for box in (first, second))
    return shared is not None and shared.width * shared.height > _MOST_TILE_OVERLAP * smaller


def _open_source(
    paths: Sequence[Path],
    headers: Sequence[ImageHeader],
    table: tuple[float, ...] | None,
    frame: MapFrame,
    settings: Settings,
    progress: Progress,
) -> ImageSource:
    path, first = paths[0], headers[0]
    _check_alike(path, headers)
    if first.band_files:
        progress.warn(f"{path.name} has one file a band: {listed(first.band_files, 8)}.")
    if frame.wkt and any(header.crs is None for header in headers):
        progress.warn(f"{path.name} states no CRS; it is taken to be in {frame.name}.")
    wavelengths = wavelengths_of(path, first, table, settings.imagery.band_names)
    bands = usable_bands(headers, wavelengths)
    if wavelengths:
        wavelengths = tuple(wavelengths[band] for band in bands)
    elif len(bands) == 3:
        wavelengths = TRUE_COLOUR
        progress.warn(
            f"{path.name} does not name its bands; they are taken as red, green and blue. "
            "If they are not, set the band names."
        )
    if len(bands) > 1 and (not wavelengths or any(map(math.isnan, wavelengths))):
        progress.warn(
            f"{path.name} has bands without a wavelength, which give no vegetation indices. "
            "Add a table of wavelengths, or set the band names."
        )
    # The source holds the wavelengths once, for what may be thousands of tiles.
    tiles = tuple(replace(header, wavelengths=None, colours=None) for header in headers)
    placings = tuple(place(header, frame) for header in headers)
    name = kind_of(len(bands), wavelengths)
    title = listed([file.name for file in paths], 1)
    return ImageSource(name, title, frame, tiles, placings, bands, wavelengths)


def _check_alike(path: Path, headers: Sequence[ImageHeader]) -> None:
    first = headers[0]
    for header in headers:
        pairs = zip(first.wavelengths or (), header.wavelengths or (), strict=False)
        if header.bands != first.bands or any(abs(a - b) > 10 for a, b in pairs):
            names = f"{Path(first.path).name} and {Path(header.path).name}"
            raise Refusal(
                path,
                f"{names} have different bands, so they are not tiles of one image.",
                "Keep each kind of image in a folder of its own, and add each folder.",
            )
