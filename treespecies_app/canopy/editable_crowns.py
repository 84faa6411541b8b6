"""A tile's crowns while they are being edited."""

from dataclasses import replace

import numpy as np
import shapely

from treespecies_app.canopy.cells import cell_centres, cell_numbers
from treespecies_app.canopy.filters import dilate, smooth
from treespecies_app.canopy.flood import FREE
from treespecies_app.canopy.outlines import outline_cells
from treespecies_app.canopy.plan import CrownPlan
from treespecies_app.canopy.registry import TREE_IDS
from treespecies_app.canopy.segmentation import crown_limits, grow
from treespecies_app.canopy.segments import Segments
from treespecies_app.canopy.sharing import absorb, grow_newcomer
from treespecies_app.canopy.surfaces import Surfaces
from treespecies_app.core.arrays import Array
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Grid

Place = tuple[float, float]
_BLOCKED = -2


class EditableCrowns:
    """Crowns keep their numbers; a removed one has no apex (NaN), which no tile owns."""

    def __init__(self, segments: Segments, surfaces: Surfaces, plan: CrownPlan) -> None:
        self.plan, self.grid, self.chm = plan, surfaces.chm.grid, surfaces.chm.values
        self.labels = segments.labels.copy()
        self.apex = np.column_stack([segments.x, segments.y, segments.height])
        self.shaped: set[int] = set()  # by the user: these never regrow for a neighbour's sake
        self.changed: set[int] = set()
        self.drawn: dict[int, shapely.Geometry] = {}
        self._segments, self._surfaces = segments, surfaces
        self._canopy = smooth(self.chm, plan.smoothing / plan.cell)
        self._freed = np.empty(0, int)  # by the crown that was removed last

    def cell_at(self, place: Place) -> int:
        """The cell's number, or -1 where there is no data."""
        cell = int(cell_numbers(self.grid, *np.array([place], float).T.copy())[0])
        return cell if cell >= 0 and not np.isnan(self.chm.flat[cell]) else -1

    def top_near(self, place: Place, within: float) -> int:
        """The crown with the nearest apex, or -1."""
        distance = np.hypot(*(self.apex[:, :2] - place).T)
        return int(np.nanargmin(distance)) if (distance <= within).any() else -1

    def cells_in(self, bounds: Bounds) -> Array:
        """The numbers of the cells that cover `bounds`, as a raster."""
        part, grid = Grid.covering(bounds, self.grid.cell), self.grid
        top, left = grid.north_index - part.north_index, part.west_index - grid.west_index
        rows = np.arange(*np.clip([top, top + part.rows], 0, grid.rows))
        columns = np.arange(*np.clip([left, left + part.columns], 0, grid.columns))
        return rows[:, None] * grid.columns + columns

    def apex_cells(self, crowns: Array | slice = slice(None)) -> Array:
        return cell_numbers(self.grid, *self.apex[crowns, :2].T.copy())

    def cells_of(self, crown: int) -> Array:
        cells = self._around(self.apex[crown, :2])
        return cells[self.labels.flat[cells] == crown]

    def ring(self, cells: Array, smooth: bool) -> shapely.Geometry:
        """One polygon round these cells, given in rising order."""
        offsets = np.array([0, len(cells)])
        return outline_cells(cells, offsets, self.grid, False, smooth)[0].shapes()[0]

    def add(self, cell: int) -> int:
        """A new crown with its apex in this cell."""
        self.apex = np.vstack([self.apex, np.full(3, np.nan)])
        self.set_apex(len(self.apex) - 1, cell)
        return len(self.apex) - 1

    def set_apex(self, crown: int, cell: int) -> None:
        self.apex[crown] = *cell_centres(self.grid, np.array(cell)), self.chm.flat[cell]
        self.paint(np.array([cell]), crown)

    def remove(self, crown: int) -> Array:
        """Returns the cells that it held."""
        cells = self.cells_of(crown)
        self.paint(cells, FREE)
        self._freed = cells
        self.changed.add(crown)
        self.apex[crown] = np.nan
        return cells

    def paint(self, cells: Array, crown: int) -> None:
        for changed in {crown, *self.labels.flat[cells].tolist()} - {FREE}:
            self.changed.add(changed)
            self.drawn.pop(changed, None)
        self.labels.flat[cells] = crown

    def regrow(self, place: Place, cells: Array, newcomer: int = FREE) -> None:
        """Grow anew the crowns on or beside `cells`, in the room that the others leave."""
        window = self._around(place)
        if self.plan.segmenter in ("learned", TREE_IDS.name):
            return self._share(window, cells, newcomer)
        labels = self.labels.flat[window]
        crowns = np.setdiff1d(labels[dilate(np.isin(window, cells), 2)], [FREE, *self.shaped])
        crowns = crowns[np.hypot(*(self.apex[crowns, :2] - place).T) <= 2 * self.plan.max_radius]
        tops = self.apex_cells(crowns)
        # A 3D crown whose apex is hidden under another stays as it is.
        visible = np.isin(tops, window) & (self.labels.flat[tops] == crowns)
        crowns, tops = crowns[visible][np.argsort(tops[visible])], np.sort(tops[visible])
        room = np.isin(labels, [FREE, *crowns])
        tops = np.searchsorted(window.ravel(), tops)
        grown = np.append(crowns, FREE)[self._grow(window, room, tops, self.plan)]
        if newcomer != FREE:
            # A top without a valley around it gets next to nothing from a watershed.
            nearest = self._grow(window, room, tops, replace(self.plan, segmenter="dalponte"))
            grown[np.append(crowns, FREE)[nearest] == newcomer] = newcomer
        self.labels.flat[window[room]] = grown
        self.changed.update(crowns.tolist())

    def segments(self) -> Segments:
        x, y, height = self.apex.T
        attributes = {
            name: np.append(values, np.full(len(x) - len(values), np.nan))
            for name, values in self._segments.attributes.items()
        }
        edited = Segments(self.labels, x, y, height, attributes=attributes)
        if self._segments.of_points is None:
            return edited
        # The returns of changed 3D crowns go to whichever changed crown now covers them.
        points, before, changed = self._surfaces.points, self._segments.of_points, [*self.changed]
        above = self.labels.ravel()[cell_numbers(self.grid, points.x, points.y)]
        after = np.where(np.isin(above, changed), above, np.int32(FREE))
        return replace(edited, of_points=np.where(np.isin(before, [FREE, *changed]), after, before))

    def _share(self, window: Array, cells: Array, newcomer: int) -> None:
        """For crowns that no rule grew: only the cells concerned change hands."""
        before = self.labels.flat[window]
        labels, chm = before.copy(), self.chm.flat[window]
        x, y = cell_centres(self.grid, window)
        given = np.isin(window, cells)
        if newcomer != FREE:
            labels = grow_newcomer(labels, chm, x, y, given, self.apex, newcomer, self.plan)
        if self.plan.has_heights:
            freed = given & (labels == FREE) & np.isin(window, self._freed)
            labels = absorb(labels, chm, x, y, freed, self.apex, self.shaped, self.plan)
        for crown in np.unique(labels[labels != before]).tolist():
            self.paint(window[(labels == crown) & (labels != before)], crown)

    def _grow(self, window: Array, room: Array, tops: Array, plan: CrownPlan) -> Array:
        labels = np.where(room, FREE, _BLOCKED).astype(np.int32)
        chm, canopy = self.chm.flat[window], self._canopy.flat[window]
        grow(chm, canopy, labels, tops, plan, crown_limits(chm, canopy, tops, plan))
        return labels[room]

    def _around(self, place: Place | Array) -> Array:
        return self.cells_in(
            Bounds(*place, *place).grown(self.plan.widest_crown + self.plan.max_radius)
        )
