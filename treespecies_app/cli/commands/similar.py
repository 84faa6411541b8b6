"""`treespecies similar`."""

import argparse

from treespecies_app.cli.learning import count_up_to
from treespecies_app.cli.options import add_project, open_project
from treespecies_app.cli.selection import add_list_file, add_selection, list_crowns, selected_rows
from treespecies_app.core.progress import Progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    add_selection(parser)
    parser.add_argument(
        "--count",
        type=count_up_to(10_000),
        default=20,
        metavar="N",
        help="unlabelled crowns to list: like the chosen ones or, with none chosen, of each group. "
        "Default: 20.",
    )
    add_list_file(parser)


def run(args: argparse.Namespace, progress: Progress) -> None:
    import numpy as np

    from treespecies_app.analyses import listing
    from treespecies_app.export.files import export_crowns

    with open_project(args) as project:
        examples = selected_rows(project, args)
        query = listing.Query("unlabelled", order="group")
        if examples is not None:
            keys = tuple(project.crowns.keys[examples].tolist())
            query = listing.Query("unlabelled", order="likeness", examples=keys)
        found = listing.list_crowns(project, None, query, progress)
        listed = [found.rows[:0]]
        for start, end in found.pages(len(project.crowns)):
            if title := found.title_at(start):
                print(f"{title}, {end - start:,} crowns")
            listed.append(found.rows[start:end][: args.count])
            list_crowns(project, listed[-1], ("predicted",), None, progress)
        if args.out:
            export_crowns(project, args.out, progress, np.concatenate(listed))
