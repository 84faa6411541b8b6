"""`treespecies status`."""

import argparse
from typing import TYPE_CHECKING

from treespecies_app.cli.console import print_table
from treespecies_app.cli.learning import fraction
from treespecies_app.cli.options import add_project, open_project
from treespecies_app.core.progress import Progress

if TYPE_CHECKING:
    from treespecies_app.project.project import Project

_STATES = {"done": "done", "stale": "out of date", "todo": "to do"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)


def run(args: argparse.Namespace, progress: Progress) -> None:
    from treespecies_app.analyses.species_shares import species_shares
    from treespecies_app.workflow.steps import network_offer, steps

    with open_project(args) as project:
        labels, shown, shares = project.labels, project.run, species_shares(project)
        tables: dict[tuple[str, ...], list[tuple[object, ...]]] = {
            ("Step", "State", ""): [(s.title, _STATES[s.state], s.summary) for s in steps(project)],
            ("Species", "Crowns", "Class"): [
                (item.name, item.count, labels.class_of[item.name] or "set aside")
                for item in labels.species
            ],
            ("Run", "Model", "Overall", "Kappa", "Mean class", "Macro-F1"): _runs(project),
            ("On the map", "Crowns", "Share", "Estimated share (95 % interval)"): [
                (name, count, f"{mapped:.3f}", fraction(estimate))
                for name, count, mapped, estimate in (shares.rows() if shown else ())
            ],
            ("No longer fits", "What", "Why"): _orphans(project),
        }
        for header, rows in tables.items():
            if rows:
                print_table(header, rows)
                print()
        for note in shown.evaluation.review_notes() if shown and shown.evaluation else ():
            print(note)
        if shares.unusual:
            print(f"Predicted crowns unlike any labelled one: {shares.unusual:,}.")
        if offer := network_offer(project):
            print(f"{offer} Run it with --segmenter auto.")
        for warning in (*project.warnings, *(shown.warnings if shown else ())):
            progress.warn(warning)


def _runs(project: "Project") -> list[tuple[object, ...]]:
    rows: list[tuple[object, ...]] = []
    for run in project.runs:
        evaluation, figures = run.evaluation, ["-"] * 4
        if evaluation and (accuracy := evaluation.accuracy):
            estimates = accuracy.overall, accuracy.kappa, accuracy.mean_class, accuracy.macro_f1
            figures = [f"{estimate.value:.3f}" for estimate in estimates]
        number = f"{run.number} (shown)" if run is project.run else run.number
        rows.append((number, run.title, *figures))
    return rows


def _orphans(project: "Project") -> list[tuple[object, ...]]:
    unfitted = project.survey.unfitted_edits if project.survey else ()
    return [
        *((f"label-{item.key}", item.what, item.reason) for item in project.labels.orphans),
        *(
            (f"edit-{edit.number}", edit.kind.replace("_", " "), "No crown there suits it.")
            for edit in project.crown_edits
            if edit.number in unfitted
        ),
    ]
