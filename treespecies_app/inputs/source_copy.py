"""The field trees and given crowns as last read, for when their files are out of reach."""

import json
import zipfile
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from treespecies_app.cache.arrayfile import open_if_whole, write_arrays
from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import ImportedCrowns, Outlines
from treespecies_app.core.field import FieldTrees
from treespecies_app.core.frame import Bounds, MapFrame
from treespecies_app.core.stands import Stands
from treespecies_app.inputs.sources import Sources

_FILE, _FORMAT_1_FILE = "sources.arrays", "sources.npz"


def keep_copy(sources: Sources, folder: Path) -> None:
    facts: dict[str, Any] = {
        "key": sources.key,
        "area": sources.area,
        "frame": sources.frame and asdict(sources.frame),
        "bounds": sources.bounds and list(map(float, sources.bounds)),
        "warnings": sources.warnings,
        "crowns_from_trees": sources.crowns_from_trees,
    }
    groups = {"trees": vars(sources.trees), "test": {"is_test": sources.is_test}}
    if given := sources.given:
        groups["outlines"], groups["attributes"] = vars(given.outlines), given.attributes
        groups["given"] = {"species": given.species, "plot": given.plot}
    if stands := sources.stands:
        groups["stands"], groups["stand_outlines"] = {"names": stands.names}, vars(stands.outlines)
    arrays: dict[str, Any] = {}
    for group, columns in groups.items():
        # Text goes as JSON: an array would pad every cell to the length of the longest.
        facts[group] = []
        for name, values in ((n, v) for n, v in columns.items() if v is not None):
            is_text = values.dtype == object
            facts[group].append([name, values.tolist() if is_text else f"a{len(arrays)}"])
            if not is_text:
                arrays[f"a{len(arrays)}"] = values
    write_arrays(folder / _FILE, facts, arrays)


def load_copy(folder: Path) -> Sources:
    """Empty when the copy is missing, damaged or of another form."""
    try:
        if file := open_if_whole(folder / _FILE):
            return _sources(file.facts, {name: file[name].copy() for name in file.layout})
        with np.load(folder / _FORMAT_1_FILE) as archive:
            return _sources(json.loads(archive["facts"].tobytes()), archive)
    except (OSError, ValueError, EOFError, LookupError, TypeError, zipfile.BadZipFile):
        return Sources()


def _sources(facts: dict[str, Any], arrays: Mapping[str, Array]) -> Sources:
    def columns(group: str) -> dict[str, Any]:
        return {
            name: arrays[kept] if isinstance(kept, str) else np.array(kept, object)
            for name, kept in facts[group]
        }

    given = None
    if "given" in facts:
        outlines = Outlines(**columns("outlines"))
        given = ImportedCrowns(outlines, **columns("given"), attributes=columns("attributes"))
    stands = None
    if "stands" in facts:
        stands = Stands(columns("stands")["names"], Outlines(**columns("stand_outlines")))
    return Sources(
        stands=stands,
        area=facts.get("area", ""),
        frame=facts["frame"] and MapFrame(**facts["frame"]),
        trees=FieldTrees(**columns("trees")),
        is_test=columns("test")["is_test"],
        given=given,
        crowns_from_trees=facts["crowns_from_trees"],
        warnings=tuple(facts["warnings"]),
        bounds=facts["bounds"] and Bounds(*facts["bounds"]),
        key=facts["key"],
    )
