"""Ids that stay with their trees when the crowns are found again.

An id is a number, shown as text such as `K7F-3QX2`. It starts with a letter and has no vowels, so
no spreadsheet takes it for a number or a date. Ids are scattered thinly over all that are
possible, so a mistyped one hardly ever names another tree.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.boxes import centres
from treespecies_app.core.crowns import Crowns, find_keys, place_keys

_LETTERS = "BCDFGHJKMNPQRSTVWXZ"
_SIGNS = _LETTERS + "0123456789"
_LENGTH, _HYPHEN_AT = 7, 3
_POSSIBLE = len(_LETTERS) * len(_SIGNS) ** (_LENGTH - 1)
_LEAST_REACH = 1.0  # m that a top may move and be the same tree; else the crown's radius
_MOST_HEIGHT_CHANGE = 0.25, 3.0  # the larger of this share and these metres
# Tops are compared first. Then outlines, as a top may jump to another leader of the same crown.
_BY_OUTLINE = False, False, True, True


@dataclass(frozen=True)
class Register:
    """Each tree that ever had an id, as last seen. Undo or earlier settings may bring one back."""

    number: Array  # int64
    x: Array
    y: Array
    height: Array
    area: Array
    east: Array  # with `north`: from the top to the middle of the outline
    north: Array

    def take(self, rows: Array | slice) -> "Register":
        return Register(*(column[rows] for column in vars(self).values()))

    def joined(self, other: "Register") -> "Register":
        return Register(*(np.concatenate([v, getattr(other, k)]) for k, v in vars(self).items()))

    @classmethod
    def of(cls, crowns: Crowns, rows: Array | slice = slice(None)) -> "Register":
        """As yet without numbers."""
        _, x, y, height, area = (column[rows] for column in crowns.columns())
        east, north = centres(crowns.outlines.boxes[rows])
        offsets = [np.nan_to_num(way.astype(np.float32)) for way in (east - x, north - y)]
        return cls(np.empty(len(x), np.int64), x, y, height, area, *offsets)

    @classmethod
    def empty(cls) -> "Register":
        return cls(*(np.empty(0, kind) for kind in ("i8", "f8", "f8", "f4", "f4", "f4", "f4")))


def register_crowns(
    known: Register,
    crowns: Crowns,
    rows: Array | slice = slice(None),
    reserved: Sequence[Array] = (),
) -> Register:
    """The crowns of `rows` in their order, with their old ids or new ones; then the trees now gone.

    `reserved` has the numbers of the trees that are left out.
    """
    new = Register.of(crowns, rows)
    earlier = _same_trees(known, new)
    found = earlier >= 0
    new.number[found] = known.number[earlier[found]]
    places = place_keys(new.x[~found], new.y[~found])
    new.number[~found] = _new_numbers(places, np.concatenate([known.number, *reserved]))
    return new.joined(known.take(_unmatched(known, earlier)))


def id_texts(numbers: Array) -> Array:
    signs, rest = np.array(list(_SIGNS)), np.asarray(numbers)
    text = np.full((len(rest), _LENGTH + 1), "-")
    for place in reversed(range(_LENGTH)):
        rest, digit = np.divmod(rest, len(_SIGNS))
        text[:, place + (place >= _HYPHEN_AT)] = signs[digit]
    return text.view(f"U{_LENGTH + 1}").ravel()


def number_of_id(text: str) -> int | None:
    """None for what is no id. Case, the hyphen, and O, I or L for a digit are forgiven."""
    signs = text.upper().translate(str.maketrans("OIL", "011", "- "))
    if len(signs) != _LENGTH or signs[0] not in _LETTERS or set(signs).difference(_SIGNS):
        return None
    return sum(_SIGNS.index(sign) * len(_SIGNS) ** at for at, sign in enumerate(signs[::-1]))


def _same_trees(known: Register, crowns: Register) -> Array:
    """Each crown's row in the register, or -1."""
    earlier = np.full(len(crowns.number), -1)
    if not len(known.number) or not len(earlier):
        return earlier
    (old_keys, old), (new_keys, new) = _unshared_tops(known), _unshared_tops(crowns)
    at = find_keys(old_keys, new_keys)
    earlier[new[at >= 0]] = old[at[at >= 0]]
    old, new = _unmatched(known, earlier), np.flatnonzero(earlier < 0)
    for by_outline in _BY_OUTLINE:
        if len(old) and len(new):
            before, now = _close_pairs(known.take(old), crowns.take(new), by_outline)
            earlier[new[now]] = old[before]
            old, new = np.delete(old, before), np.delete(new, now)
    return earlier


def _unmatched(known: Register, earlier: Array) -> Array:
    return np.delete(np.arange(len(known.number)), earlier[earlier >= 0])


def _unshared_tops(trees: Register) -> tuple[Array, Array]:
    """Sorted place keys and their rows. Given polygons that overlap may share a top."""
    keys = place_keys(trees.x, trees.y)
    rows = np.argsort(keys, kind="stable")  # quick, as they are nearly in order
    keys = keys[rows]
    repeats = np.flatnonzero(keys[1:] == keys[:-1])
    shared = np.append(repeats, repeats + 1)
    return np.delete(keys, shared), np.delete(rows, shared)


def _close_pairs(known: Register, crowns: Register, by_outline: bool) -> tuple[Array, Array]:
    """Those that are each other's nearest, and alike enough in place and size to be one tree."""
    from scipy.spatial import KDTree

    def places(trees: Register) -> Array:
        """The radius only breaks ties."""
        x, y = trees.x + by_outline * trees.east, trees.y + by_outline * trees.north
        return np.column_stack([x, y, 0.1 * np.sqrt(trees.area / np.pi)])

    before, now = places(known), places(crowns)
    nearest = KDTree(before, balanced_tree=False).query(now)[1]
    mutual = KDTree(now, balanced_tree=False).query(before)[1][nearest] == np.arange(len(now))
    old, new = nearest[mutual], np.flatnonzero(mutual)
    moved = np.hypot(*(before[old, :2] - now[new, :2]).T)
    smaller, larger = np.sort([known.area[old], crowns.area[new]], axis=0)
    radius = np.sqrt(smaller / np.pi)
    if by_outline:
        same = (moved <= radius / 2) & (larger <= 2 * smaller)
    else:
        same = moved <= np.maximum(radius, _LEAST_REACH)
    share, metres = _MOST_HEIGHT_CHANGE
    change = np.abs(known.height[old] - crowns.height[new])
    same &= ~(change > np.maximum(share * known.height[old], metres))
    return old[same], new[same]


def _new_numbers(keys: Array, taken: Array) -> Array:
    """From the place, so that tiles and workers change nothing; drawn again where it is taken."""
    numbers, waiting = np.empty(len(keys), np.int64), np.arange(len(keys))
    seeds = keys.astype(np.uint64)
    while len(waiting):
        seeds = _scrambled(seeds)
        drawn = (seeds % np.uint64(_POSSIBLE)).astype(np.int64)
        free = np.zeros(len(drawn), bool)
        free[np.unique(drawn, return_index=True)[1]] = True
        free &= ~np.isin(drawn, taken[np.isin(taken, drawn)])  # no sorting when few are drawn
        numbers[waiting[free]] = drawn[free]
        taken = np.concatenate([taken, drawn[free]])
        waiting, seeds = waiting[~free], seeds[~free]
    return numbers


def _scrambled(values: Array) -> Array:
    """SplitMix64 (Steele et al. 2014)."""
    values = values + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        values = (values ^ (values >> np.uint64(shift))) * np.uint64(factor)
    return values ^ (values >> np.uint64(31))
