"""The linear classifiers by which images speak in a combination."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from treespecies_app.core.arrays import Array
from treespecies_app.core.learning import CrownData
from treespecies_app.models.linear import fit_discriminant
from treespecies_app.models.pixel.choice import IMAGE_SETS, richest_source
from treespecies_app.models.training_fold import Classifier, Fit, TrainingFold

_COLOUR_SETS = ("bands", "sunlit")
_HYPERSPECTRAL = 100  # bands


@dataclass(frozen=True)
class OnFeatures:
    names: tuple[str, ...]
    classifier: Classifier

    def scores(self, data: CrownData) -> Array:
        return self.classifier.scores(CrownData(data.features.select(self.names)))


def on_features(names: tuple[str, ...], fit: Fit) -> Fit:
    """Lets what was fitted on only these features score crowns that have more."""
    return replace(fit, classifier=OnFeatures(names, fit.classifier))


def beside_spectra(train_fold: TrainingFold) -> tuple[str, ...]:
    """The features, less the colours of a hyperspectral image.

    Its pixels say the same in more detail, so members that learnt them would repeat its errors.
    """
    source, features = richest_source(train_fold), train_fold.data.features
    if not source or train_fold.data.pixels[source].values.shape[1] < _HYPERSPECTRAL:
        return features.names
    return tuple(
        name
        for name, its_set in zip(features.names, features.sets, strict=True)
        if its_set not in _COLOUR_SETS
        or not name.startswith(f"{source}_")
        or name.endswith("_brightness")  # which the pixels are divided by
    )


def pixel_members(
    train_fold: TrainingFold, fit_pixels: Callable[[TrainingFold, str], Fit]
) -> dict[str, Fit]:
    """An image of many bands speaks through its pixels, and any other through its features.

    Among all features those of a camera are few, and drown unless they have a member of their own.
    """
    source, features = richest_source(train_fold), train_fold.data.features
    members = {"pixel discriminant": fit_pixels(train_fold, source)} if source else {}
    names = tuple(
        name
        for name, its_set in zip(features.names, features.sets, strict=True)
        if its_set in IMAGE_SETS and not name.startswith(f"{source}_")
    )
    if 0 < len(names) < len(features.names):
        fit = fit_discriminant(train_fold.select(names))
        members["image discriminant"] = on_features(names, fit)
    return members
