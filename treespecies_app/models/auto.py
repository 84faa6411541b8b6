"""`auto`: unlike classifiers, combined as far as inner validation trusts each."""

from treespecies_app.models import forest, kernel, linear
from treespecies_app.models.pixel.gaps import with_fallback
from treespecies_app.models.pixel.members import pixel_members
from treespecies_app.models.stacking import combine
from treespecies_app.models.training_fold import Fit, TrainingFold


def fit(train_fold: TrainingFold) -> Fit:
    of_features = {
        "linear discriminant": linear.fit_discriminant(train_fold),
        "kernel logistic regression": kernel.fit(train_fold),
        "randomised trees": forest.fit_light(train_fold),
    }
    return with_fallback(train_fold, combine(train_fold, of_features, pixel_members(train_fold)))
