"""The linear classifiers by which images speak in a combination."""

from dataclasses import dataclass, replace

from treespecies_app.core.arrays import Array
from treespecies_app.core.learning import CrownData
from treespecies_app.models.linear import fit_discriminant
from treespecies_app.models.pixel.choice import IMAGE_SETS, richest_source
from treespecies_app.models.pixel.discriminant import fit_spectral
from treespecies_app.models.training_fold import Classifier, Fit, TrainingFold


@dataclass(frozen=True)
class OnFeatures:
    names: tuple[str, ...]
    classifier: Classifier

    def scores(self, data: CrownData) -> Array:
        return self.classifier.scores(CrownData(data.features.select(self.names)))


def _discriminant_on(train_fold: TrainingFold, names: tuple[str, ...]) -> Fit:
    fit = fit_discriminant(
        replace(train_fold, data=CrownData(train_fold.data.features.select(names)))
    )
    return replace(fit, classifier=OnFeatures(names, fit.classifier))


def pixel_members(train_fold: TrainingFold) -> dict[str, Fit]:
    """An image of many bands speaks through its pixels, and any other through its features.

    Among all features those of a camera are few, and drown unless they have a member of their own.
    """
    source, features = richest_source(train_fold), train_fold.data.features
    members = {"pixel discriminant": fit_spectral(train_fold, source)} if source else {}
    names = tuple(
        name
        for name, its_set in zip(features.names, features.sets, strict=True)
        if its_set in IMAGE_SETS and not name.startswith(f"{source}_")
    )
    if 0 < len(names) < len(features.names):
        members["image discriminant"] = _discriminant_on(train_fold, names)
    return members
