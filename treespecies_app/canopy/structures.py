"""Buildings and power lines, with all that belongs to them: pylons, poles, steeples and sheds."""

import math

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from treespecies_app.canopy.cells import cell_numbers, occupied
from treespecies_app.canopy.chm import highest_returns
from treespecies_app.canopy.filters import dilate, erode
from treespecies_app.canopy.roofs import BUILT_UP, find_roofs
from treespecies_app.canopy.wires import find_wires
from treespecies_app.core.arrays import Array
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Grid
from treespecies_app.core.points import Points

_LOWEST_WIRE = 4.0  # m
_WIRE_REACH, _LARGEST_PYLON = 3, 400  # m; m²
_HIDDEN_WIRE, _WIRE_SLACK = 8.0, 0.35  # m along and beside it
_ELONGATED = 4  # variance along a bundle of wires over that across it
_FEWEST_IN_FOLIAGE = 5  # returns within 2 m, or more where pulses are sparse
_SMALLEST_CROWN = 9  # cells of 1 m that it touches
_HEIGHT_PER_FOOT = 7
_LATTICE, _DENSE = 0.5, 0.8  # the most of the pulses that a pylon stops, in all and on 3 x 3 m
_BODY_CELLS, _LOWEST_SLIVER = 4, 2.0  # of 3 x 3 that a crown fills; m
_FACET, _FACET_REACH, _FACET_ROUGHNESS = 9, 2.5, 0.06  # returns; m; m
_OPAQUE, _FLAT, _TWO_RETURNS, _LARGEST_SHED = 0.05, 0.5, 5.0, 60  # share; m; m; m²


def find_structures(
    points: Points, height: Array, raised: Array, bounds: Bounds, density: float
) -> tuple[Array, Array]:
    """Roofs, and wires. What would be no proof in a forest is proof enough beside a certain one."""
    roofs = find_roofs(points, raised, bounds, density)
    high = raised & (height > _LOWEST_WIRE) & ~roofs
    wires = find_wires(points, high, bounds)
    if not (roofs | wires).any():
        return roofs, wires
    grid = Grid.covering(bounds, 1.0)
    cells = cell_numbers(grid, points.x, points.y)
    near = dilate(occupied(grid, cells[roofs | wires]), BUILT_UP).ravel()[cells] & raised
    if roofs.any():
        wires |= find_wires(points, high & near, bounds, built_up=True)
    if wires.any():
        wires |= _through_crowns(points, wires, high & near)
        wires |= _pylons(points, height, wires, raised & ~roofs, grid, cells)
    wires |= near & _slivers(points, height, roofs | wires, grid, cells)
    if roofs.any():
        roofs |= _facets(points, near & ~wires, roofs)
        wires |= _strays(points, near & ~roofs & ~wires, density)
        roofs |= near & _opaque(points, height, raised & ~roofs & ~wires, grid, cells)
        roofs |= _stubs(raised & ~roofs & ~wires, roofs | wires, grid, cells)
    return roofs, wires


def _through_crowns(points: Points, wires: Array, among: Array) -> Array:
    """A wire goes straight on where it no longer hangs free, and would be a tree's top there."""
    own, rest = (
        np.column_stack([points.x[rows], points.y[rows], points.z[rows]])
        for rows in (wires, among & ~wires)
    )
    own = own[np.lexsort(own.T)]  # so that no tile picks other returns
    own = own[np.unique(np.floor(2 * own), axis=0, return_index=True)[1]]
    first, second = KDTree(own).query_pairs(_HIDDEN_WIRE, output_type="ndarray").T
    steps, spread = own[first] - own[second], np.zeros((len(own), 3, 3))
    for ends in (first, second):
        np.add.at(spread, ends, steps[:, :, None] * steps[:, None])
    variances, axes = np.linalg.eigh(spread)
    is_line = variances[:, 2] > _ELONGATED * variances[:, 1]
    along = np.arange(-_HIDDEN_WIRE, _HIDDEN_WIRE, _WIRE_SLACK)[:, None, None]
    line = KDTree((own[is_line] + along * axes[is_line, :, 2]).reshape(-1, 3))
    found = np.zeros(len(points), bool)
    found[among & ~wires] = np.isfinite(line.query(rest, distance_upper_bound=_WIRE_SLACK)[0])
    return found


def _pylons(
    points: Points, height: Array, wires: Array, among: Array, grid: Grid, cells: Array
) -> Array:
    """What stands alone, reaches up to the wires, and lets most pulses through."""
    rest = among & ~wires
    top = highest_returns(cells[rest], height[rest], *grid.shape)
    lowest = np.full(grid.shape, np.nan, np.float32)
    np.fmin.at(lowest.ravel(), cells[wires], height[wires])
    tall = top > 0.7 * erode(lowest, 3 * _WIRE_REACH)
    regions, count = ndimage.label(dilate(tall, 1))
    region = regions.ravel()[cells]
    touching = np.zeros(count + 1, bool)
    touching[regions[top > erode(lowest, _WIRE_REACH) - 1]] = True
    first = points.return_number == 1
    stops = (rest & (height > _LOWEST_WIRE))[first]
    is_lattice = np.bincount(region[first], stops - _LATTICE, count + 1) < 0
    # A street tree's rim lets pulses through too, but not its middle.
    excess = np.bincount(cells[first], stops - _DENSE, regions.size).reshape(grid.shape)
    is_dense = ndimage.correlate(excess, np.ones((3, 3))) > 0.01
    is_lattice &= np.bincount(regions[is_dense], minlength=count + 1) < _BODY_CELLS
    is_pylon = touching & is_lattice & (np.bincount(regions.ravel()) < _LARGEST_PYLON)
    is_pylon[0] = False
    # The taller a pylon, the wider its feet stand.
    reach = np.where(is_pylon[regions], np.fmax(top / _HEIGHT_PER_FOOT, 1), 0)
    for _ in range(math.ceil(reach.max())):
        reach = np.maximum(reach, dilate(reach, 1) - 0.99)
    return np.asarray((reach > 0).ravel()[cells] & rest)


