"""The image features of every crown."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from treespecies_app.cache.workers import in_order
from treespecies_app.core.arrays import Array
from treespecies_app.core.pixels import CrownPixels
from treespecies_app.core.settings import Settings
from treespecies_app.core.table import FeatureTable
from treespecies_app.features.image.shape import shape_features
from treespecies_app.features.registry import FEATURE_SETS
from treespecies_app.formats.images.source import ImageSource
from treespecies_app.imagery.cutting import FINEST_TEXTURE, blocks, no_pixels, read_crowns
from treespecies_app.survey.crown_map import CrownMap


def source_features(source: ImageSource, pixels: CrownPixels, settings: Settings) -> FeatureTable:
    sets = [entry.load() for entry in FEATURE_SETS if entry.needs == "image"]
    table = FeatureTable.side_by_side([compute(pixels, settings.imagery) for compute in sets])
    return replace(table, names=tuple(f"{source.name}_{name}" for name in table.names))


def feature_names(source: ImageSource, settings: Settings) -> FeatureTable:
    """The source's table, without rows."""
    return source_features(source, no_pixels(source, FINEST_TEXTURE), settings)


def outline_features(survey: CrownMap, rows: Array, settings: Settings) -> FeatureTable:
    """The shape set when it is asked for without LiDAR; with LiDAR the survey computes it."""
    asked = [name.strip() for name in settings.features.extra_features.split(",")]
    if "shape" not in asked or "shape" in survey.features.sets:
        return FeatureTable((), (), np.empty((len(rows), 0), np.float32))
    return shape_features(survey.grown_outlines(rows).shapes())


def read_features(
    source: ImageSource,
    survey: CrownMap,
    rows: Array,
    settings: Settings,
    on_crowns: Callable[[int], None],
) -> Array:
    """(rows, features), NaN for crowns that the image misses. `on_crowns` counts those done."""

    def read(group: Array) -> Array:
        pixels = read_crowns(source, survey, rows[group], FINEST_TEXTURE)
        return source_features(source, pixels, settings).values

    groups = blocks(survey, rows, source.lattice(FINEST_TEXTURE).cell, len(source.bands))
    values = np.empty((len(rows), len(feature_names(source, settings).names)), np.float32)
    for group, found in zip(
        groups, in_order(read, groups, settings.computing.workers), strict=True
    ):
        values[group] = found
        on_crowns(len(group))
    return values
