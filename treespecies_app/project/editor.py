"""Every edit that a user can make. Each is saved at once, as one step of the undo history."""

import re
import secrets
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import SAME_TOP, EditKind, find_keys
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import Bounds
from treespecies_app.labels.annotations import rows_of_annotations, stored_annotations
from treespecies_app.labels.file_labels import tree_keys
from treespecies_app.labels.resolve import pick
from treespecies_app.project.state import State
from treespecies_app.store.database import Changes, Store

Rows = Array | Sequence[int]

# The title of each kind of crown edit, and the fewest places that it takes.
CROWN_EDITS: dict[str, tuple[str, int]] = {
    "add_top": ("Add a top", 1),
    "remove_top": ("Delete a top", 1),
    "move_top": ("Move a top", 2),
    "merge": ("Merge crowns", 2),
    "split": ("Split a crown", 2),
    "draw": ("Draw a crown", 3),
    "drop": ("Drop crowns", 1),
}


class Editor:
    def __init__(
        self,
        store: Store,
        state: Callable[[], State],
        on_change: Callable[[set[str]], None],
        scored_keys: Callable[[], Array],
    ) -> None:
        """`scored_keys` gives the crowns whose labels a model has already judged."""
        self._scored_keys = scored_keys
        self._store, self._state, self._on_change = store, state, on_change
        self._guard = threading.RLock()

    def label(self, rows: Rows, species: str) -> None:
        """A new label answers any doubt about the old one, so it clears flag and verdict."""
        species = self._spelling(species)
        changes = self._labelled(rows, species)
        self.save(f"Label {_crowns(rows)} as {species}", changes | self._added(species))

    def relabel(self, rows: Rows, species: Sequence[str]) -> None:
        """Give each crown its own one of the project's species, in one step."""
        self._require_species(species)
        self.save(f"Relabel {_crowns(rows)}", self._each_labelled(rows, species))

    def accept(self, rows: Rows, species: Sequence[str]) -> None:
        """Take a model's word for each crown. Such labels train, but never test, a model."""
        labels, names = self._state().labels, np.array(list(map(self._spelling, species)), object)
        new = pick(labels.given, labels.positions_of(np.asarray(rows)), "") != names
        changes = self._each_labelled(np.asarray(rows)[new], names[new].tolist(), accepted=True)
        for name in set(names[new]):
            changes |= self._added(name)
        self.save(f"Accept the prediction for {_crowns(rows)}", changes)

    def clear(self, rows: Rows) -> None:
        state, annotations = self._state(), self._store.items("mark")
        labelled = np.asarray(rows)[state.labels.positions_of(np.asarray(rows)) >= 0]
        cleared = {"species": "", "flagged": None, "verdict": None, "accepted": None}
        changes = self._labelled(labelled, "")
        # A merged crown holds the labels of all its parts, and the next would take over.
        placed = stored_annotations(self._store, state.area)
        mark_rows, _ = rows_of_annotations(list(placed.values()), state.file_labels.locator)
        for key in np.array(list(placed), object)[np.isin(mark_rows, labelled)]:
            changes.setdefault(("mark", key), _updated(annotations[key], cleared))
        self.save(f"Clear the label of {_crowns(labelled)}", changes)

    def flag(self, rows: Rows, on: bool) -> None:
        title = f"{'Flag' if on else 'Unflag'} {_crowns(rows)}"
        self.save(title, self._marked(rows, flagged=on or None))

    def set_verdict(self, rows: Rows, verdict: str) -> None:
        """`keep`, `exclude`, or empty to take the decision back."""
        action = {"keep": "Keep", "exclude": "Exclude", "": "Reopen"}[verdict]
        self.save(f"{action} {_crowns(rows)}", self._marked(rows, verdict=verdict or None))

    def note(self, rows: Rows, text: str) -> None:
        self.save(f"Note on {_crowns(rows)}", self._marked(rows, note=text.strip() or None))

    def discard_orphan(self, key: str) -> None:
        self._discard("label", "mark", key)

    def add_species(self, name: str) -> None:
        name = self._spelling(name)
        self.save(f"Add the species {name}", self._added(name))

    def rename_species(self, old: str, new: str) -> None:
        """Renaming to a name in use merges the two species."""
        new = self._spelling(new, ignoring=old)
        self._require_species([old])
        if new == old:
            return
        stored, aliases = self._store.items("species"), self._store.items("alias")
        changes: dict[tuple[str, str], Any] = {
            ("mark", key): {**annotation, "species": new}
            for key, annotation in self._store.items("mark").items()
            if annotation.get("species", "").casefold() == old.casefold()
        }
        spellings = [name for name in {old, *aliases} if aliases.get(name, name) == old]
        changes |= {("alias", name): None if name == new else new for name in spellings}
        changes |= {("species", n): None for n in stored if n.casefold() == old.casefold()}
        if new not in self._names():
            changes["species", new] = stored.get(old)
        self.save(f"Rename {old} to {new}", changes)

    def group_species(self, names: Iterable[str], group: str) -> None:
        """An empty group makes each species its own class again."""
        names, group = list(names), " ".join(group.split())
        self._require_species(names)
        changes = {("species", name): self._species(name, group=group or None) for name in names}
        self.save(f"Group species as {group}" if group else "Ungroup species", changes)

    def set_colour(self, name: str, colour: str) -> None:
        if not re.fullmatch("#[0-9a-fA-F]{6}", colour):
            raise Refusal(colour, "This is not a colour.", "Write it like #009e73.")
        if name not in self._state().labels.colours:
            self._require_species([name])
        name = self._store.items("species").get(name, {}).get("group") or name
        self.save(f"Colour {name}", {("species", name): self._species(name, colour=colour.lower())})

    def change_crowns(self, kind: EditKind, places: Iterable[Sequence[float]]) -> None:
        """Takes effect with the next `Project.update`."""
        title, fewest = CROWN_EDITS[kind]
        points = [[float(x), float(y)] for x, y in places]
        if len(points) < fewest or not np.isfinite(points).all():
            raise Refusal(title, f"This takes at least {fewest} places.", "Give x and y of each.")
        if self._state().sources.given is not None:
            cause = "These crowns come from a file of polygons or trees, not from a point cloud."
            raise Refusal(title, cause, "Change them in that file.")
        number = max(map(int, self._store.items("crown_edit")), default=0) + 1
        area = self._state().area
        edit = {"kind": kind, "places": points, "frame": area.frame_key}
        carried = self._carried(*points[:2]) if kind == "move_top" else {}
        self.save(title, {("crown_edit", str(number)): edit, **carried, **area.record()})

    def drop(self, rows: Rows) -> None:
        """Take what is no tree off the map. No neighbour grows over it."""
        crowns = self._state().crowns
        self.change_crowns("drop", zip(crowns.x[rows], crowns.y[rows], strict=True))

    def discard_crown_edit(self, number: int | str) -> None:
        self._discard("crown edit", "crown_edit", str(number))

    def move_trees(self, trees: Rows, dx: float, dy: float) -> None:
        keys = tree_keys(self._state().sources.trees.take(np.asarray(trees, np.int64)))
        self.save("Move field trees", self._moved("tree_move", dict.fromkeys(keys, (dx, dy))))

    def shift_plots(self, shifts: Mapping[str, tuple[float, float]]) -> None:
        """Adds to earlier shifts. Trees without a plot form the plot with the empty name."""
        plots = sorted(set(self._state().sources.trees.plot))
        for plot in set(shifts).difference(plots):
            known = ", ".join(map(repr, plots)) or "the plots of a field table"
            known += " (the trees without a plot)" * (plots == [""])
            raise Refusal(plot, "The project has no such plot.", f"Use one of {known}.")
        self.save("Shift field plots", self._moved("plot_shift", shifts))

    def undo(self) -> None:
        with self._guard:
            self._on_change(self._store.undo())

    def redo(self) -> None:
        with self._guard:
            self._on_change(self._store.redo())

    @property
    def undo_title(self) -> str | None:
        return self._store.next_title(redo=False)

    @property
    def redo_title(self) -> str | None:
        return self._store.next_title(redo=True)

    def save(self, title: str, changes: Changes) -> None:
        with self._guard:
            if self._store.write(changes, title):
                self._on_change({kind for kind, _ in changes})

    def _discard(self, what: str, kind: str, key: str) -> None:
        if key not in self._store.items(kind):
            raise Refusal(
                key, f"There is no such {what}.", "Choose one that is listed as unfitting."
            )
        self.save(f"Discard a {what}", {(kind, key): None})

    def _each_labelled(
        self, rows: Rows, species: Sequence[str], accepted: bool = False
    ) -> dict[tuple[str, str], Any]:
        changes: dict[tuple[str, str], Any] = {}
        for name in set(species):
            chosen = np.asarray(rows)[np.array(species, object) == name]
            changes |= self._labelled(chosen, name, accepted)
        return changes

    def _labelled(
        self, rows: Rows, species: str, accepted: bool = False
    ) -> dict[tuple[str, str], Any]:
        """A label that is changed after a model has judged it leaves its original behind."""
        labels, rows = self._state().labels, np.asarray(rows, np.int64)
        at = labels.positions_of(rows)
        original = pick(labels.original, at, "")
        judged = find_keys(self._scored_keys(), labels.crowns.keys[rows]) >= 0
        original[~(judged | accepted | pick(labels.revised, at, False))] = ""
        values = {"species": species, "accepted": accepted or None, "flagged": None}
        changes: dict[tuple[str, str], Any] = {}
        for name in set(original):
            record = {"original": None if name == species else name} if name else {}
            changes |= self._marked(rows[original == name], **values, **record, verdict=None)
        return changes

    def _marked(self, rows: Rows, **values: Any) -> dict[tuple[str, str], Any]:
        state, annotations = self._state(), self._store.items("mark")
        annotation_of_row, changes = state.labels.annotation_of_row, {}
        for row in np.unique(np.asarray(rows, np.int64)).tolist():
            if row in annotation_of_row:
                key = annotation_of_row[row]
                changes["mark", key] = _updated(annotations[key], values)
            elif any(value is not None for value in values.values()):
                changes["mark", secrets.token_hex(6)] = _updated(_anchor(state, row), values)
        return changes | state.area.record() if changes else {}

    def _carried(self, old: Sequence[float], new: Sequence[float]) -> Changes:
        """A label goes with its top, whose old place may fall to a neighbour."""
        state = self._state()
        distance = np.hypot(state.crowns.x - old[0], state.crowns.y - old[1])
        row = int(distance.argmin()) if (distance <= SAME_TOP).any() else -1
        survey, key = state.survey, state.labels.annotation_of_row.get(row)
        if survey is None or survey.manifest.given or key is None:
            return {}
        x, y = ((np.floor(np.divide(new, survey.plan.cell)) + 0.5) * survey.plan.cell).tolist()
        if survey.has_canopy:
            height = survey.raster("chm", Bounds(x, y, x, y), 1).values.max()
            if not height >= survey.plan.lowest_return:  # the top will stay where it is
                return {}
        place = _anchor(state, row) | {"x": x, "y": y}
        return {("mark", key): _updated(self._store.items("mark")[key], place)}

    def _moved(self, kind: str, moves: Mapping[str, tuple[float, float]]) -> Changes:
        before = self._store.items(kind)
        if self._state().sources.crowns_from_trees:
            cause = "Without a point cloud, the crowns are drawn where the field table says."
            raise Refusal("The move", cause, "Correct the positions in the table.")
        if not np.isfinite(list(moves.values())).all():
            raise Refusal("The move", "Its length is not a number.", "Give metres east and north.")
        return {
            (kind, str(key)): np.add(before.get(key, (0.0, 0.0)), move).tolist()
            for key, move in moves.items()
        }

    def _names(self) -> list[str]:
        return [species.name for species in self._state().labels.species]

    def _require_species(self, names: Iterable[str]) -> None:
        for name in set(names).difference(self._names()):
            known = ", ".join(self._names())
            raise Refusal(name, "The project has no such species.", f"Use one of {known}.")

    def _spelling(self, name: str, ignoring: str = "") -> str:
        """The name as the project already spells it, whatever its case and spacing."""
        name = " ".join(name.split())
        if not name:
            raise Refusal("Species", "The name is empty.", "Type the name of the species.")
        twins = (known for known in self._names() if known.casefold() == name.casefold())
        return next((known for known in twins if known != ignoring), name)

    def _added(self, name: str) -> dict[tuple[str, str], Any]:
        if name in self._names():
            return {}
        last = max(
            (item.get("order", 0) for item in self._store.items("species").values()), default=0
        )
        return {("species", name): self._species(name, order=last + 1)}

    def _species(self, name: str, **values: Any) -> dict[str, Any] | None:
        return _updated(self._store.items("species").get(name, {}), values) or None


def _anchor(state: State, row: int) -> dict[str, Any]:
    """What ties an annotation to this crown."""
    crowns = state.crowns
    return {
        "x": float(crowns.x[row]),
        "y": float(crowns.y[row]),
        "given": bool(state.numbering) or None,
        "frame": state.area.frame_key,
        "crown": int(crowns.keys[row]),
        "box": crowns.outlines.boxes[row].tolist(),
    }


def _updated(item: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in {**item, **values}.items() if value is not None}


def _crowns(rows: Rows) -> str:
    return "1 crown" if len(rows) == 1 else f"{len(rows):,} crowns"
