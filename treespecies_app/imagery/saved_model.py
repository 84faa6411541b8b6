"""Images made to look like those that a saved model was trained on: its bands, its brightness."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.bands import band_near
from treespecies_app.core.crowns import Crowns
from treespecies_app.core.frame import Bounds
from treespecies_app.core.progress import Progress
from treespecies_app.formats.images.source import ImageSource

_PATCHES, _PATCH_REACH, _FINEST = 24, 10.0, 0.25  # how many; m; m
_SHARES = (0.1, 0.3, 0.5, 0.7, 0.9)
_ALIKE = math.log(1.1)
_OTHER_UNITS = math.log(3)  # forests differ less
_UNITS = np.log([16, 257, 255, 4095, 10_000, 65_535, 10_000 / 255, 65_535 / 10_000, 100])


def brightness_of(source: ImageSource, crowns: Crowns) -> list[list[float]] | None:
    """Quantiles of each band, in patches round crowns all over the image."""
    lattice, samples = source.lattice(_FINEST), [np.empty((0, len(source.bands)), np.float32)]
    on_image = np.flatnonzero(source.bounds.contains(crowns.x, crowns.y))
    for row in on_image[:: 1 + len(on_image) // _PATCHES]:
        box = Bounds(*[crowns.x[row], crowns.y[row]] * 2).grown(_PATCH_REACH)
        samples.append(source.read(lattice.over(box)).reshape(-1, len(source.bands)))
    values = np.vstack(samples)
    values = values[np.isfinite(values[:, 0])]
    values = values[:: 1 + values.size // 1_000_000]
    return np.quantile(values, _SHARES, axis=0).tolist() if len(values) else None


def as_trained_on(
    sources: Sequence[ImageSource], recorded: str, crowns: Crowns, progress: Progress
) -> list[ImageSource]:
    """`recorded` has, by the name of each of the model's images, `wavelengths` and `brightness`."""
    wanted: dict[str, dict[str, Any]] = json.loads(recorded)
    sources = list(sources)
    for name, image in wanted.items():
        own = [n for n, source in enumerate(sources) if source.name == name]
        spare = [n for n, source in enumerate(sources) if source.name not in wanted]
        for number in own or spare:
            if cut := _with_bands(sources[number], name, image["wavelengths"], progress):
                sources[number] = cut
                break
    for number, source in enumerate(sources):
        if theirs := wanted.get(source.name, {}).get("brightness"):
            sources[number] = _brightened(source, np.array(theirs), crowns, progress)
    return sources


def _with_bands(
    source: ImageSource, name: str, wavelengths: Sequence[float] | None, progress: Progress
) -> ImageSource | None:
    found = [band_near(source.wavelengths, nm) for nm in wavelengths or ()]
    rows = [row for row in found if row is not None]
    if not rows or len(set(rows)) < len(found):
        return None
    if len(rows) < len(source.bands):
        progress.warn(
            f"Of the {len(source.bands)} bands of {source.title}, the {len(rows)} that the saved "
            "model knows are used."
        )
    bands = tuple(source.bands[row] for row in rows)
    return replace(source, name=name, bands=bands, wavelengths=tuple(wavelengths or ()))


def _brightened(
    source: ImageSource, theirs: Array, crowns: Crowns, progress: Progress
) -> ImageSource:
    own = np.array(brightness_of(source, crowns) or [], float)
    if own.shape != theirs.shape:
        return source
    with np.errstate(all="ignore"):
        ratios = np.log(theirs / own)
    ratios = ratios[:, np.isfinite(ratios).all(axis=0)]
    shift = float(np.median(ratios)) if ratios.size else 0.0
    if abs(shift) < _ALIKE:
        return source
    # Another exposure moves shadows and lit leaves alike. Another forest does not.
    is_uniform = np.median(np.abs(ratios - shift)) < min(abs(shift) / 4, _ALIKE)
    if abs(shift) > _OTHER_UNITS:
        unit = _UNITS[np.abs(_UNITS - abs(shift)).argmin()]
        if abs(unit - abs(shift)) < (0.03 if is_uniform else 0.4):
            shift = math.copysign(unit, shift)
    elif not is_uniform:
        progress.warn(
            f"{source.title} is {math.exp(-shift):.2g} times as bright as the saved model's image, "
            "but unevenly, so it is left as it is. Check a sample of the map."
        )
        return source
    gain = math.exp(shift)
    change = f"multiplied by {gain:.3g}" if gain > 1 else f"divided by {1 / gain:.3g}"
    progress.warn(f"{source.title} is {change}, to be as bright as the saved model's image.")
    return replace(source, gains=(gain,) * len(source.bands))
