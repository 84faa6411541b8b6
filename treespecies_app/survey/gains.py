"""Harmonises the intensity of the chunks that have been read, and says what was done."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from treespecies_app.canopy.gain_evidence import shift_between_flights
from treespecies_app.canopy.harmonising import Units, harmonise, mean_profile
from treespecies_app.core.arrays import Array, groups_of
from treespecies_app.core.points import CHANNELS
from treespecies_app.core.words import listed

LineGains = tuple[tuple[int, float], ...]
_OFF = "To keep it as recorded, change Intensity (--intensity)."


@dataclass(frozen=True)
class Gains:
    overall: float = 1.0  # to a saved model's scale
    lines: Mapping[int, LineGains] = field(default_factory=dict)  # by file; only those not 1
    profile: list[float | None] | None = None  # of the survey, after all gains
    warnings: Sequence[str] = ()

    @property
    def applied(self) -> bool:
        return bool(self.lines) or self.overall != 1


def find_gains(
    chunks: Sequence[tuple[int, float, Array, Array]],
    names: Sequence[str],
    of_model: str | None,
    offset: float,
) -> Gains:
    """`chunks` has each one's file, that file's gain so far, and its profiles and places.

    `offset` is what calibration by range will add to the logarithm of every intensity.
    """
    chunks = [chunk for chunk in chunks if len(chunk[2])]
    if not chunks:
        return Gains()
    units = _units(chunks)
    found = harmonise(units)
    profile, warnings = (
        found.profile + offset,
        list(_warnings(units, found.gains, found.unclear, names)),
    )
    shift = (
        shift_between_flights(profile - np.array(json.loads(of_model), float)) if of_model else 0
    )
    if shift is None:
        warnings.append(
            "Intensity differs from that of the saved model's survey, and neither the ground nor "
            "the canopy shows by how much. It is left as it is: check a sample of the map."
        )
    elif shift := round(shift, 2):
        warnings.append(f"Intensity is {in_words(math.exp(-shift))}, to the saved model's scale.")
    changed = np.flatnonzero(found.gains != 1)
    lines = {
        file: tuple((int(units.lines[row]), float(found.gains[row])) for row in changed[rows])
        for file, rows in groups_of(units.files[changed])
    }
    profile = (profile - (shift or 0)).round(4).tolist()
    return Gains(
        math.exp(-(shift or 0)), lines, [None if math.isnan(v) else v for v in profile], warnings
    )


def in_words(gain: float) -> str:
    return f"multiplied by {gain:.3g}" if gain > 1 else f"divided by {1 / gain:.3g}"


def _units(chunks: Sequence[tuple[int, float, Array, Array]]) -> Units:
    keys = np.concatenate([file * 2**24 + rows[:, 0].astype(int) for file, _, rows, _ in chunks])
    counts = np.concatenate([rows[:, 1] for _, _, rows, _ in chunks])
    profiles = np.vstack([rows[:, 2:] + math.log(gain) for _, gain, rows, _ in chunks])
    places = np.vstack([own for *_, own in chunks])
    sizes = [len(own) for *_, own in chunks]
    places[:, 4] += np.repeat([math.log(gain) for _, gain, *_ in chunks], sizes)
    place_keys = np.repeat([file for file, *_ in chunks], sizes) * 2**24 + places[:, 3].astype(int)
    groups = groups_of(keys)
    distinct = np.array([key for key, _ in groups])
    return Units(
        *np.divmod(distinct, 2**24),
        np.array([counts[rows].sum() for _, rows in groups]),
        np.array([mean_profile(profiles[rows], counts[rows]) for _, rows in groups]),
        places,
        np.searchsorted(distinct, place_keys),
    )


def _warnings(units: Units, gains: Array, unclear: Array, names: Sequence[str]) -> Iterator[str]:
    changes = []
    for file, rows in groups_of(units.files):
        if len(set(gains[rows])) == 1:
            changes += [f"{names[file]} is {in_words(gains[rows[0]])}"] * int(gains[rows[0]] != 1)
            continue
        for row in rows[gains[rows] != 1]:
            line, channel = divmod(int(units.lines[row]), CHANNELS)
            what = f"line {line}" if 0 < line < 2**16 else f"a part of {names[file]}"
            what = f"channel {channel} of {what}" if (units.lines[rows] % CHANNELS).any() else what
            changes.append(f"{what} is {in_words(gains[row])}")
    if changes:
        yield f"Intensity is harmonised: {listed(list(dict.fromkeys(changes)), 6)}. {_OFF}"
    if files := [names[file] for file in np.unique(units.files[unclear])]:
        yield (
            f"{listed(files)}: Intensity differs from the rest of the survey, and nothing shows "
            "whether the scanner or the forest does. It is left as it is: label trees there too."
        )
