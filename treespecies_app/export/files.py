"""Writes a project's map, features, labels, points and report."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from treespecies_app.analyses.inventory.figures import project_inventory
from treespecies_app.analyses.inventory.stands import has_stands
from treespecies_app.cache.atomic import replacing
from treespecies_app.cache.keys import digest, fingerprint
from treespecies_app.cache.workers import in_order
from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import id_of
from treespecies_app.core.errors import Refusal
from treespecies_app.core.inputs import check_targets
from treespecies_app.core.points import Points
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.declare import key_values
from treespecies_app.export.map_fields import in_map_crs, joined, map_fields
from treespecies_app.export.picture import map_png
from treespecies_app.export.report import export_report, write_project_report
from treespecies_app.export.stands import calibrated_path, export_stands
from treespecies_app.formats.csv_file import write_csv
from treespecies_app.formats.vector import write_crowns
from treespecies_app.labels.resolve import pick
from treespecies_app.project.crown_table import (
    crown_table,
    map_colours,
    predicted_names,
    sample_table,
)
from treespecies_app.project.project import Project
from treespecies_app.store.folders import is_project
from treespecies_app.survey.crown_map import CrownMap
from treespecies_app.survey.stored_crowns import trim_heap

_PIXEL_MAP = "species_pixels.tif"


def export_all(project: Project, progress: Progress, folder: Path | None = None) -> Path:
    """Write the map, rasters and report into `folder` (the project's `export` by default)."""
    folder = folder or project.folder / "export"
    check_targets(project.inputs, *export_files(folder))
    survey, run = project.require_survey(), project.run
    optional = {"samples.csv": len(project.labels), "field_trees.csv": project.field is not None}
    optional |= dict.fromkeys(("chm.tif", "dtm.tif"), survey.has_canopy)
    optional[_PIXEL_MAP] = bool(project.imagery and run and run.settings.model == "fusion")
    rasters = [
        partial(survey.export_raster, name, folder / f"{name}.tif", progress)
        for name in ("chm", "dtm") * survey.has_canopy
    ]
    _write_map(project, [folder / "crowns.shp", folder / "crowns.gpkg"], progress, None, rasters)
    trim_heap()
    if optional["samples.csv"]:
        export_samples(project, folder / "samples.csv", progress)
    if optional["field_trees.csv"]:
        export_field_trees(project, folder / "field_trees.csv", progress)
    if optional[_PIXEL_MAP]:
        from treespecies_app.export.pixel_map import export_pixel_map

        export_pixel_map(project, folder / _PIXEL_MAP, progress)
    # These take a second to write, which a bare map of crowns is spared.
    for_a_client = bool(run or len(project.labels) or has_stands(project))
    optional |= dict.fromkeys(("stands.xlsx", "report.pdf"), for_a_client)
    optional["stands_calibrated.csv"] = project_inventory(project).plot_check is not None
    for name in ("stands.csv", "stands.gpkg", *["stands.xlsx"] * for_a_client):
        export_stands(project, folder / name, progress)
    progress.step("Writing the report")
    page = write_project_report(project, folder)
    if for_a_client:
        export_report(project, folder / "report.pdf", progress, page)
    for name in (name for name, written in optional.items() if not written):
        _remove_leftover(project, folder / name, progress)
    return folder


def export_files(folder: Path) -> list[Path]:
    """What `export_all` may replace that could also be an input."""
    names = "crowns.shp", "crowns.gpkg", "chm.tif", "dtm.tif", "samples.csv", "field_trees.csv"
    stands = "stands.csv", "stands_calibrated.csv", "stands.gpkg", "stands.xlsx"
    return [folder, *(folder / name for name in (*names, *stands, _PIXEL_MAP))]


def _remove_leftover(project: Project, path: Path, progress: Progress) -> None:
    """Outside the project's own folder, a file of that name may be the user's."""
    if path.parent.resolve() == project.folder / "export":
        with suppress(OSError):
            path.unlink(missing_ok=True)
            path.with_name(f"{path.name}.aux.xml").unlink(missing_ok=True)
    if path.exists():
        progress.warn(f"{path} is not part of this export, and may not agree with it.")


def export_crowns(
    project: Project, path: Path, progress: Progress, rows: Array | None = None
) -> None:
    """A shapefile or GeoPackage, by the ending of `path`."""
    _write_map(project, [path], progress, rows)


def export_features(
    project: Project, path: Path, progress: Progress, rows: Array | None = None
) -> None:
    """A CSV of the map's fields and all features."""
    _survey(project, path)
    chosen = np.arange(len(project.crowns)) if rows is None else rows
    state, fields = project.state, map_fields(project, chosen)
    names = list(joined(fields, state.crown_data(chosen[:0]).features.columns()))[len(fields) :]

    def features(part: slice) -> dict[str, Array]:
        progress.step("Writing the features", part.start, len(chosen))
        return dict(zip(names, state.crown_data(chosen[part]).features.values.T, strict=True))

    write_csv(path, fields, numbers=features)


def export_samples(
    project: Project, path: Path, progress: Progress, rows: Array | None = None
) -> None:
    """A CSV of the labelled crowns with what review needs."""
    _survey(project, path)
    progress.step("Writing the labels")
    table = in_map_crs(project, sample_table(project))
    chosen = slice(None) if rows is None else np.isin(project.labels.rows, rows)
    write_csv(path, {name: values[chosen] for name, values in table.items()})


def export_field_trees(project: Project, path: Path, progress: Progress) -> None:
    """A CSV of the field trees where they now stand, with the crown that each one labels."""
    _survey(project, path)
    progress.step("Writing the field trees")
    trees, crown = project.state.trees, project.labels.crown_of_tree
    columns = {"tree": trees.name, "plot": trees.plot, "x": trees.x, "y": trees.y}
    columns["species"] = project.labels.species_of_tree
    columns |= {"height": trees.height, "dbh_cm": trees.diameter}
    columns["crown_id"] = np.array([str(id_of(row)) if row >= 0 else "" for row in crown], object)
    columns["tree_uid"] = np.full(len(crown), "", object)
    columns["tree_uid"][crown >= 0] = project.tree_ids.texts(project.survey, crown[crown >= 0])
    write_csv(path, in_map_crs(project, columns))


def export_points(
    project: Project, path: Path, progress: Progress, rows: Array | None = None
) -> None:
    """A LAZ file with each point's crown, species number and height, and keys to the numbers."""
    from treespecies_app.formats.lidar_writer import write_points

    survey = _survey(project, path)
    if not survey.has_points:
        raise Refusal(path, "The project has no point cloud.", "Choose another format.")
    species = crown_table(project, np.arange(len(project.crowns)))["species"].tolist()
    names = ["", *sorted(set(species) - {""})]
    number_of = {name: number for number, name in enumerate(names)}
    numbers = np.array([number_of[name] for name in species], np.uint16)

    def parts() -> Iterator[tuple[Points, dict[str, Array]]]:
        for part in survey.all_points(progress):
            keep = slice(None) if rows is None else np.isin(part.crown, rows)
            crown = part.crown[keep]
            extra = {"crown_id": id_of(crown).astype(np.uint32), "species": pick(numbers, crown, 0)}
            yield part.points.take(keep), extra | {"height": part.height[keep].astype(np.float32)}

    write_points(path, survey.frame, parts(), survey.has_standard_time)
    key = {"number": np.arange(1, len(names)), "species": np.array(names[1:], object)}
    write_csv(path.with_name(f"{path.stem}_species.csv"), key)
    listed = np.arange(len(project.crowns)) if rows is None else np.asarray(rows)
    ids = {"crown_id": id_of(listed), "tree_uid": project.tree_ids.texts(survey, listed)}
    write_csv(path.with_name(f"{path.stem}_trees.csv"), ids)


def export_picture(
    project: Project, path: Path, progress: Progress, rows: Array | None = None
) -> None:
    """A PNG of the crowns by species over the canopy."""
    _survey(project, path)
    progress.step("Drawing the map")
    picture = map_png(project, 2400, rows)
    with replacing(path) as temporary:
        temporary.write_bytes(picture)


def export_stand_table(project: Project, path: Path, progress: Progress) -> None:
    """A CSV, a GIS layer or a workbook, by the ending of `path`."""
    _survey(project, path, calibrated_path(path))
    export_stands(project, path, progress)


def export_model(project: Project, path: Path) -> None:
    """The shown model, to apply to another survey."""
    _survey(project, path)
    if project.run is None:
        raise Refusal(project.folder, "No model has been trained.", project.labels_needed)
    project.run.save_model(path)


def export_key(project: Project) -> str:
    """Changes when an exported map would."""
    labels, run = project.labels, project.run
    columns = labels.rows, labels.given, labels.label, labels.verdict == "exclude"
    names = predicted_names(project, run), [item.group for item in labels.species]
    shown = project.survey and project.survey.key, run and run.number, names, labels.colours
    made = [dict(project.store.items(kind)) for kind in ("stand", "equation")]
    stands = project.state.sources.stands
    made.append(key_values(project.settings.inventory))
    made.append(
        {"stands": digest(list(stands.names), fingerprint(stands.outlines.wkb.data))}
        if stands
        else {}
    )
    # Added only where there are some, so that exports of format 1 keep their keys.
    return digest(shown, *(column.tolist() for column in columns), *made * any(made))


def _write_map(
    project: Project,
    paths: list[Path],
    progress: Progress,
    rows: Array | None,
    meanwhile: Sequence[Callable[[], object]] = (),
) -> None:
    """A GeoPackage holds the GIL, so it is best last, when `meanwhile` can go on without it."""
    survey, key, crowns = _survey(project, *paths), export_key(project), project.crowns
    if project.crowns_are_stale:
        progress.warn("Data, settings or edits have changed since these crowns were found.")
    if project.run_is_stale:
        progress.warn("The exported predictions come from older labels, crowns or settings.")
    chosen = np.arange(len(crowns)) if rows is None else np.asarray(rows, np.int64)
    fields, colours = map_fields(project, chosen), map_colours(project)
    outlines = crowns.outlines if rows is None else crowns.outlines.take(chosen)

    def layers() -> None:
        for path in paths:
            write_crowns(path, survey.frame, outlines, fields, colours, progress)

    writers: list[Callable[[], object]] = [layers, *meanwhile]
    list(in_order(lambda write: write(), writers, project.settings.computing.workers))
    if rows is None and not project.read_only:
        project.store.write({("view", "exported"): key})
        project.notify("map")


def _survey(project: Project, *targets: Path) -> CrownMap:
    """The crowns to export, once sure that no target is one of the project's own inputs."""
    check_targets(project.inputs, *targets)
    for target in filter(is_project, targets):
        raise Refusal(target, "This is a project.", "Name a new file.")
    return project.require_survey()
