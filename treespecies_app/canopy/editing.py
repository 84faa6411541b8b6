"""The user's changes to the crowns, replayed in order on whatever a crown method found.

Each kind of edit returns the apexes that it concerned, or nothing when it no longer fits; an edit
that does not fit changes nothing.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np
import shapely
import shapely.ops

from treespecies_app.canopy.cells import cell_centres, extent_of
from treespecies_app.canopy.editable_crowns import EditableCrowns, Place
from treespecies_app.canopy.edited_outlines import edited_outlines
from treespecies_app.canopy.flood import FREE
from treespecies_app.canopy.plan import CrownPlan
from treespecies_app.canopy.segments import Segments
from treespecies_app.canopy.surfaces import Surfaces
from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import SAME_TOP, CrownEdit
from treespecies_app.core.frame import Bounds

_OVERSHOOT = 1.0  # m added to both ends of a cutting line, which may stop just short of the edge
_SLIVER = 0.1  # a smaller share of a crown is not split off: the line only grazed it


@dataclass(frozen=True)
class Edited:
    segments: Segments
    drawn: dict[int, shapely.Geometry] = field(default_factory=dict)  # by crown
    outlines: dict[int, shapely.Geometry] = field(default_factory=dict)  # in place of traced ones
    applied: tuple[int, ...] = ()  # the edits that fitted crowns of the tile


def apply_edits(
    segments: Segments,
    surfaces: Surfaces,
    owned: Bounds,
    plan: CrownPlan,
    edits: Sequence[CrownEdit],
) -> Edited:
    if not edits:
        return Edited(segments)
    canvas, applied = EditableCrowns(segments, surfaces, plan), []
    for edit in sorted(edits, key=lambda edit: edit.number):
        change, fewest = _KINDS[edit.kind]
        if len(edit.places) >= fewest and np.isfinite(edit.places).all():
            concerned = change(canvas, edit.places)
            if any(owned.contains(x, y) for x, y in concerned):
                applied.append(edit.number)
    # Crowns that were grown in 3D do lie over one another.
    outlines = edited_outlines(canvas) if segments.of_points is None else {}
    return Edited(canvas.segments(), canvas.drawn, outlines | canvas.drawn, tuple(applied))


def _add_top(canvas: EditableCrowns, places: Sequence[Place]) -> list[Place]:
    if not _has_canopy(canvas, places[0]):
        return []
    crown, cells = _plant(canvas, places[0])
    canvas.regrow(places[0], cells, crown)
    return _apexes(canvas, [crown])


def _remove_top(canvas: EditableCrowns, places: Sequence[Place]) -> list[Place]:
    crown = canvas.top_near(places[0], SAME_TOP)
    if crown == FREE:
        return []
    apexes = _apexes(canvas, [crown])
    canvas.regrow(places[0], canvas.remove(crown))
    return apexes


def _move_top(canvas: EditableCrowns, places: Sequence[Place]) -> list[Place]:
    # A tile may see only one end of a long move, and then takes the other end to fit.
    old, new = places[:2]
    sees_old, sees_new = (canvas.grid.bounds.contains(*place) for place in (old, new))
    crown = canvas.top_near(old, SAME_TOP)
    if (sees_old and crown == FREE) or (sees_new and not _has_canopy(canvas, new)):
        return []
    apexes, cells = [], np.empty(0, int)
    if sees_old:
        apexes, cells = _apexes(canvas, [crown]), canvas.remove(crown)
    if sees_new:
        crown, around = _plant(canvas, new)
        canvas.regrow(new, np.concatenate([cells, around]), crown)
    if sees_old and math.dist(old, new) > canvas.plan.max_radius:
        canvas.regrow(old, cells)
    return apexes


def _plant(canvas: EditableCrowns, place: Place) -> tuple[int, Array]:
    """The crown of a top at this place, and the cells on which crowns must regrow for it."""
    crown, cell = canvas.top_near(place, 1.5 * canvas.grid.cell), canvas.cell_at(place)
    if crown != FREE:
        return crown, np.empty(0, int)
    cells = canvas.cells_in(Bounds(*place, *place).grown(SAME_TOP)).ravel()
    if (host := int(canvas.labels.flat[cell])) != FREE:
        cells = np.concatenate([cells, canvas.cells_of(host)])
        canvas.shaped.discard(host)
    return canvas.add(cell), cells


def _merge(canvas: EditableCrowns, places: Sequence[Place]) -> list[Place]:
    crowns = sorted({_crown_at(canvas, place) for place in places})
    if FREE in crowns:
        return []
    cells = np.concatenate([canvas.cells_of(crown) for crown in crowns])
    if not _fits_buffer(canvas, np.column_stack(cell_centres(canvas.grid, cells))):
        return []
    tallest = max(crowns, key=lambda crown: tuple(canvas.apex[crown, ::-1]))
    for crown in set(crowns) - {tallest}:
        canvas.remove(crown)
    canvas.paint(cells, tallest)
    canvas.shaped.add(tallest)
    return _apexes(canvas, [tallest])


def _split(canvas: EditableCrowns, places: Sequence[Place]) -> list[Place]:
    path = np.array([place for place, _ in groupby(places)])
    if len(path) < 2:
        return []
    near = canvas.cells_in(extent_of(*path.T)).ravel()
    centres = shapely.points(*cell_centres(canvas.grid, near))
    near = near[shapely.dwithin(shapely.LineString(path), centres, canvas.grid.cell)]
    for end, before in ((0, 1), (-1, -2)):
        path[end] += (path[end] - path[before]) * _OVERSHOOT / math.dist(path[end], path[before])
    line, concerned = shapely.LineString(path), []
    for crown in np.setdiff1d(canvas.labels.flat[near], [FREE]).tolist():
        pieces = _pieces(canvas, canvas.cells_of(crown), line)
        apex = canvas.apex_cells()[crown]
        if len(pieces) > 1:
            keeper = next((i for i, piece in enumerate(pieces) if apex in piece), None)
            if keeper is None:
                canvas.set_apex(crown, _highest(canvas, pieces[0]))
            del pieces[keeper or 0]
            parts = [crown, *(_shape_crown(canvas, piece) for piece in pieces)]
            canvas.shaped.add(crown)
            concerned += _apexes(canvas, parts)
    return concerned


def _draw(canvas: EditableCrowns, places: Sequence[Place]) -> list[Place]:
    valid = shapely.make_valid(shapely.Polygon(places), method="structure", keep_collapsed=False)
    if valid.is_empty or not _fits_buffer(canvas, np.array(places)):
        return []
    shape = max(shapely.get_parts(valid), key=lambda part: part.area)
    cells = _inside(canvas, canvas.cells_in(Bounds(*shape.bounds)).ravel(), shape)
    if np.isnan(canvas.chm.flat[cells]).all():
        return []
    covered = np.isin(canvas.apex_cells(), cells)
    for crown in np.flatnonzero(covered).tolist():
        canvas.remove(crown)
    earlier = dict(canvas.drawn)
    crown = _shape_crown(canvas, cells)
    canvas.drawn = earlier | {crown: shape}
    return _apexes(canvas, [crown])


def _pieces(canvas: EditableCrowns, cells: Array, line: shapely.LineString) -> list[Array]:
    """The cells on each side of a line that passes right through them."""
    outline = canvas.ring(cells, smooth=False)
    pieces, rest = [], cells
    for part in shapely.ops.split(outline, line).geoms:
        piece = _inside(canvas, rest, part)
        rest = np.setdiff1d(rest, piece)
        if len(piece) >= _SLIVER * len(cells) and not np.isnan(canvas.chm.flat[piece]).all():
            pieces.append(piece)
    return pieces


def _shape_crown(canvas: EditableCrowns, cells: Array) -> int:
    crown = canvas.add(_highest(canvas, cells))
    canvas.paint(cells, crown)
    canvas.shaped.add(crown)
    return crown


def _crown_at(canvas: EditableCrowns, place: Place) -> int:
    crown, cell = canvas.top_near(place, canvas.grid.cell / 2), canvas.cell_at(place)
    return int(canvas.labels.flat[cell]) if crown == FREE and cell >= 0 else crown


def _inside(canvas: EditableCrowns, cells: Array, shape: shapely.Geometry) -> Array:
    return cells[shapely.intersects_xy(shape, *cell_centres(canvas.grid, cells))]


def _highest(canvas: EditableCrowns, cells: Array) -> int:
    return int(cells[np.nanargmax(canvas.chm.flat[cells])])


def _has_canopy(canvas: EditableCrowns, place: Place) -> bool:
    cell = canvas.cell_at(place)
    return cell >= 0 and canvas.chm.flat[cell] >= canvas.plan.lowest_return


def _fits_buffer(canvas: EditableCrowns, places: Array) -> bool:
    """Whether the tile of any apex among these places would see all of them."""
    return not len(places) or np.ptp(places, axis=0).max() <= canvas.plan.widest_crown


def _apexes(canvas: EditableCrowns, crowns: list[int]) -> list[Place]:
    return [(x, y) for x, y in canvas.apex[crowns, :2].tolist()]


_KINDS: dict[str, tuple[Callable[[EditableCrowns, Sequence[Place]], list[Place]], int]] = {
    "add_top": (_add_top, 1),
    "remove_top": (_remove_top, 1),
    "move_top": (_move_top, 2),
    "merge": (_merge, 2),
    "split": (_split, 2),
    "draw": (_draw, 3),
}
