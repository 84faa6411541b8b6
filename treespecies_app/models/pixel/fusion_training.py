"""Training of `fusion`. Masks, decompositions and selection all see the fold's crowns only."""

from dataclasses import replace
from functools import partial

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.learning import CrownData
from treespecies_app.core.pixels import PAPER_RADIUS, CrownPixels
from treespecies_app.core.table import FeatureTable
from treespecies_app.models.forest import Forest, grow
from treespecies_app.models.growers import Grower, breiman, randomised
from treespecies_app.models.pixel.choice import FEWEST_SPECTRAL_BANDS, as_in_paper, richest_source
from treespecies_app.models.pixel.discriminant import SpectralDiscriminant, fit_spectral
from treespecies_app.models.pixel.feature_sets import SET_NAMES, fit_sensor_sets
from treespecies_app.models.pixel.fusion import Fusion, PixelFeatures, fused, with_scores
from treespecies_app.models.pixel.gaps import with_fallback
from treespecies_app.models.pixel.masks import Masks, fit_masks, pure
from treespecies_app.models.pixel.selection import (
    HalfSplitScorer,
    Selected,
    select_within,
    stack_sets,
)
from treespecies_app.models.training_fold import Fit, TrainingFold, widen

TREES = 1000
_FEWEST_PIXELS = 5  # per crown
_FEWEST_TREES, _LEAST_SHARE = 6, 0.01  # of a class that is not "other"
_SAMPLE = 2000  # pixels for the decompositions, for selection, and for each tree
_LEAF = 6
_MOST_PIXELS = 30_000


def fit(train_fold: TrainingFold) -> Fit:
    source = richest_source(train_fold)
    if source is None:
        cause = "The images cover labelled crowns of fewer than two species."
        raise Refusal("fusion", cause, "Label crowns on the image, or choose another classifier.")
    raw, progress = train_fold.data.pixels[source], train_fold.progress
    radius = train_fold.settings.fusion_radius or crown_scaled_radius(raw)
    masks, pixels = _training_pixels(train_fold, fused(raw, progress, radius))
    spectral, unseen, literal = None, pixels, as_in_paper(train_fold.settings)
    if raw.values.shape[1] >= FEWEST_SPECTRAL_BANDS and not literal:
        spectral, pixels, unseen = _on_axes(train_fold, source, pixels)
    grouped = np.arange(train_fold.class_count)
    if literal:
        grouped = group_rare(train_fold.classes, train_fold.codes, pixels.counts)
    classes, codes = np.unique(grouped[train_fold.codes[pixels.crown]], return_inverse=True)
    folds = train_fold.folds[pixels.crown]
    features, sets, steps = _choose_features(train_fold, pixels, codes, folds)

    names = [str(column) for column in features.columns]
    data = CrownData(FeatureTable.of("pixel", names, features.of(pixels, progress)))
    unseen_data = (
        CrownData(replace(data.features, values=features.of(unseen, progress)))
        if spectral
        else None
    )
    titles = tuple(train_fold.classes[code] for code in classes)
    of_pixels = replace(
        train_fold, data=data, codes=codes, classes=titles, folds=folds, unseen_data=unseen_data
    )
    grown = grow(of_pixels, _grower(codes, len(names), literal), TREES, "")
    assert isinstance(grown.classifier, Forest)
    fusion = Fusion(
        source, masks, features, grown.classifier, classes, train_fold.class_count, radius, spectral
    )

    pooled = [name for code, name in enumerate(train_fold.classes) if grouped[code] != code]
    method = (
        f"a class-weighted forest of {TREES} trees on {len(codes):,} pure, sunlit pixels and "
        f"{len(names)} features chosen from {len(sets)} sets, with a vote per crown; "
        f"neighbourhoods reach {radius:g} m"
        + ", and the bands were projected onto discriminant axes"
        * bool(spectral)
    )
    if pooled:
        other = train_fold.classes[grouped[train_fold.classes.index(pooled[0])]]
        method += f"; {', '.join(pooled)} had too few trees or pixels and joined {other}"
    details = {"fusion_sets": _listed(sets), "fusion_stacking": _listed(steps)}
    held_out = fusion.vote(pixels, grown.held_out)
    answers = partial(fusion.pixel_answers, progress=train_fold.progress)
    return with_fallback(
        train_fold, Fit(fusion, held_out, method, details=details, pixel_answers=answers)
    )


