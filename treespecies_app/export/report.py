"""Gathers what a project's report says."""

from pathlib import Path
from typing import Any

from treespecies_app.analyses.inventory.figures import project_inventory
from treespecies_app.analyses.map_check import map_accuracy
from treespecies_app.analyses.species_shares import species_shares
from treespecies_app.cache.atomic import replacing
from treespecies_app.core.errors import Refusal
from treespecies_app.core.inputs import paths_by_kind
from treespecies_app.core.progress import Progress
from treespecies_app.export.report_maps import report_maps
from treespecies_app.labels.resolve import USER
from treespecies_app.project.crown_table import map_colours
from treespecies_app.project.project import Project
from treespecies_app.report.facts import ReportContent
from treespecies_app.report.page import report_page, write_report


def write_project_report(project: Project, folder: Path) -> str:
    """Returns the page."""
    return write_report(folder, _content(project))


def export_report(project: Project, path: Path, progress: Progress, page: str = "") -> None:
    """As a PDF or as one page of HTML, by the ending of `path`."""
    if path.suffix.lower() not in (".pdf", ".html"):
        raise Refusal(path, "The report is not written in this format.", "Use .pdf or .html.")
    progress.step(f"Writing {path.name}")
    page = page or report_page(_content(project))
    if path.suffix.lower() == ".pdf":
        from treespecies_app.report.pdf import write_pdf

        write_pdf(path, page, progress)
    else:
        with replacing(path) as temporary:
            temporary.write_text(page, encoding="utf-8", errors="replace")


def _content(project: Project) -> ReportContent:
    maps, about_maps = report_maps(project)
    run, inputs = project.run, paths_by_kind(project.inputs)
    parts = {"Crowns": project.survey, "Imagery": project.imagery}
    sections = {title: part.summary for title, part in parts.items() if part is not None}
    if len(project.labels) or project.field is not None:
        sections["Labels"] = _label_facts(project)
    warnings = [*project.warnings, *(run.warnings if run else ())]
    if project.crowns_are_stale:
        warnings.append("The crowns were made from older inputs, settings or edits.")
    if project.run_is_stale:
        warnings.append("The model was made from older labels, crowns or settings.")
    return ReportContent(
        title=project.folder.name,
        inputs={kind: [str(path) for path in paths] for kind, paths in inputs.items() if paths},
        settings=project.settings.values(),
        warnings=warnings,
        sections=sections,
        evaluation=run.evaluation if run else None,
        maps=maps,
        about_maps=about_maps,
        inventory=project_inventory(project),
        colours=_colours(project),
        map_accuracy=map_accuracy(project),
        methods=_methods(project),
        shares=species_shares(project) if run else None,
    )


def _colours(project: Project) -> dict[str, str]:
    labels = project.labels
    shown = project.run or (labels.verdict != "exclude").any()
    return map_colours(project) if shown else {}


def _methods(project: Project) -> str:
    """How crowns, features and labels were made, in words that can go into a paper."""
    survey, state, settings = project.require_survey(), project.state, project.settings.labels
    sentences = ["The crowns were given as polygons."]
    if not survey.manifest.given:
        sentences = [survey.plan.describe()]
    elif state.sources.crowns_from_trees:
        sentences = ["The crowns were drawn round the field trees."]
    sentences.append(f"Each crown was described by {len(project.feature_names)} features.")
    if project.field is not None and not state.sources.crowns_from_trees:
        sentences.append(
            "A crown took the species of the stem inside it that was nearest to its top in place "
            f"and height (Nguyen et al. 2019, equation 2, w = {settings.height_weight:g}), leaving "
            f"out stems under {settings.min_stem_height:g} % of its height."
        )
    if own := int((project.labels.origin == USER).sum()):
        sentences.append(f"Of the labels, {own:,} were given or changed by the user.")
    return " ".join(sentences)


def _label_facts(project: Project) -> dict[str, Any]:
    labels, trees, read = project.labels, project.state.trees, project.state.sources.trees
    return {
        "labelled_crowns": len(labels),
        "field_trees": len(labels.crown_of_tree),
        "unmatched_field_trees": int((labels.crown_of_tree < 0).sum()),
        "moved_field_trees": int(((trees.x != read.x) | (trees.y != read.y)).sum()),
        "excluded_in_review": int((labels.verdict == "exclude").sum()),
        "changed_after_a_prediction": int(labels.revised.sum()),
        "accepted_from_a_prediction": int(labels.accepted.sum()),
        "crowns_per_species": {item.name: item.count for item in labels.species},
        "class_of_species": {name: to or "set aside" for name, to in labels.class_of.items()},
    }
