"""One consistent view of a project's results. It is replaced whole, so any thread may read it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from treespecies_app.cache.keys import digest, fingerprint
from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import Crowns
from treespecies_app.core.field import FieldTrees
from treespecies_app.core.learning import CrownData, MatchEvidence, TrainingSet
from treespecies_app.core.settings.labels import LabelSettings
from treespecies_app.core.table import FeatureTable
from treespecies_app.inputs.sources import Sources
from treespecies_app.labels.file_labels import (
    FileLabels,
    label_from_files,
    moved_trees,
    unused_moves,
)
from treespecies_app.labels.places import Area
from treespecies_app.labels.resolve import Labels, resolve_labels
from treespecies_app.models.suspicion import evidence_factor
from treespecies_app.samples.locate import Locator
from treespecies_app.store.database import Store
from treespecies_app.survey.crown_map import CrownMap

if TYPE_CHECKING:
    from treespecies_app.imagery.result import Imagery


@dataclass(frozen=True)
class State:
    sources: Sources
    survey: CrownMap | None
    imagery: "Imagery | None"
    trees: FieldTrees  # moved as the user asked
    file_labels: FileLabels
    labels: Labels
    area: Area  # of the crowns
    numbering: str  # runs made under another one mean other crowns by the same keys

    @property
    def crowns(self) -> Crowns:
        return self.labels.crowns

    @property
    def tables(self) -> list[FeatureTable]:
        return [part.features for part in (self.survey, self.imagery) if part is not None]

    def crown_data(self, rows: Array, with_pixels: bool = False) -> CrownData:
        features = FeatureTable.side_by_side([table.take(rows) for table in self.tables])
        pixels = self.imagery.pixels(rows) if with_pixels and self.imagery else {}
        return CrownData(features, pixels, np.asarray(self.crowns.height[rows]))

    @property
    def features_key(self) -> str:
        """A model from elsewhere depends on the crowns' features, and not on the labels."""
        return digest([part.key for part in (self.survey, self.imagery) if part is not None])

    @cached_property
    def sample_positions(self) -> Array:
        """The labels that training sees: all with a class and data, the excluded ones marked."""
        unseen = np.isin(self.labels.rows, self.imagery.uncovered if self.imagery else ())
        return np.flatnonzero((self.labels.label != "") & ~unseen)

    @cached_property
    def training_key(self) -> str:
        """Changes when anything but the model settings would change what is learnt."""
        labels, chosen = self.labels, self.sample_positions
        columns = labels.rows, labels.label, labels.plot, labels.test, labels.verdict == "exclude"
        parts = [column[chosen].tolist() for column in columns]
        # Added only where they say something, so that runs of format 1 keep their keys.
        if (labels.reference != labels.label)[chosen].any() or labels.cleared:
            parts.append([labels.reference[chosen].tolist(), labels.cleared])
        return digest(self.features_key, *parts)

    @cached_property
    def matches_key(self) -> str:
        """Changes when a field tree's fit to its crown would change its label's suspicion."""
        return digest(
            evidence_factor(self.labels.evidence)[self.sample_positions].round(2).tolist()
        )

    def training_set(self) -> TrainingSet:
        labels, chosen, crowns = self.labels, self.sample_positions, self.crowns
        rows = labels.rows[chosen]
        unlabelled = np.ones(len(crowns), bool)
        unlabelled[rows] = False
        return TrainingSet(
            data=self.crown_data(rows, with_pixels=True),
            labels=labels.label[chosen],
            groups=labels.plot[chosen],
            xy=np.column_stack([crowns.x[rows], crowns.y[rows]]),
            height=np.asarray(crowns.height[rows]),
            excluded=labels.verdict[chosen] == "exclude",
            test=labels.test[chosen] if self.sources.is_test.any() else None,
            original=labels.reference[chosen],
            cleared=labels.cleared,
            evidence=MatchEvidence(*(values[chosen] for values in vars(labels.evidence).values())),
            unlabelled=lambda: self.crown_data(np.flatnonzero(unlabelled)).features,
        )


def make_state(
    sources: Sources,
    survey: CrownMap | None,
    imagery: "Imagery | None",
    store: Store,
    settings: LabelSettings,
    earlier: State | None = None,
) -> State:
    """An `earlier` state saves searching the crowns that it had too."""
    if earlier and earlier.survey is survey:
        locator, area, numbering = earlier.file_labels.locator, earlier.area, earlier.numbering
    elif survey:
        locator, area = _locator(survey, earlier), Area(survey.frame, survey.bounds)
        boxes = survey.crowns.outlines.boxes
        numbering = fingerprint(boxes.tobytes())[:20] if survey.manifest.given else ""
    else:
        locator, area, numbering = Locator(Crowns.empty()), Area(), ""
    trees = moved_trees(sources.trees, store)
    files = label_from_files(sources, trees, locator, settings)
    files = replace(files, warnings=files.warnings + unused_moves(sources.trees, store))
    labels = resolve_labels(files, store, area, settings)
    return State(sources, survey, imagery, trees, files, labels, area, numbering)


def _locator(survey: CrownMap, earlier: State | None) -> Locator:
    if earlier and earlier.survey and (boxes := survey.edited_since(earlier.survey)) is not None:
        return earlier.file_labels.locator.after_edits(survey.crowns, boxes)
    return Locator(survey.crowns)
