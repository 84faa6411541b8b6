"""Which image a classifier learns from, and finding it again for new crowns."""

from treespecies_app.core.errors import Refusal
from treespecies_app.core.learning import CrownData
from treespecies_app.core.pixels import CrownPixels
from treespecies_app.models.registry import MODELS
from treespecies_app.models.training_fold import TrainingFold

IMAGE_SETS = frozenset({"bands", "sunlit", "indices", "texture", "grain"})
_FEWEST_BANDS_FOR_AUTO = 5  # with fewer, the crown features already say all that pixels could


def richest_source(train_fold: TrainingFold) -> str | None:
    """The image with most bands among those that see two classes; None if none is wanted."""
    settings = train_fold.settings
    by_choice = settings.feature_sets and not IMAGE_SETS & set(train_fold.data.features.sets)
    if by_choice and MODELS[settings.model].needs != "pixels":
        return None
    least = _FEWEST_BANDS_FOR_AUTO if settings.model == "auto" else 1
    bands = {
        name: pixels.values.shape[1]
        for name, pixels in train_fold.data.pixels.items()
        if pixels.values.shape[1] >= least and len(set(train_fold.codes[pixels.counts > 0])) > 1
    }
    return max(bands, key=lambda name: bands[name], default=None)


def uses_pixels(train_fold: TrainingFold) -> bool:
    return richest_source(train_fold) is not None


def pixels_of(data: CrownData, source: str, bands: int) -> CrownPixels:
    pixels = data.pixels.get(source)
    if pixels is None or pixels.values.shape[1] != bands:
        raise Refusal(
            "Model",
            f"It was trained on an image ({source}) with {bands} usable bands, which is not here.",
            "Add such an image, or train a model on this project's data.",
        )
    return pixels
