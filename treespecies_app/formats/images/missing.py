"""Which stored numbers mean "no data", whether or not the file says so."""

from dataclasses import dataclass

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.formats.images.header import ImageHeader

_FILLS = (-999, -1000, -9999, -10000, -32767, -32768, -99999, -999999, -(2**31), 1 - 2**31)
_WHITES = (9999, 32767, 65535, 2**31 - 1, 2**32 - 1)
_MOST_BANDS = 12  # in a spectrometer's dark bands, 0 is common
_PATCH = 7  # pixels a side
_LOSSY_NOISE, _LOSSY_RIM = 0.04, 3  # share of the range, and pixels
OVERVIEW_SIDE = 512


def declared_missing(stored: Array, nodata: float | None) -> Array:
    """For (rows, columns, bands), a mask that broadcasts against it."""
    if nodata is not None and nodata < 0:
        return np.asarray(stored == nodata)
    # 0 and 255 are also real values of a dark or saturated band, so every band must agree.
    # Orthophotos often have a black collar that they do not declare.
    return _in_all_bands(stored, stored[..., 0] == (nodata or 0))[..., None]


def undeclared_missing(stored: Array, header: ImageHeader) -> Array:
    """Fill values and pure white, and the nodata value where only some bands have it."""
    first, nodata = stored[..., 0], header.nodata
    suspect = np.isin(first, (*_WHITES, 255) if stored.dtype == np.uint8 else _WHITES[1:])
    if stored.shape[-1] >= 3:
        suspect |= (first < 0) | (first == _WHITES[0])
    elif stored.dtype == np.uint8:
        suspect[:] = False
    missing = _in_all_bands(stored, suspect)[..., None]
    if stored.dtype.kind != "u" and np.fmin.reduce(stored, None) <= _FILLS[0]:
        missing = missing | np.isin(stored, _FILLS)
    if nodata is None or not nodata >= 0:
        return missing
    if nodata and (nodata != 255 or stored.dtype != np.uint8):
        return missing | (stored == nodata)
    return missing | _gaps_in_a_band(stored, nodata) if header.bands <= _MOST_BANDS else missing


def _in_all_bands(stored: Array, among: Array) -> Array:
    pixels = stored[among]
    among[among] = (pixels == pixels[:, :1]).all(axis=-1)
    return among


def _gaps_in_a_band(stored: Array, nodata: float) -> Array:
    """Whole patches, under which the other bands are neither in shadow nor saturated."""
    from scipy import ndimage

    gaps = np.asarray(stored == nodata)
    if stored.dtype == np.uint8 and gaps.any():
        pixels = np.nonzero(gaps.any(axis=-1))
        gaps[pixels] &= (np.ptp(stored[pixels], axis=-1) > (75 if nodata else 30))[:, None]
    if not gaps.any():
        return gaps
    size = _PATCH, _PATCH, 1
    inner = ndimage.minimum_filter(gaps, size, mode="nearest")
    return np.asarray(
        ndimage.maximum_filter(inner, (2 * _PATCH, 2 * _PATCH, 1)) & (stored == nodata)
    )


@dataclass(frozen=True)
class Margin:
    """A black or white rim. `zone` is a coarse mask of the whole file that holds it."""

    value: float
    noise: float
    zone: Array

    def zone_of(self, header: ImageHeader, rows: slice, columns: slice, shape: tuple) -> Array:
        spans = zip(
            (rows, columns), shape, (header.rows, header.columns), self.zone.shape, strict=True
        )
        places = [
            ((span.start + (np.arange(n) + 0.5) * (span.stop - span.start) / n) * coarse / size)
            for span, n, size, coarse in spans
        ]
        return self.zone[np.ix_(*(place.astype(np.int64) for place in places))]

    def pixels(self, stored: Array, zone: Array) -> Array:
        """Lossy compression blurs the margin into the pixels beside it."""
        from scipy import ndimage

        if not zone.any():
            return zone
        near = _near(stored, self.value, self.noise) & zone
        return ndimage.maximum_filter(near, 2 * _LOSSY_RIM + 1) if self.noise else near


def margin_value(corners: list[Array], lossy: bool) -> tuple[float, float] | None:
    """The value and its noise, if one of these small patches at the rim is black or white."""
    kind = corners[0].dtype
    if kind.kind != "u":
        return None
    white = float(np.iinfo(kind).max)
    for patch in corners:
        value = float(np.median(patch))
        noise = 255 * _LOSSY_NOISE * lossy
        if min(value, white - value) <= max(noise / 2, 2) and _near(patch, value, noise).all():
            return value, noise
    return None


def find_margin(overview: Array, value: float, noise: float) -> Margin:
    """What has that value and reaches the rim, as against shadows and bright rock."""
    from scipy import ndimage

    near = np.pad(_near(overview, value, noise), 1, constant_values=True)
    regions, _ = ndimage.label(near)
    return Margin(value, noise, ndimage.maximum_filter(regions == regions[0, 0], 5)[1:-1, 1:-1])


def _near(stored: Array, value: float, noise: float) -> Array:
    return np.asarray(((stored >= value - noise) & (stored <= value + noise)).all(axis=-1))
