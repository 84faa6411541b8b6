"""Made-up crowns whose pixels follow their species."""

from dataclasses import replace

import numpy as np

from treespecies_app.core.learning import CrownData
from treespecies_app.core.pixels import CrownPixels
from treespecies_app.core.settings.model import ModelSettings
from treespecies_app.core.table import FeatureTable
from treespecies_app.models.training_fold import TrainingFold


def pixels_of(values, size):
    """Crowns of `size` pixels each, in a row from their tops."""
    places = np.arange(len(values), dtype=float)
    extras = {"x": places, "y": 0 * places, "to_top": places % size}
    offsets = np.arange(0, len(values) + 1, size)
    return CrownPixels(np.asarray(values, np.float32), offsets, None, extras)


def stand(codes, bands=6, size=20, seed=0, apart=1.0):
    """Species differ in their mean spectra and in the spread of them, and a little in height."""
    species, random = np.random.default_rng(99), np.random.default_rng(seed)
    means, spreads = apart * species.normal(size=(9, bands)), species.uniform(0.7, 1.5, (9, bands))
    each = np.repeat(codes, size)
    values = 20 + means[each] + spreads[each] * random.normal(size=(len(each), bands))
    pixels = pixels_of(values, size)
    height = FeatureTable.of("height", ["zmax"], random.normal(4.0 * codes)[:, None])
    image = FeatureTable.of("bands", [f"hsi_mean_{band}" for band in range(bands)], pixels.mean())
    return CrownData(FeatureTable.side_by_side([height, image]), {"hsi": pixels})


def missed(data, crowns):
    """The same crowns, when the image misses these."""
    pixels, values = data.pixels["hsi"], data.features.values.copy()
    values[crowns, 1:] = np.nan
    features = replace(data.features, values=values)
    return CrownData(features, {"hsi": pixels.where(~np.isin(pixels.crown, crowns))})


def training_fold_of(data, codes, model="bayes-mean", **settings):
    classes = tuple("ABCDEFGHI"[: codes.max() + 1])
    folds = np.arange(len(codes)) // len(classes) % 3
    return TrainingFold(data, codes, classes, folds, ModelSettings(model=model, **settings))
