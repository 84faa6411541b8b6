"""Where a project stands, and what to do next."""

from dataclasses import dataclass
from typing import Literal

from treespecies_app.export.files import export_key
from treespecies_app.project.project import Project


@dataclass(frozen=True)
class Step:
    name: str
    title: str
    state: Literal["done", "stale", "todo"]
    summary: str
    advice: str = ""


def steps(project: Project) -> list[Step]:
    crowns = _crowns(project)
    model = _model(project, crowns.state == "stale")
    behind = "stale" in (crowns.state, model.state)
    return [_data(project), crowns, _labels(project), model, _map(project, behind)]


def _data(project: Project) -> Step:
    inputs, sources = project.inputs, project.state.sources
    trees = f"{len(sources.trees):,} field trees" if len(sources.trees) else "field trees"
    parts = {
        "LiDAR": inputs.lidar,
        "height rasters": inputs.height_rasters,
        "imagery": inputs.images,
        "crowns": inputs.crowns,
        trees: inputs.field,
    }
    summary = ", ".join(name for name, present in parts.items() if present) or "No survey yet"
    summary = summary[0].upper() + summary[1:]
    if sources.frame is None:
        return Step("data", "Data", "todo", summary, "Add a point cloud, heights or an orthophoto.")
    return Step("data", "Data", "done", summary)


def _crowns(project: Project) -> Step:
    if project.survey is None:
        return Step("crowns", "Crowns", "todo", "Not found yet", "Press Run to find the crowns.")
    summary = f"{len(project.crowns):,} crowns"
    if project.crowns_are_stale:
        advice = "Data, settings or edits have changed. Press Run."
        return Step("crowns", "Crowns", "stale", summary, advice)
    return Step("crowns", "Crowns", "done", summary)


def _labels(project: Project) -> Step:
    labels = project.labels
    species = sum(item.count > 0 for item in labels.species)
    summary = f"{len(labels):,} labelled, {species} species" if len(labels) else "No labels yet"
    if len(labels.classes) < 2 and project.run and project.run.applied_from:
        return Step("labels", "Labels", "done", "The saved model needs none")
    if len(labels.classes) < 2:
        return Step("labels", "Labels", "todo", summary, project.labels_needed)
    return Step("labels", "Labels", "done", summary)


def _model(project: Project, crowns_are_stale: bool) -> Step:
    run = project.run
    if run is None:
        return Step("model", "Model", "todo", "Not trained yet", "Press Run to train a model.")
    summary = "Accuracy not measured"
    if run.evaluation and run.evaluation.accuracy:
        summary = f"Overall accuracy {100 * run.evaluation.accuracy.overall.value:.0f} %"
    if project.run_is_stale or crowns_are_stale:
        advice = "Made from older labels, crowns or settings. Press Run."
        return Step("model", "Model", "stale", summary, advice)
    return Step("model", "Model", "done", summary)


def _map(project: Project, behind: bool) -> Step:
    exported = project.store.items("view").get("exported")
    if exported is None:
        return Step("map", "Map", "todo", "Not exported yet", "Press Export to write a shapefile.")
    if behind or exported != export_key(project):
        return Step("map", "Map", "stale", "Changed since the export", "Press Export again.")
    return Step("map", "Map", "done", "Exported")


def network_offer(project: Project) -> str:
    """For crowns that the rules of the first release made."""
    survey = project.survey
    if survey is None or survey.manifest.given or project.settings.crowns.segmenter != "rules":
        return ""
    return (
        "These crowns were grown by rules. The crown network finds broad and small trees better; "
        "labels and edits stay on their places."
    )
