"""Outlines for crowns that edits have left in pieces, round another crown or beside a drawn one."""

import numpy as np
import shapely
from scipy import ndimage

from treespecies_app.canopy.cells import cell_centres
from treespecies_app.canopy.editable_crowns import EditableCrowns
from treespecies_app.canopy.flood import FREE
from treespecies_app.core.arrays import Array
from treespecies_app.core.frame import Bounds

_TOUCHING = np.ones((3, 3), bool)  # as in a traced ring, cells that meet at a corner are joined
_BRIDGE = 2  # cells; pieces are joined over a gap of twice that, where no other crown lies


def edited_outlines(canvas: EditableCrowns) -> dict[int, shapely.Geometry]:
    """For the crowns that were not drawn, and whose one ring or hull would cover a neighbour."""
    near = set(canvas.changed)
    for shape in canvas.drawn.values():
        beside = canvas.cells_in(Bounds(*shape.bounds).grown(canvas.grid.cell))
        near.update(canvas.labels.flat[beside].ravel().tolist())
    drawn, outlines = shapely.union_all(list(canvas.drawn.values())), {}
    for crown in near - {FREE, *canvas.drawn}:
        top = canvas.apex[crown, :2]
        if np.isnan(top).any() or not len(cells := canvas.cells_of(crown)):
            continue
        centres = shapely.multipoints(np.column_stack(cell_centres(canvas.grid, cells)))
        parts = shapely.get_parts(_in_pieces(canvas, crown, Bounds(*centres.bounds)) - drawn)
        # A drawn outline runs through cells, and may cut off slivers that hold none.
        outline = shapely.union_all(parts[shapely.intersects(parts, centres)])
        if shapely.intersects_xy(outline, *top) and not outline.equals(_ring(canvas, cells)):
            outlines[crown] = outline
    return outlines


def _in_pieces(canvas: EditableCrowns, crown: int, bounds: Bounds) -> shapely.Geometry:
    window = canvas.cells_in(bounds.grown(_BRIDGE * canvas.grid.cell))
    labels = canvas.labels.flat[window]
    own, pieces = labels == crown, []
    if len(_pieces(own)) > 1:
        own |= ndimage.binary_closing(own, _TOUCHING, _BRIDGE) & (labels == FREE)
    for piece in _pieces(own):
        others = ndimage.binary_fill_holes(piece) & ~own & (labels != FREE)
        holes = [_ring(canvas, window[hole]) for hole in _pieces(others)]
        pieces.append(_ring(canvas, window[piece]).difference(shapely.union_all(holes)))
    return shapely.union_all(pieces)


def _pieces(mask: Array) -> list[Array]:
    numbers, count = ndimage.label(mask, _TOUCHING)
    return [numbers == number for number in range(1, count + 1)]


def _ring(canvas: EditableCrowns, cells: Array) -> shapely.Geometry:
    return canvas.ring(cells, canvas.plan.is_smooth)