def _grower(codes: Array, width: int, literal: bool) -> Grower:
    weights = _inverse_frequency(codes)
    if literal:
        return breiman(weights, min_samples_leaf=3, max_samples=min(1.0, _SAMPLE / len(codes)))
    return randomised(weights, max(width // 3, 2), _LEAF, _SAMPLE)


def crown_scaled_radius(pixels: CrownPixels) -> float:
    """Half the typical crown's radius; in steps, so that folds share the pixels that they read."""
    typical = np.sqrt(np.median(pixels.counts[pixels.counts > 0]) / np.pi) * pixels.cell
    return float(np.clip(np.rint(typical) / 2, 0.5, PAPER_RADIUS))


def _on_axes(
    train_fold: TrainingFold, source: str, pixels: CrownPixels
) -> tuple[SpectralDiscriminant, CrownPixels, CrownPixels]:
    """The discriminant, the pixels by its scores, and by those of one that never saw their fold."""
    spectral = fit_spectral(train_fold, source).classifier
    assert isinstance(spectral, SpectralDiscriminant)
    own = spectral.pixel_scores(pixels)
    held_out, seen = own.copy(), train_fold.data.pixels[source].counts > 0
    for known, unseen in train_fold.splits():
        if seen[known].any():
            part, chosen = (
                fit_spectral(train_fold.take(known), source).classifier,
                np.isin(pixels.crown, unseen),
            )
            assert isinstance(part, SpectralDiscriminant)
            present = np.unique(train_fold.codes[known])
            held_out[chosen] = widen(part.pixel_scores(pixels.where(chosen)), present, own.shape[1])
    return spectral, with_scores(pixels, own), with_scores(pixels, held_out)


def group_rare(classes: tuple[str, ...], codes: Array, pixel_counts: Array) -> Array:
    """The class that each class is learnt as. Rare ones join `Other`, else the largest of them."""
    trees = np.bincount(codes[pixel_counts > 0], minlength=len(classes))
    pixels = np.bincount(codes, pixel_counts, len(classes))
    rare = (trees < _FEWEST_TREES) | (pixels < _LEAST_SHARE * pixels.sum())
    named = [code for code, name in enumerate(classes) if name.casefold() == "other"]
    other = named[0] if named else np.argmax(np.where(rare, pixels, -1))
    grouped = np.where(rare, other, np.arange(len(classes)))
    return grouped if len(set(grouped[trees > 0])) > 1 else np.arange(len(classes))


def _training_pixels(train_fold: TrainingFold, pixels: CrownPixels) -> tuple[Masks, CrownPixels]:
    keep = pure(pixels, train_fold.codes)
    masks = fit_masks(pixels.extras["blue"][keep if keep.any() else ...], train_fold.settings)
    pixels = pixels.where(keep & masks.passed(pixels))
    pixels = pixels.where(pixels.counts[pixels.crown] >= _FEWEST_PIXELS)
    if len(set(train_fold.codes[pixels.counts > 0])) < 2:
        raise Refusal(
            "fusion",
            f"No two species have a crown with {_FEWEST_PIXELS} pure, sunlit, green pixels.",
            "Lower the lowest NDVI, use a finer image, or choose another classifier.",
        )
    return masks, pixels.where(_sample(pixels, train_fold, _MOST_PIXELS))


def _sample(pixels: CrownPixels, train_fold: TrainingFold, size: int) -> Array:
    """Marks about `size` pixels, drawn as evenly from the classes as their numbers allow."""
    codes = train_fold.codes[pixels.crown]
    random = np.random.default_rng(train_fold.settings.seed)
    keep = np.zeros(len(codes), bool)
    keep[np.argsort(random.random(len(codes)) * np.bincount(codes)[codes])[:size]] = True
    return keep


def _choose_features(
    train_fold: TrainingFold, pixels: CrownPixels, codes: Array, folds: Array
) -> tuple[PixelFeatures, list[Selected], list[Selected]]:
    chosen, progress = _sample(pixels, train_fold, _SAMPLE), train_fold.progress
    sample, codes = pixels.where(chosen), codes[chosen]
    sensors = {"image": fit_sensor_sets(sample.values, progress)}
    if "lidar" in sample.extras:
        sensors["LiDAR"] = fit_sensor_sets(sample.extras["lidar"], progress)
    widths = {f"{part} {name}": len(s.centre) for name, s in sensors.items() for part in SET_NAMES}
    features = PixelFeatures(
        sensors["image"], sensors.get("LiDAR"), np.arange(sum(widths.values()))
    )
    half = np.unique(folds[chosen], return_inverse=True)[1] % 2 == 0
    values, weights = features.of(sample, progress), _inverse_frequency(codes)
    judge = HalfSplitScorer(values, codes, weights, half, train_fold.settings.seed, progress)
    spans = np.split(features.columns, np.cumsum(list(widths.values()))[:-1])
    sets = [select_within(judge, n, span.tolist()) for n, span in zip(widths, spans, strict=True)]
    steps = stack_sets(judge, sets)
    return replace(features, columns=np.concatenate([s.columns for s in steps])), sets, steps


def _inverse_frequency(codes: Array) -> Array:
    counts = np.bincount(codes)
    return np.asarray(len(codes) / np.count_nonzero(counts) / np.maximum(counts, 1))


def _listed(sets: list[Selected]) -> list[dict[str, object]]:
    return [{"set": s.name, "features": len(s.columns), "inner_f1": s.f1} for s in sets]
