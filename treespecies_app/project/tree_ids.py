"""A project's `tree_uid`s. They cannot be computed again, so they lie outside `results`."""

import threading
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from treespecies_app.cache.arrayfile import open_if_whole, write_arrays
from treespecies_app.cache.keys import fingerprint
from treespecies_app.core.arrays import Array, take_groups
from treespecies_app.core.crowns import Crowns
from treespecies_app.core.paths import patiently
from treespecies_app.inventory.tree_ids import Register, id_texts, number_of_id, register_crowns
from treespecies_app.labels.places import Area
from treespecies_app.survey.crown_map import CrownMap


@dataclass(frozen=True)
class _Registered:
    survey: CrownMap
    gone: Register
    edited_keys: Array  # of the crowns that may differ from those in the main file


class TreeIds:
    def __init__(self, folder: Path, read_only: bool) -> None:
        self._path, self._edits_path = folder / "tree_ids.arrays", folder / "tree_ids.edits.arrays"
        self._read_only = read_only
        self._last: _Registered | None = None
        self._guard = threading.Lock()
        self._numbers: WeakKeyDictionary[CrownMap, Array] = WeakKeyDictionary()
        self.warnings: list[str] = []

    def numbers(self, survey: CrownMap | None) -> Array:
        """One for each crown. The first call for a survey enters its crowns in the files."""
        if survey is None:
            return np.empty(0, np.int64)
        if survey not in self._numbers:
            with self._guard:
                last = self._last
                if last and survey.edited_since(last.survey) is not None:
                    self._numbers[survey] = self._register_edits(survey, last)
                else:
                    self._numbers[survey] = self._register_all(survey)
        return self._numbers[survey]

    def texts(self, survey: CrownMap | None, rows: Array) -> Array:
        return id_texts(self.numbers(survey)[rows])

    def row_of(self, survey: CrownMap | None, text: str) -> int | None:
        number = number_of_id(text)
        rows = np.flatnonzero(self.numbers(survey) == (-1 if number is None else number))
        return int(rows[0]) if len(rows) else None

    def _register_all(self, survey: CrownMap) -> Array:
        crowns, (known, stored) = survey.crowns, self._read()
        tops = fingerprint(np.stack([crowns.x, crowns.y]).tobytes())
        facts, register = {"tops": tops, "frame": asdict(survey.frame)}, known
        if stored.get("tops") != tops:
            if stored and stored["frame"] != facts["frame"]:
                places = np.column_stack([known.x, known.y])
                x, y = Area(survey.frame, survey.bounds).carry(places, stored["frame"]).T
                known = replace(known, x=x, y=y)
            register = register_crowns(known, crowns)
            if not self._read_only:
                write_arrays(self._path, facts, vars(register))
                patiently(partial(self._edits_path.unlink, missing_ok=True))
        gone = register.take(np.arange(len(crowns), len(register.number)))
        self._last = _Registered(survey, gone, survey.edited_keys)
        return register.number[: len(crowns)]

    def _register_edits(self, survey: CrownMap, last: _Registered) -> Array:
        """As `_register_all` would, but matches and stores only the crowns that edits touched."""
        keys, numbers = np.union1d(last.edited_keys, survey.edited_keys), self._numbers[last.survey]
        old, new = (_rows_with(each.crowns, keys) for each in (last.survey, survey))
        known = replace(Register.of(last.survey.crowns, old), number=numbers[old])
        register = register_crowns(known.joined(last.gone), survey.crowns, new, [numbers])
        if not self._read_only:
            write_arrays(self._edits_path, {}, vars(register))
        self._last = _Registered(survey, register.take(slice(len(new), None)), keys)
        return np.insert(
            np.delete(numbers, old), new - np.arange(len(new)), register.number[: len(new)]
        )

    def _read(self) -> tuple[Register, dict[str, Any]]:
        """With the main file's facts, which name its `tops` only if no edits have followed."""
        (known, facts), (edited, _) = map(self._read_file, (self._path, self._edits_path))
        if not len(edited.number):
            return known, facts
        unchanged = known.take(np.flatnonzero(~np.isin(known.number, edited.number)))
        return unchanged.joined(edited), facts and facts | {"tops": None}

    def _read_file(self, path: Path) -> tuple[Register, dict[str, Any]]:
        if (file := open_if_whole(path)) and file.layout.keys() == vars(Register.empty()).keys():
            # Copies, as Windows cannot replace a file that is mapped.
            return Register(**{name: file[name].copy() for name in file.layout}), file.facts
        if path.exists():
            self.warnings = [f"{path.name} was damaged, so some trees may have new ids."]
        return Register.empty(), {}


def _rows_with(crowns: Crowns, keys: Array) -> Array:
    """All of them, should two crowns share a top."""
    spans = np.column_stack([np.searchsorted(crowns.keys, keys, s) for s in ("left", "right")])
    return take_groups(spans.ravel(), 2 * np.arange(len(keys)))[0]
