"""A random forest on fused image and LiDAR pixels, and a vote per crown (Tusa et al. 2020)."""

from dataclasses import dataclass, replace

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.learning import CrownData
from treespecies_app.core.pixels import PAPER_RADIUS, CrownPixels
from treespecies_app.core.progress import Progress
from treespecies_app.models.forest import Forest
from treespecies_app.models.pixel.choice import pixels_of
from treespecies_app.models.pixel.discriminant import SpectralDiscriminant
from treespecies_app.models.pixel.feature_sets import SensorSets
from treespecies_app.models.pixel.gaps import FallbackClassifier
from treespecies_app.models.pixel.masks import Masks
from treespecies_app.models.pixel.voting import vote_scores
from treespecies_app.models.training_fold import Classifier, widen

_CHUNK = 4096


@dataclass(frozen=True)
class PixelFeatures:
    """The chosen `columns` of the image's six sets followed by the LiDAR's."""

    image: SensorSets
    lidar: SensorSets | None
    columns: Array

    def of(self, pixels: CrownPixels, progress: Progress) -> Array:
        if self.lidar and "lidar" not in pixels.extras:
            cause = "It was trained with LiDAR, which this project lacks."
            raise Refusal("Model", cause, "Add the point cloud, or train on this project's data.")
        found = np.empty((len(pixels.values), len(self.columns)), np.float32)
        for start in range(0, len(found), _CHUNK):
            progress.check()
            rows = slice(start, start + _CHUNK)
            sets = [self.image.apply(pixels.values[rows])]
            sets += [self.lidar.apply(pixels.extras["lidar"][rows])] if self.lidar else []
            found[rows] = np.hstack(sets)[:, self.columns]
        return found


@dataclass(frozen=True)
class Fusion:
    source: str
    masks: Masks
    features: PixelFeatures
    forest: Forest
    classes: Array  # of the forest, among the model's
    class_count: int
    radius: float = PAPER_RADIUS
    spectral: SpectralDiscriminant | None = None  # its scores take the place of the bands

    def scores(self, data: CrownData) -> Array:
        progress = Progress()
        voters = self.voters(data, progress)
        return self.vote(voters, self.pixel_scores(voters, progress))

    def voters(self, data: CrownData, progress: Progress) -> CrownPixels:
        bands = self.spectral.bands if self.spectral else len(self.features.image.centre)
        return self.masks.voters(fused(pixels_of(data, self.source, bands), progress, self.radius))

    def pixel_scores(self, pixels: CrownPixels, progress: Progress) -> Array:
        if self.spectral:
            pixels = with_scores(pixels, self.spectral.pixel_scores(pixels))
        values = self.features.of(pixels, progress)
        return self.forest.scores_of(self.forest.scaler.standardiser.apply(values))

    def classify_pixels(self, pixels: CrownPixels, progress: Progress) -> Array:
        return np.asarray(self.classes[self.pixel_scores(pixels, progress).argmax(axis=1)])

    def pixel_answers(self, data: CrownData, progress: Progress) -> tuple[Array, Array]:
        """For each pixel that votes, its crown and the class it is given."""
        voters = self.voters(data, progress)
        return voters.crown, self.classify_pixels(voters, progress)

    def vote(self, pixels: CrownPixels, scores: Array) -> Array:
        """A tie goes to the class that the forest's trees favour over all the pixels."""
        votes = np.eye(len(self.classes))[scores.argmax(axis=1)]
        found = vote_scores(pixels.mean(votes), -pixels.mean(np.exp(scores)))
        return widen(found, self.classes, self.class_count)


def with_scores(pixels: CrownPixels, scores: Array) -> CrownPixels:
    return replace(pixels, values=(scores - scores.mean(axis=1, keepdims=True)).astype(np.float32))


def fused(pixels: CrownPixels, progress: Progress, radius: float) -> CrownPixels:
    if pixels.fused is None:
        cause = "These pixels do not come from an image of a project."
        raise Refusal("fusion", cause, "Add an image, or choose another classifier.")
    return pixels.fused.load(progress, radius)


def fusion_of(classifier: Classifier) -> Fusion | None:
    inner = classifier.main if isinstance(classifier, FallbackClassifier) else classifier
    return inner if isinstance(inner, Fusion) else None
