"""The envelope of a tree: the vectors by which the classifiers of Elektronika (2011) know it."""

from dataclasses import dataclass, replace

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.bands import NAMED_BANDS, band_near
from treespecies_app.core.learning import CrownData
from treespecies_app.core.pixels import CrownPixels
from treespecies_app.models.pixel.choice import pixels_of, richest_source
from treespecies_app.models.scaling import Scaler
from treespecies_app.models.training_fold import TrainingFold


@dataclass(frozen=True)
class PixelEnvelopes:
    """Bands are scaled to unit variance, which makes distances those of inverse variance."""

    source: str
    size: int  # pixels round the top; 0 for the whole crown
    dark_limit: float
    centre: Array
    spread: Array

    def of(self, data: CrownData) -> CrownPixels:
        return self.cut(pixels_of(data, self.source, len(self.centre)))

    def cut(self, pixels: CrownPixels) -> CrownPixels:
        pixels = without_dark(round_top(pixels, self.size), self.dark_limit)
        return replace(pixels, values=(pixels.values - self.centre) / self.spread)

    def describe(self) -> str:
        part = f"the {self.size} pixels round each top" if self.size else "each crown's pixels"
        return f"{part} in {len(self.centre)} bands"


@dataclass(frozen=True)
class FeatureEnvelopes:
    """Without an image, a tree's envelope is its one row of standardised features."""

    scaler: Scaler

    def of(self, data: CrownData) -> CrownPixels:
        return CrownPixels(self.scaler.apply(data.features), np.arange(len(data) + 1))

    def describe(self) -> str:
        return "the crown features"


Envelopes = PixelEnvelopes | FeatureEnvelopes


def fit_envelopes(train_fold: TrainingFold, dark_limit: float = 0.0) -> Envelopes:
    source = richest_source(train_fold)
    if source is None:
        return FeatureEnvelopes(train_fold.scaler)
    values = train_fold.data.pixels[source].values
    centre, spread = values.mean(axis=0, dtype=float), values.std(axis=0, dtype=float)
    centre, spread = centre.astype(np.float32), np.where(spread > 0, spread, 1).astype(np.float32)
    return PixelEnvelopes(source, train_fold.settings.envelope, dark_limit, centre, spread)


def round_top(pixels: CrownPixels, size: int) -> CrownPixels:
    if not size:
        return pixels
    order = np.lexsort((pixels.extras["to_top"], pixels.crown))
    keep = np.zeros(len(order), bool)
    keep[order] = np.arange(len(order)) - pixels.offsets[pixels.crown] < size
    return pixels.where(keep)


def without_dark(pixels: CrownPixels, limit: float) -> CrownPixels:
    """Keeps pixels whose green is at least this share of their crown's brightest."""
    if not limit:
        return pixels
    band = band_near(pixels.wavelengths, NAMED_BANDS["green"])
    green = pixels.brightness if band is None else np.maximum(pixels.values[:, band], 0)
    brightest = np.zeros(len(pixels.counts), green.dtype)
    np.maximum.at(brightest, pixels.crown, green)
    return pixels.where(green >= limit * brightest[pixels.crown])
