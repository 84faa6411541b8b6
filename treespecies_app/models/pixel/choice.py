"""Which image a classifier learns from, and finding it again for new crowns."""

from treespecies_app.core.errors import Refusal
from treespecies_app.core.learning import CrownData
from treespecies_app.core.pixels import CrownPixels
from treespecies_app.core.settings.model import ModelSettings
from treespecies_app.models.registry import BLIND_TO_PIXELS, MODELS, ON_AXES, PAPER_SVMS
from treespecies_app.models.training_fold import TrainingFold

IMAGE_SETS = frozenset({"bands", "sunlit", "indices", "texture", "grain"})
FEWEST_SPECTRAL_BANDS = 5  # with fewer, the crown features already say all that pixels could


def wants_axes(train_fold: TrainingFold) -> bool:
    """Whether a classifier that can is to learn from discriminant axes."""
    settings = train_fold.settings
    if settings.model not in ON_AXES or as_in_paper(settings):
        return False
    if settings.representation == "axes":
        return bool(train_fold.data.features.names)
    return bool(train_fold.data.features.names) and _richest(train_fold, 1) is not None


def as_in_paper(settings: ModelSettings) -> bool:
    """Settings that only a paper's own form obeys ask for that form."""
    usual = ModelSettings()
    own = (
        ("envelope", "dark_limit")
        if settings.model == "knn"
        else ("svm_grid",) * (settings.model in PAPER_SVMS)
    )
    stated = any(getattr(settings, name) != getattr(usual, name) for name in own)
    return settings.representation == "paper" or (settings.representation == "auto" and stated)


def richest_source(train_fold: TrainingFold) -> str | None:
    """The image with most bands among those that see two classes; None if none is wanted."""
    combines = train_fold.settings.model == "auto" or wants_axes(train_fold)
    return _richest(train_fold, FEWEST_SPECTRAL_BANDS if combines else 1)


def _richest(train_fold: TrainingFold, least: int) -> str | None:
    settings = train_fold.settings
    by_choice = settings.feature_sets and not IMAGE_SETS & set(train_fold.data.features.sets)
    if by_choice and MODELS[settings.model].needs != "pixels":
        return None
    bands = {
        name: pixels.values.shape[1]
        for name, pixels in train_fold.data.pixels.items()
        if pixels.values.shape[1] >= least and len(set(train_fold.codes[pixels.counts > 0])) > 1
    }
    return max(bands, key=lambda name: bands[name], default=None)


def uses_pixels(train_fold: TrainingFold) -> bool:
    blind = train_fold.settings.model in BLIND_TO_PIXELS and not wants_axes(train_fold)
    return not blind and richest_source(train_fold) is not None


def pixels_of(data: CrownData, source: str, bands: int) -> CrownPixels:
    pixels = data.pixels.get(source)
    if pixels is None or pixels.values.shape[1] != bands:
        raise Refusal(
            "Model",
            f"It was trained on an image ({source}) with {bands} usable bands, which is not here.",
            "Add such an image, or train a model on this project's data.",
        )
    return pixels
