"""What the chunks that have been read say of the survey: its classes, and its kind of heights."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from treespecies_app.canopy.class_roles import Look, choose_roles
from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.points import (
    CLASS_NAMES,
    GROUND_CLASS,
    NO_TREE,
    STATED_VEGETATION,
)
from treespecies_app.core.settings.reading import ReadingSettings, parse_roles
from treespecies_app.core.words import file_names, listed
from treespecies_app.formats.lidar import LidarFile

Traits = Sequence[tuple[LidarFile, Mapping[str, Array]]]
NewClasses = tuple[tuple[int, int], ...]
_CLASS_OF_ROLE = {"vegetation": STATED_VEGETATION, "ground": GROUND_CLASS, "ignore": NO_TREE}
_USUALLY_BUILT = (6, 13, 14, 15, 16, 17)
_ELEVATED = 3.0  # m


def is_modern(file: LidarFile) -> bool:
    return file.header.version >= "1.4"


@dataclass(frozen=True)
class ClassRoles:
    """Files of LAS 1.4 and older ones are judged apart, as they may be of different vendors."""

    stated: Mapping[int, str] = field(default_factory=dict)
    found: Mapping[bool, Mapping[int, str]] = field(default_factory=dict)
    counts: Mapping[bool, Mapping[int, int]] = field(default_factory=dict)

    def new_classes(self, file: LidarFile, traits: Mapping[str, Array]) -> NewClasses:
        """For the classes that a chunk has. Those that were not yet seen keep their role."""
        roles = {**self.found.get(is_modern(file), {}), **self.stated}
        codes = traits["classes"][:, 0].astype(int).tolist() if "classes" in traits else []
        return tuple((code, _CLASS_OF_ROLE[roles[code]]) for code in codes if code in roles)

    def listing(self) -> list[tuple[int, int, str]]:
        """Each class with its number of points and its role."""
        return sorted(
            (
                code,
                count,
                {GROUND_CLASS: "ground", **self.found[modern], **self.stated}.get(
                    code, "vegetation"
                ),
            )
            for modern, counts in self.counts.items()
            for code, count in counts.items()
        )

    def warnings(self) -> Iterator[str]:
        said: dict[str, list[str]] = {}
        for code, count, role in self.listing():
            is_usual = code == GROUND_CLASS or (role == "vegetation" and code not in _USUALLY_BUILT)
            if not is_usual and not (code in self.stated and role == "vegetation"):
                name = (
                    f"{CLASS_NAMES[code]}, " if code in CLASS_NAMES and role != "vegetation" else ""
                )
                said.setdefault(role, []).append(f"class {code} ({name}{count:,} points)")
        leads = {"ignore": "Left out of the canopy", "ground": "Taken as ground"}
        for role, classes in said.items():
            lead = leads.get(role, "Taken as vegetation, by the look of its points")
            yield f"{lead}: {', '.join(classes)}. If that is wrong, set roles (--class-roles)."


def review_classes(chunks: Traits, reading: ReadingSettings) -> ClassRoles:
    found, counts = {}, {}
    for modern in (False, True):
        own = [t for file, t in chunks if is_modern(file) == modern and "classes" in t]
        if not own:
            continue
        rows = np.vstack([traits["classes"] for traits in own])
        looks = {
            int(c): Look(*rows[rows[:, 0] == c, 1:].sum(axis=0)) for c in np.unique(rows[:, 0])
        }
        has_echoes = sum(traits["echoes"][0] for traits in own) > 0.02 * rows[:, 1].sum()
        found[modern] = (
            choose_roles(looks, modern, has_echoes) if reading.non_trees == "remove" else {}
        )
        counts[modern] = {code: int(look.returns) for code, look in looks.items()}
    return ClassRoles(parse_roles(reading.class_roles or ""), found, counts)


def refuse_mixed_heights(chunks: Traits) -> None:
    floors = [(file.path, traits["floor"]) for file, traits in chunks if "floor" in traits]
    normalised = list(dict.fromkeys(path for path, (_, is_normalised) in floors if is_normalised))
    elevated = list(dict.fromkeys(path for path, (nearest, _) in floors if nearest > _ELEVATED))
    if normalised and elevated:
        odd = normalised if len(normalised) <= len(elevated) else elevated
        names = file_names(path for path, _ in floors)
        one, other = (listed([names[path] for path in paths]) for paths in (normalised, elevated))
        raise Refusal(
            odd[0],
            f"Some files hold heights above ground ({one}), and others elevations ({other}).",
            "Use one kind only. If all are elevations, say where the ground is from (--ground).",
        )