def _slivers(points: Points, height: Array, built: Array, grid: Grid, cells: Array) -> Array:
    """What is far too narrow for its height: poles, masts and short wires."""
    first = points.return_number == 1
    size = grid.rows * grid.columns
    pulses = np.bincount(cells[first], minlength=size)
    total = np.bincount(cells[first], np.where(built, 0, height)[first], size)
    mean = (total / np.where(pulses > 0, pulses, np.nan)).reshape(grid.shape)
    mean = np.nan_to_num(np.where(np.isnan(mean), dilate(mean, 1), mean))
    body = dilate(ndimage.rank_filter(mean, -_BODY_CELLS, 3), 1)
    return np.asarray((height > np.maximum(2 * body + 1, _LOWEST_SLIVER).ravel()[cells]) & ~built)


def _strays(points: Points, rest: Array, density: float) -> Array:
    """Returns with too few others around for foliage: all that a sparse scan shows of a wire."""
    places = np.column_stack([points.x[rest], points.y[rest], points.z[rest] / 2])
    reach, found = max(2.0, math.sqrt(8 / density)), np.zeros(len(points), bool)
    found[rest] = np.isinf(KDTree(places).query(places, [_FEWEST_IN_FOLIAGE], 0, 2, reach)[0][:, 0])
    return found


def _facets(points: Points, among: Array, roofs: Array) -> Array:
    """Opaque planes that are too small for a grid to find: sheds under trees, porches, dormers."""
    found, rows = np.zeros(len(points), bool), np.flatnonzero(among)
    passes = np.append(points.return_number[rows] < points.return_count[rows], _FACET)
    if not passes[:-1].any():
        return found
    places = np.column_stack([points.x[rows], points.y[rows], points.z[rows]])
    near = KDTree(places).query(places[~roofs[rows]], _FACET, 0, 2, _FACET_REACH)[1]
    near = near[passes[near].sum(axis=1) <= 1]
    around = places[near] - places[near].mean(axis=1, keepdims=True)
    variances = np.linalg.eigvalsh(around.transpose(0, 2, 1) @ around / _FACET)
    found[rows[near[variances[:, 0] < _FACET_ROUGHNESS**2]]] = True
    return found


def _opaque(points: Points, height: Array, rest: Array, grid: Grid, cells: Array) -> Array:
    """What stands alone and lets no pulse go on: steeples, sheds and vehicles."""
    passes = points.return_number < points.return_count
    if np.count_nonzero(passes & rest) <= _OPAQUE * np.count_nonzero(rest) * 4:
        return np.zeros(len(points), bool)
    rows = np.flatnonzero(rest)
    regions, count = ndimage.label(occupied(grid, cells[rows]), np.ones((3, 3)))
    region, numbers = regions.ravel()[cells[rows]], np.arange(count + 1)
    returns = np.bincount(region, minlength=count + 1)
    is_opaque = np.bincount(region, passes[rows], count + 1) < _OPAQUE * returns
    # A scanner cannot tell two returns apart in a low shrub, but a shrub has no flat top.
    top = ndimage.maximum(height[rows], region, numbers)
    is_flat = 2 * np.bincount(region, height[rows] > top[region] - _FLAT, count + 1) > returns
    is_built = is_opaque & (is_flat | (top > _TWO_RETURNS))
    is_built &= np.bincount(regions.ravel()) < _LARGEST_SHED
    return np.asarray(is_built[regions.ravel()[cells]] & rest)


def _stubs(rest: Array, built: Array, grid: Grid, cells: Array) -> Array:
    """The scraps that removing a structure leaves along its edge: eaves, insulators, porches."""
    regions, _ = ndimage.label(occupied(grid, cells[rest]))
    is_stub = np.bincount(regions.ravel()) < _SMALLEST_CROWN
    is_stub &= np.isin(np.arange(len(is_stub)), regions[dilate(occupied(grid, cells[built]), 2)])
    return np.asarray(is_stub[regions.ravel()[cells]] & rest)


def beside_removed(points: Points, removed: Array, bounds: Bounds) -> Array:
    """A mask of the returns within about two metres of the top of what was removed."""
    grid = Grid.covering(bounds, 1.0)
    cells, top = cell_numbers(grid, points.x, points.y), np.full(grid.shape, np.nan, np.float32)
    np.fmax.at(top.ravel(), cells[removed], points.z[removed])
    return np.asarray(np.abs(points.z - dilate(top, 2).ravel()[cells]) < 2.5)
