"""`treespecies stands`."""

import argparse
from typing import TYPE_CHECKING

from treespecies_app.cli.console import print_table
from treespecies_app.cli.options import add_project, explain, open_project
from treespecies_app.core.errors import Refusal
from treespecies_app.core.numbers import percent
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import flag_of
from treespecies_app.core.settings.declare import declarations
from treespecies_app.core.settings.inventory import Constants

if TYPE_CHECKING:
    from treespecies_app.project.project import Project

_SHOWN = (
    *("trees", "trees_per_ha", "share_pct", "crown_cover_pct", "dominant_height_m"),
    *("mean_dbh_cm", "basal_area_m2_ha", "volume_m3_ha"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    actions = parser.add_subparsers(dest="action", metavar="ACTION")
    draw = actions.add_parser("draw", help="add a stand with the corners X Y X Y X Y ...")
    draw.add_argument("name", metavar="NAME")
    draw.add_argument("places", nargs="+", type=float, metavar="PLACES")
    rename = actions.add_parser("rename", help="rename a drawn stand")
    rename.add_argument("name", metavar="NAME")
    rename.add_argument("new_name", metavar="NEW_NAME")
    actions.add_parser("remove", help="delete a drawn stand").add_argument("name", metavar="NAME")
    purpose = "replace constants of the volume, biomass and carbon equations, and list them"
    equations = actions.add_parser(
        "equations", help=purpose, description=purpose, allow_abbrev=False
    )
    equations.add_argument("species", nargs="?", default="", metavar="SPECIES", help="else all")
    for name, declared in declarations(Constants).items():
        equations.add_argument(flag_of(name), metavar="N", help=explain(declared))
    equations.add_argument("--reset", action="store_true", help="return to the general ones")
    parser.epilog = "With no action, shows the stand table. `edit PROJECT undo` takes one back."


def run(args: argparse.Namespace, progress: Progress) -> None:
    from treespecies_app.analyses.inventory import stands
    from treespecies_app.project.finding import working_places

    with open_project(args, read_only=args.action is None) as project:
        match args.action:
            case "draw":
                if len(args.places) % 2:
                    raise Refusal("draw", "A coordinate is missing.", "Give X and Y of each place.")
                stands.draw_stand(project, working_places(project, args.places), args.name)
            case "rename":
                stands.rename_stand(project, args.name, args.new_name)
            case "remove":
                stands.remove_stand(project, args.name)
            case "equations":
                return _equations(project, args)
        _show(project)


def _equations(project: "Project", args: argparse.Namespace) -> None:
    from treespecies_app.analyses.inventory.stands import constants_of, set_constants

    values = {name: getattr(args, name) for name in declarations(Constants)}
    if changes := {n: value for n, value in values.items() if value is not None or args.reset}:
        set_constants(project, args.species, changes)
    names = ["", *(species.name for species in project.labels.species)]
    rows = [(n or "(all others)", *vars(constants_of(project, n)).values()) for n in names]
    print_table(("species", *values), rows)


def _show(project: "Project") -> None:
    from treespecies_app.analyses.inventory.figures import project_inventory

    inventory = project_inventory(project)
    for table in inventory.tables:
        shown, rows = table.known(_SHOWN), []
        for stand, name in enumerate(table.stands.names):
            for at in (-1, *table.present(stand)):
                start = (name, table.area_in_words(stand), "All")
                figures = (table.in_words(figure, stand, at) for figure in shown)
                cells = [f"{value} ({ends})" if ends else value for value, ends in figures]
                rows.append([*(start if at < 0 else ("", "", table.species[at] or "–")), *cells])
        print(inventory.about_basis(table.calibrated))
        print_table(("stand", "area_ha", "species", *shown), rows)
        print()
    if inventory.plot_check:
        before, after = map(percent, inventory.plot_check.mean_errors("basal_area"))
        print(f"On plots left out, basal area is {after} off, and {before} uncalibrated.")
    print(inventory.about_diameters())
    if inventory.has_volumes:
        print(inventory.about_equations())
