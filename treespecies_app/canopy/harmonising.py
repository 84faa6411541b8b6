"""The gains that bring all flights, flight lines and channels of a survey to one scale."""

from dataclasses import dataclass

import numpy as np

from treespecies_app.canopy.brightness import GROUND, PROFILE_SIZE
from treespecies_app.canopy.gain_evidence import (
    NOTABLE,
    levels_from,
    overlap_pairs,
    pooled,
    shift_between_flights,
    still_differs,
    uniform_shift,
)
from treespecies_app.core.arrays import Array, groups_of
from treespecies_app.core.points import CHANNELS

_SAME_STAND = 0.03  # spread of the difference of two profiles


@dataclass(frozen=True)
class Units:
    """A unit is one line in one file, sorted by both. `place_units` has the unit of each place."""

    files: Array
    lines: Array
    counts: Array
    profiles: Array
    places: Array
    place_units: Array


@dataclass(frozen=True)
class Harmony:
    gains: Array  # for each unit
    unclear: Array  # units that differ from the others, perhaps truly
    profile: Array  # of the survey, after the gains


def harmonise(units: Units) -> Harmony:
    """A line has one gain in all its files. Overlaps come first, then comparable returns."""
    one, other, difference = overlap_pairs(units.places, units.place_units)
    on_ground = units.places[one, 2] == 0
    one, other = units.place_units[one], units.place_units[other]
    # In another wavelength leaves truly differ, and by species.
    fair = on_ground | ((units.lines[one] - units.lines[other]) % CHANNELS == 0)
    one, other, difference = one[fair], other[fair], difference[fair]

    apart = (units.lines < CHANNELS) | _of_another_flight(units)
    same_line = units.lines[one] == units.lines[other]
    twice = pooled(
        units.files[one][same_line], units.files[other][same_line], difference[same_line]
    )
    apart |= np.isin(units.files, twice[twice[:, 3] != 0, 1])
    keys = np.where(apart, units.files + 1, 0) * 2**24 + units.lines
    groups = np.unique(keys, return_inverse=True)[1]
    edges = pooled(groups[one], groups[other], difference)
    levels, flights = (values[groups] for values in levels_from(edges, groups.max() + 1))

    members = sorted(
        (rows for _, rows in groups_of(flights)), key=lambda rows: -units.counts[rows].sum()
    )
    for rows in members:
        levels[rows] -= levels[rows[_middle(levels[rows], units.counts[rows])]]
    profiles = units.profiles - levels[:, None]
    own = np.array([mean_profile(profiles[rows], units.counts[rows]) for rows in members])
    sizes = np.array([units.counts[rows].sum() for rows in members])
    main = _middle(_level(own), sizes)
    by_file = [members[main][rows] for _, rows in groups_of(units.files[members[main]])]
    stands = np.array([mean_profile(profiles[rows], units.counts[rows]) for rows in by_file])
    unclear = np.zeros(len(levels), bool)
    for rows, profile in zip(members, own, strict=True):
        if rows is not members[main]:
            shift = shift_between_flights(profile - _likest(profile, stands, own[main]))
            levels[rows], unclear[rows] = levels[rows] + (shift or 0), shift is None
    levels[np.abs(levels) < NOTABLE / 2] = 0
    profiles = units.profiles - levels[:, None]
    profile = mean_profile(profiles, units.counts)
    for _, rows in groups_of(units.files):
        unclear[rows] |= still_differs(mean_profile(profiles[rows], units.counts[rows]) - profile)
    return Harmony(np.exp(-levels.round(2)), unclear, profile)


def _of_another_flight(units: Units) -> Array:
    """Line numbers start anew with each flight, so a file may share only the numbers."""
    differs = np.zeros(len(units.lines))
    for _, rows in groups_of(units.lines):
        usual = units.profiles[rows[_middle(_level(units.profiles[rows]), units.counts[rows])]]
        for row in rows:
            differs[row] = bool(uniform_shift(units.profiles[row] - usual))
    weights = np.bincount(units.files, units.counts * (2 * differs - 1))
    is_other = weights[units.files] > 0
    # A line that crosses only two files cannot say which of them is the odd one.
    files = [rows for _, rows in groups_of(units.files)]
    profiles = np.array([mean_profile(units.profiles[rows], units.counts[rows]) for rows in files])
    usual = profiles[_middle(_level(profiles), np.array([units.counts[r].sum() for r in files]))]
    for rows, profile in zip(files, profiles, strict=True):
        is_other[rows] |= bool(uniform_shift(profile - usual))
    return np.asarray(is_other)


def mean_profile(profiles: Array, counts: Array) -> Array:
    weights = np.isfinite(profiles) * counts[:, None]
    with np.errstate(invalid="ignore"):
        return np.asarray((np.nan_to_num(profiles) * weights).sum(axis=0) / weights.sum(axis=0))


def _level(profiles: Array) -> Array:
    """Of the ground where all have some."""
    ground = profiles[:, GROUND]
    used = ground if np.isfinite(ground).all() else profiles
    return mean_profile(used.T, np.ones(used.shape[1]))


def _likest(profile: Array, stands: Array, usual: Array) -> Array:
    """A stand whose profile has the very same shape, else the usual one."""
    difference = (profile - stands).T
    equal = np.ones(PROFILE_SIZE)
    spread = np.sqrt(mean_profile((difference - mean_profile(difference, equal)) ** 2, equal))
    spread[np.isfinite(difference).sum(axis=0) < 6] = np.inf
    return stands[spread.argmin()] if spread.min() < _SAME_STAND else usual


def _middle(values: Array, weights: Array) -> int:
    """The place of the weighted median; of two that weigh about the same, the lower."""
    order = np.argsort(values, kind="stable")
    totals = np.cumsum((weights * np.isfinite(values))[order])
    return int(order[np.searchsorted(totals, 0.45 * totals[-1])])
