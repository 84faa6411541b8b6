"""A project's `tree_uid`s. They cannot be computed again, so they lie outside `results`."""

import threading
from dataclasses import asdict, replace
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np

from treespecies_app.cache.arrayfile import open_if_whole, write_arrays
from treespecies_app.cache.keys import fingerprint
from treespecies_app.core.arrays import Array
from treespecies_app.inventory.tree_ids import Register, id_texts, number_of_id, register_crowns
from treespecies_app.labels.places import Area
from treespecies_app.survey.crown_map import CrownMap

FILE_NAME = "tree_ids.arrays"


class TreeIds:
    def __init__(self, folder: Path, read_only: bool) -> None:
        self._path, self._read_only = folder / FILE_NAME, read_only
        self._guard = threading.Lock()
        self._numbers: WeakKeyDictionary[CrownMap, Array] = WeakKeyDictionary()
        self.warnings: list[str] = []

    def numbers(self, survey: CrownMap | None) -> Array:
        """One for each crown. The first call for a survey enters its crowns in the file."""
        if survey is None:
            return np.empty(0, np.int64)
        if survey not in self._numbers:
            with self._guard:
                self._numbers[survey] = self._registered(survey)
        return self._numbers[survey]

    def texts(self, survey: CrownMap | None, rows: Array) -> Array:
        return id_texts(self.numbers(survey)[rows])

    def row_of(self, survey: CrownMap | None, text: str) -> int | None:
        number = number_of_id(text)
        rows = np.flatnonzero(self.numbers(survey) == (-1 if number is None else number))
        return int(rows[0]) if len(rows) else None

    def _registered(self, survey: CrownMap) -> Array:
        crowns, known = survey.crowns, Register.empty()
        facts = {"tops": fingerprint(np.stack([crowns.x, crowns.y]).tobytes())}
        if (file := open_if_whole(self._path)) and file.layout.keys() == vars(known).keys():
            if file.facts["tops"] == facts["tops"]:
                return file["number"][: len(crowns)].copy()
            # Copies, as Windows cannot replace a file that is mapped.
            known = Register(**{name: file[name].copy() for name in file.layout})
            if file.facts["frame"] != asdict(survey.frame):
                places = np.column_stack([known.x, known.y])
                x, y = Area(survey.frame, survey.bounds).carry(places, file.facts["frame"]).T
                known = replace(known, x=x, y=y)
            del file
        elif self._path.exists():
            self.warnings = [f"{FILE_NAME} was damaged, so some trees may have new ids."]
        register = register_crowns(known, crowns)
        if not self._read_only:
            write_arrays(self._path, facts | {"frame": asdict(survey.frame)}, vars(register))
        return register.number[: len(crowns)]
