"""Settings for training and validation."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from treespecies_app.core.settings.declare import setting

GOALS = {"macro-f1": "macro-F1", "overall": "overall accuracy", "mean-class": "mean class accuracy"}


def parse_class_weights(text: str) -> dict[str, float]:
    """`Fir=2; Larch=0.5` as a weight per class. Commas may stand for the semicolons."""
    weights = {}
    for item in filter(str.strip, text.split(";" if ";" in text else ",")):
        name, _, number = item.rpartition("=")
        try:
            weight = float(number)
        except ValueError:
            weight = math.nan
        if not name.strip() or not 0.001 <= weight <= 1000:
            raise ValueError(f"{item.strip()!r} is not a class with a weight from 0.001 to 1000.")
        weights[name.strip()] = weight
    return weights


def format_class_weights(weights: Mapping[str, float]) -> str:
    text = "; ".join(f"{name}={weight:g}" for name, weight in weights.items() if weight != 1)
    # Without any semicolon, a comma in a name would be taken for a separator.
    return f"{text};" if "," in text and ";" not in text else text


@dataclass(frozen=True)
class ModelSettings:
    model: str = setting("auto", "Classifier", "What learns the species.", registry="models")
    goal: str = setting(
        "macro-f1",
        "Goal",
        "The accuracy to tune for. Macro-F1 counts every species alike, with both its misses and"
        " its false alarms; overall favours common species, and mean-class rare ones.",
        choices=tuple(GOALS),
    )
    balance: float | None = setting(
        None,
        "Balance towards rare species",
        "0 counts every tree alike, 0.5 uses the class weights of Nguyen 2019, 1 counts every"
        " species alike. When not stated, weighted SVMs use 0.5 and the others follow the goal.",
        float,
        bounds=(0, 1),
    )
    class_weights: str = setting(
        "",
        "Class weights",
        "Make a class count more or less than it would, for example: Fir=2; Larch=0.5",
        check=parse_class_weights,
    )
    feature_sets: str = setting(
        "",
        "Feature sets",
        "The feature sets to learn from; none chosen means all that are computed.",
        registry="feature_sets",
        several=True,
    )
    validation: str = setting(
        "auto",
        "Validation",
        "Which trees are held out together to measure accuracy: whole plots, spatial blocks, random"
        " trees, or a repeated hold-out stratified by species, height and place. Auto takes plots"
        " when there are enough, else blocks.",
        choices=("auto", "plots", "blocks", "random", "hold-out"),
    )
    folds: int = setting(
        5, "Folds", "The parts of a cross-validation.", bounds=(2, 20), advanced=True
    )
    block_size: float | None = setting(
        None,
        "Block size",
        "The side of a spatial block. When not stated, the largest that gives four blocks a fold.",
        float,
        unit="m",
        bounds=(1, 100_000),
        advanced=True,
    )
    holdout_share: float = setting(
        0.5,
        "Hold-out share",
        "The share of the trees that a hold-out keeps for testing.",
        bounds=(0.1, 0.9),
        advanced=True,
    )
    holdout_repeats: int = setting(
        5, "Hold-out repeats", "How often a hold-out is drawn.", bounds=(1, 100), advanced=True
    )
    svm_grid: str = setting(
        "scaled",
        "SVM grid",
        "Kernel widths of 2^-5 to 2^5 and costs of 1 to 128: scaled divides them by the number of"
        " features and by the mean weight; paper takes them as they stand in Nguyen 2019.",
        choices=("scaled", "paper"),
        advanced=True,
    )
    representation: str = setting(
        "auto",
        "Representation",
        "What the SVMs, knn, forest and fusion learn from: the axes that best part the species, or"
        " the features and bands as their papers take them. Auto takes the axes with an image.",
        choices=("auto", "axes", "paper"),
        advanced=True,
        added=True,
        format_1="paper",
    )
    neighbours: int = setting(
        4,
        "Neighbours",
        "How many of the nearest training crowns vote in knn.",
        bounds=(1, 100),
        advanced=True,
    )
    envelope: int = setting(
        0,
        "Envelope",
        "How many pixels round the top knn and the Bayes classifiers use; 0 is the whole crown.",
        unit="pixels",
        bounds=(0, 10000),
        advanced=True,
    )
    dark_limit: float = setting(
        0.6,
        "Dark pixels",
        "knn leaves out pixels whose green is below this share of the crown's brightest.",
        bounds=(0, 1),
        advanced=True,
    )
    priors: str = setting(
        "equal",
        "Priors",
        "Whether the Bayes classifiers expect all species equally, or as often as labelled.",
        choices=("equal", "data"),
        advanced=True,
    )
    shrinkage: float | None = setting(
        None,
        "Covariance shrinkage",
        "0 gives each species its own covariance, 1 a pooled one. Chosen from the number of trees"
        " and bands when not stated.",
        float,
        bounds=(0, 1),
        advanced=True,
    )
    bayes_stages: int = setting(
        2, "Bayes stages", "The number of stages of bayes-two-stage.", bounds=(2, 20), advanced=True
    )
    fusion_radius: float | None = setting(
        None,
        "Fusion neighbourhood",
        "The widest of the three radii within which fusion pools pixels and returns; Tusa 2020 has"
        " 5 m. When not stated, half the radius of a typical labelled crown.",
        float,
        unit="m",
        bounds=(0.5, 5),
        advanced=True,
        added=True,
        format_1=5.0,
    )
    sunlit_share: float = setting(
        0.65,
        "Pixels to keep",
        "The shadow mask of fusion keeps at least this share of the pixels.",
        bounds=(0.05, 1),
        advanced=True,
    )
    min_ndvi: float = setting(
        0.55,
        "Lowest NDVI",
        "fusion leaves out pixels below this NDVI.",
        bounds=(-1, 1),
        advanced=True,
    )
    min_pixel_height: float = setting(
        1.5,
        "Lowest canopy",
        "fusion leaves out pixels where the canopy is lower.",
        unit="m",
        bounds=(0, 50),
        advanced=True,
    )
    seed: int = setting(
        0,
        "Random seed",
        "The same seed gives the same result.",
        bounds=(0, 2**31 - 1),
        advanced=True,
    )
