"""What to look at when checking labels."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import row_of_id
from treespecies_app.core.table import FeatureTable
from treespecies_app.project.crown_table import sample_table
from treespecies_app.project.project import Project

SUSPICIOUS = 0.5


def is_suspect(samples: dict[str, Array]) -> Array:
    """Which rows of `sample_table` are in doubt and still wait for a decision."""
    doubted = samples["flagged"] | (samples["suspicion"] >= SUSPICIOUS)
    return np.asarray(doubted & (samples["verdict"] == ""))


def suspects(project: Project) -> Array:
    """Crown rows to review: the flagged ones, then the most suspicious first."""
    samples = sample_table(project)
    order = np.lexsort((-np.nan_to_num(samples["suspicion"]), ~samples["flagged"]))
    return np.asarray(row_of_id(samples["crown_id"][order[is_suspect(samples)[order]]]))


def typical_crowns(samples: dict[str, Array], name: str, like: int, count: int) -> Array:
    """Rows of trusted crowns of a class, as near as may be in height to the sample `like`."""
    rows = row_of_id(samples["crown_id"])
    usable = (samples["class"] == name) & (samples["verdict"] != "exclude") & (rows != rows[like])
    members = np.flatnonzero(usable & ~samples["flagged"])
    by_trust = members[np.argsort(samples["suspicion"][members], kind="stable")]
    trusted = by_trust[: max(count, len(members) // 2)]
    gap = np.abs(samples["height"][trusted] - samples["height"][like])
    return np.asarray(rows[trusted[np.argsort(gap, kind="stable")[:count]]])


def main_axes(features: FeatureTable) -> Array:
    """The first two principal components. Labels play no part, so a wrong one can stand out."""
    values = np.ma.masked_invalid(features.values.astype(float))
    scaled = ((values - values.mean(axis=0)) / values.std(axis=0)).filled(0).clip(-4, 4)
    _, vectors = np.linalg.eigh(scaled.T @ scaled)
    return np.pad(scaled @ vectors[:, :-3:-1], ((0, 0), (0, max(0, 2 - len(vectors)))))


def full_reason(sample: Mapping[str, Any]) -> str:
    """Why a row of `sample_table` is in doubt, and why its prediction may name a third species."""
    predicted, likeliest = sample["predicted"], sample["suggested"]
    if likeliest and predicted and predicted != likeliest:
        return (
            f"{sample['reason']} It is predicted as {predicted}, as rare species get more weight."
        )
    return str(sample["reason"])
