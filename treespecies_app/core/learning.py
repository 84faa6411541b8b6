"""What goes into training, and what comes out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from treespecies_app.core.arrays import Array
from treespecies_app.core.pixels import CrownPixels
from treespecies_app.core.table import FeatureTable

_REVIEW = {
    "excluded_crowns": "Labels excluded in review ({:,}) were kept out of training only.",
    "revised_labels": "Labels changed after a prediction was seen ({:,}) were learnt as changed,"
    " and scored as they were before.",
    "accepted_labels": "Labels accepted from a prediction ({:,}) were learnt, but not scored.",
    "cleared_labels": "Labels removed after a prediction was seen ({:,}) could not be scored,"
    " which may flatter the figures.",
}


@dataclass(frozen=True)
class CrownData:
    """All that a classifier may see of some crowns."""

    features: FeatureTable
    pixels: dict[str, CrownPixels] = field(default_factory=dict)  # by image source
    height: Array | None = None  # m; not learnt from, but compared with the training crowns'

    def __len__(self) -> int:
        return len(self.features)

    def take(self, rows: Array) -> "CrownData":
        pixels = {source: values.take(rows) for source, values in self.pixels.items()}
        height = None if self.height is None else self.height[rows]
        return CrownData(self.features.take(rows), pixels, height)


@dataclass(frozen=True)
class MatchEvidence:
    """How well each label's field tree fits its crown; NaN or 0 for labels of other origins."""

    distance: Array  # m from stem to apex
    height_difference: Array  # m, field minus crown
    crown_height: Array
    other_species: Array  # stems of another class in the same crown


@dataclass(frozen=True)
class TrainingSet:
    """Labelled crowns, one row each."""

    data: CrownData
    labels: Array  # str objects
    groups: Array | None = None  # plot names, empty where unknown
    xy: Array | None = None  # (n, 2)
    height: Array | None = None
    excluded: Array | None = None  # bool: set aside in review; never trained on, still scored
    test: Array | None = None  # bool: a separate test set, never trained on
    evidence: MatchEvidence | None = None
    unlabelled: Callable[[], FeatureTable] | None = None  # may be large, and few models need it
    # The labels before any prediction was seen. Empty for one accepted from a prediction.
    original: Array | None = None
    cleared: int = 0  # labels that were removed after a model had judged them

    @property
    def reference(self) -> Array:
        """What accuracy is measured on; empty where a crown is no independent test."""
        return self.labels if self.original is None else self.original


@dataclass(frozen=True)
class Estimate:
    """A fraction with its 95 % interval; NaN where undefined."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Accuracy:
    classes: tuple[str, ...]
    confusion: Array  # rows are predicted, columns are the reference
    overall: Estimate
    kappa: Estimate
    mean_class: Estimate
    macro_f1: Estimate
    producer: tuple[Estimate, ...]
    user: tuple[Estimate, ...]


@dataclass(frozen=True)
class Prediction:
    probabilities: Array  # (crowns, classes) float32
    predicted: Array  # index into the classes; class balance may move it off the most probable
    novel: Array  # bool: unlike any training crown


@dataclass(frozen=True)
class SampleScores:
    """One row per row of the training set; text is str objects, empty where there is none."""

    predicted: Array  # out of fold
    confidence: Array
    weight: Array
    suspicion: Array  # 0 to 1, NaN where the class is too small to check
    reason: Array
    suggested: Array


@dataclass(frozen=True)
class Evaluation:
    """How good a model is.

    `accuracy` is on the labels as they were before review, and `accuracy_kept` on what it left.
    """

    model_title: str
    validation: str  # how the accuracy was measured, in words
    method: str  # what was fitted and chosen, in words
    accuracy: Accuracy | None  # None when there are too few trees to validate
    accuracy_kept: Accuracy | None  # None when review has excluded and changed nothing
    samples: SampleScores
    seconds: float
    details: dict[str, Any] = field(default_factory=dict)  # plain JSON values for the report
    pixel_accuracy: Accuracy | None = None  # of a model that classifies each pixel

    def review_notes(self) -> list[str]:
        """What review did to the labels, and how `accuracy` deals with it."""
        return [
            text.format(count)
            for name, text in _REVIEW.items()
            if (count := self.details.get(name))
        ]


@dataclass(frozen=True)
class MapAccuracy:
    """Estimates for a whole map from a random sample of its crowns, weighted by crown area."""

    run: int  # the number of the model run whose map was sampled
    drawn: int
    checked: int
    classes: tuple[str, ...]
    overall: Estimate
    producer: tuple[Estimate, ...]
    user: tuple[Estimate, ...]
    shares: tuple[Estimate, ...]  # of the crown area, corrected for the map's errors
    mapped_shares: tuple[float, ...]
    crown_area: float  # square metres in all
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class ShareEstimates:
    """Commonest on the map first. Shares are of the number of crowns."""

    names: tuple[str, ...]
    counts: tuple[int, ...]  # on the map
    estimates: tuple[Estimate, ...]  # corrected for the model's errors; NaN where they are unknown
    unusual: int  # predicted crowns that training does not cover

    def rows(self) -> list[tuple[str, int, float, Estimate]]:
        """Each name with its count, its share as mapped and its estimated share."""
        total = max(sum(self.counts), 1)
        lines = zip(self.names, self.counts, self.estimates, strict=True)
        return [(name, count, count / total, estimate) for name, count, estimate in lines]

    @classmethod
    def of(
        cls, names: Sequence[str], counts: Array, estimates: Sequence[Estimate], unusual: int
    ) -> "ShareEstimates":
        order = [
            at for at in (-counts).argsort(kind="stable") if counts[at] or estimates[at].value > 0
        ]
        return cls(
            tuple(names[at] for at in order),
            tuple(counts[order].tolist()),
            tuple(estimates[at] for at in order),
            unusual,
        )
