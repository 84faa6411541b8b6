"""`treespecies spectra`."""

import argparse
from pathlib import Path

from treespecies_app.cli.options import add_project, open_project
from treespecies_app.cli.selection import add_selection, selected_rows
from treespecies_app.core.errors import Refusal
from treespecies_app.core.progress import Progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="CSV", help="the table to write")
    parser.add_argument("--source", metavar="NAME", help="the image; default: that with most bands")
    parser.add_argument("--normalised", action="store_true", help="divide pixels by brightness")
    add_selection(parser)
    parser.epilog = "Writes the spectrum of each species, or of each chosen crown."


def run(args: argparse.Namespace, progress: Progress) -> None:
    from treespecies_app.analyses.spectra import crown_spectra, save_spectra, species_spectra

    with open_project(args) as project:
        if (imagery := project.imagery) is None:
            raise Refusal(args.project, "The project has no image.", "Run it with --image first.")
        source = args.source or imagery.richest_source
        if source not in imagery.sources:
            remedy = f"Use one of {', '.join(imagery.sources)}."
            raise Refusal(source, "The project has no such image.", remedy)
        if (rows := selected_rows(project, args)) is None:
            spectra = species_spectra(imagery, source, project.labels, args.normalised, progress)
        else:
            spectra = crown_spectra(imagery, source, rows, args.normalised, progress)
    if not spectra.names:
        cause = f"The image covers no {'labelled' if rows is None else 'chosen'} crown."
        raise Refusal(args.project, cause, "Choose crowns on it with --ids, --at or --box.")
    save_spectra(spectra, args.out)
    print(f"Exported to {args.out}")
