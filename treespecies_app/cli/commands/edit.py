"""`treespecies edit`."""

import argparse
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from treespecies_app.cli.options import add_project, open_project
from treespecies_app.cli.selection import add_selection, selected_rows
from treespecies_app.core.errors import Refusal
from treespecies_app.core.progress import Progress

if TYPE_CHECKING:
    from treespecies_app.project.project import Project

# Each action's purpose and its words; "..." marks one that may repeat.
_ON_CROWNS = {
    "label": ("give crowns a species", "species"),
    "accept": ("label those that have no label as the model predicts them",),
    "clear": ("remove their labels",),
    "flag": ("flag their labels as suspicious",),
    "unflag": ("remove the flag",),
    "keep": ("confirm their labels",),
    "exclude": ("leave their labels out of training",),
    "reopen": ("take back keep or exclude",),
    "drop": ("take them off the map, as no trees",),
    "note": ("attach a note", "text"),
}
_ON_PLACES = {
    "add-top": ("add a top at X Y", "places..."),
    "remove-top": ("delete the top at X Y", "places..."),
    "move-top": ("move the top at X Y to a second X Y", "places..."),
    "merge": ("merge the crowns whose tops are at X Y X Y ...", "places..."),
    "split": ("cut crowns along the line X Y X Y ...", "places..."),
    "draw": ("draw a crown with the outline X Y X Y X Y ...", "places..."),
}
_OTHERS = {
    "add-species": ("add a species", "species"),
    "rename": ("rename a species, or merge it into another", "species", "name"),
    "group": ("train species as one class; an empty group ungroups them", "group", "species..."),
    "colour": ("set a species' colour, such as '#009e73'", "species", "colour"),
    "move-tree": ("move a field tree, in metres", "tree", "east", "north"),
    "move-plot": ("move a plot's trees, in metres", "plot", "east", "north"),
    "discard": ("discard a label or edit that no longer fits, as `status` names it", "item"),
    "undo": ("undo the last edit",),
    "redo": ("redo the last undone edit",),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    for name, (purpose, *words) in (_ON_CROWNS | _ON_PLACES | _OTHERS).items():
        action = actions.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        for word in words:
            form: dict[str, Any] = {"nargs": "+"} if word.endswith("...") else {}
            word = word.removesuffix("...")
            kind = float if word in ("places", "east", "north") else str
            action.add_argument(word, type=kind, metavar=word.upper(), **form)
        if name in _ON_CROWNS:
            add_selection(action)


def run(args: argparse.Namespace, progress: Progress) -> None:
    with open_project(args, read_only=False) as project:
        edits, revision = project.crown_edits, project.store.revision
        if args.action in _ON_CROWNS:
            _edit_labels(project, args)
        elif args.action in _ON_PLACES:
            _edit_crowns(project, args)
        else:
            _edit_other(project, args)
        if project.crown_edits != edits:
            _regrow(project, args.action, progress)
        if args.action not in ("undo", "redo"):
            changed = project.store.revision != revision
            print(f"Saved: {project.edit.undo_title}" if changed else "Nothing changed.")


def _regrow(project: "Project", action: str, progress: Progress) -> None:
    """An edit that cannot be carried out is taken back."""
    quiet = Progress(progress.step)
    try:
        project.update(quiet, until="crowns")
        unfitted = project.require_survey().unfitted_edits
        if action in _ON_PLACES and project.crown_edits[-1].number in unfitted:
            remedy = "Give places on the exported map; a top is a crown's x and y."
            raise Refusal(action, "No crown there suits this edit.", remedy)
    except Refusal:
        (project.edit.redo if action == "undo" else project.edit.undo)()
        if action in _ON_PLACES:
            project.store.forget_undone()
        with suppress(Refusal):
            project.update(quiet, until="crowns")
        raise
    if orphans := len(project.labels.orphans):
        progress.warn(f"{orphans} of your labels or notes fit no crown now; `status` lists them.")


def _edit_labels(project: "Project", args: argparse.Namespace) -> None:
    rows, edit = selected_rows(project, args), project.edit
    if rows is None:
        raise Refusal(args.action, "No crowns are chosen.", "Name some with --ids, --at or --box.")
    match args.action:
        case "label":
            edit.label(rows, args.species)
        case "accept":
            from treespecies_app.analyses.preview import accept_predictions, model_predictions

            accept_predictions(project, rows, model_predictions(project))
        case "drop":
            edit.drop(rows)
        case "clear":
            edit.clear(rows)
        case "flag" | "unflag":
            edit.flag(rows, args.action == "flag")
        case "note":
            edit.note(rows, args.text)
        case verdict:
            edit.set_verdict(rows, "" if verdict == "reopen" else verdict)


def _edit_crowns(project: "Project", args: argparse.Namespace) -> None:
    from treespecies_app.project.finding import working_places

    if len(args.places) % 2:
        raise Refusal(args.action, "A coordinate is missing.", "Give X and Y of each place.")
    project.edit.change_crowns(args.action.replace("-", "_"), working_places(project, args.places))


def _edit_other(project: "Project", args: argparse.Namespace) -> None:
    from treespecies_app.project.finding import find_trees

    edit = project.edit
    match args.action:
        case "add-species":
            edit.add_species(args.species)
        case "rename":
            edit.rename_species(args.species, args.name)
        case "group":
            edit.group_species(args.species, args.group)
        case "colour":
            edit.set_colour(args.species, args.colour)
        case "move-tree":
            edit.move_trees(find_trees(project, [args.tree]), args.east, args.north)
        case "move-plot":
            edit.shift_plots({args.plot: (args.east, args.north)})
        case "discard":
            kind, _, key = args.item.partition("-")
            if not key:
                remedy = "Name it as `status` does, such as edit-3."
                raise Refusal(args.item, "This names no label and no crown edit.", remedy)
            (edit.discard_orphan if kind == "label" else edit.discard_crown_edit)(key)
        case "undo":
            print(f"Undoing: {edit.undo_title or 'nothing'}")
            edit.undo()
        case "redo":
            print(f"Redoing: {edit.redo_title or 'nothing'}")
            edit.redo()
