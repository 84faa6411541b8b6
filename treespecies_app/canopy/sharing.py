"""Cells handed from crown to crown when a top is added or removed, leaving other outlines be."""

import math

import numpy as np
from scipy import ndimage

from treespecies_app.canopy.flood import FREE
from treespecies_app.canopy.plan import CrownPlan
from treespecies_app.canopy.segmentation import highest_cell
from treespecies_app.core.arrays import Array

_LEAST_RADIUS = 1.0  # m
_RADIUS_PER_HEIGHT = 0.15  # where there is no neighbour to go by


def grow_newcomer(
    labels: Array,
    chm: Array,
    x: Array,
    y: Array,
    given: Array,
    apex: Array,
    crown: int,
    plan: CrownPlan,
) -> Array:
    """It takes the `given` cells that are nearer to it than to their own top, and free canopy."""
    own_x, own_y, height = apex[crown]
    distance = np.hypot(x - own_x, y - own_y)
    top = np.unravel_index(distance.argmin(), distance.shape)
    # Only near crowns count, as a tile sees far ones in part.
    near = np.flatnonzero(np.hypot(apex[:, 0] - own_x, apex[:, 1] - own_y) <= plan.max_radius / 2)
    others = np.unique(labels[np.isin(labels, near) & (labels != crown)], return_counts=True)[1]
    usual = math.sqrt(np.median(others) / math.pi) * plan.cell if len(others) else 0.0
    radius = min(max(usual or _RADIUS_PER_HEIGHT * height, _LEAST_RADIUS), plan.max_radius)
    its_own = np.hypot(x - apex[labels, 0], y - apex[labels, 1])
    canopy = (
        (distance <= radius) & (chm >= plan.crown_edge * height) & (chm <= highest_cell(height))
    )
    wanted = np.where(labels == FREE, given | canopy, given & (distance < its_own))
    pieces = ndimage.label((wanted & (chm >= plan.lowest_return)) | (labels == crown))[0]
    labels = np.where(pieces == pieces[top], crown, labels)
    for host in np.setdiff1d(labels[given], [FREE, crown]):
        # What it cuts off from the host's top goes with it, so that both stay in one piece.
        pieces = ndimage.label(labels == host)[0]
        kept = pieces.flat[np.where(labels == host, its_own, np.inf).argmin()]
        cut_off = (pieces > 0) & (pieces != kept)
        if (ndimage.binary_dilation(cut_off) & (labels == crown)).any():
            labels[cut_off] = crown
    return labels


def absorb(
    labels: Array,
    chm: Array,
    x: Array,
    y: Array,
    freed: Array,
    apex: Array,
    fixed: set[int],
    plan: CrownPlan,
) -> Array:
    """Neighbours spread into the `freed` cells that could be part of them, a cell at a time."""
    labels, freed = labels.copy(), freed.copy()
    while freed.any():
        count, around = freed.sum(), np.pad(labels, 1, constant_values=FREE)
        for beside in (around[:-2, 1:-1], around[1:-1, :-2], around[1:-1, 2:], around[2:, 1:-1]):
            crown = beside[freed]
            top_x, top_y, height = apex[crown].T
            fits = (crown != FREE) & ~np.isin(crown, list(fixed))
            fits &= (chm[freed] >= plan.crown_edge * height) & (chm[freed] <= highest_cell(height))
            fits &= np.hypot(x[freed] - top_x, y[freed] - top_y) <= plan.max_radius
            labels[freed] = np.where(fits, crown, FREE)
            freed[freed] = ~fits
        if freed.sum() == count:
            break
    return labels
