"""Labels, edits and maps when a project's files, settings and species change under them."""

import os
import threading
from dataclasses import replace

import numpy as np
import pyogrio
import pytest
import shapely

from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import Bounds
from treespecies_app.core.inputs import Inputs
from treespecies_app.core.progress import Progress
from treespecies_app.export.files import export_all
from treespecies_app.export.map_fields import map_fields
from treespecies_app.formats.crs import frame_of, to_frame
from treespecies_app.labels.places import Area
from treespecies_app.project.crown_table import crown_table, sample_table
from treespecies_app.project.project import Project
from treespecies_app.samples.locate import Locator
from treespecies_app.workflow.run import run_job
from treespecies_app.workflow.steps import steps

QUICK = {"model": "knn"}


def table(project):
    return crown_table(project, np.arange(len(project.crowns)))


def write_layer(path, shapes, species, crs="EPSG:32633"):
    columns = [np.array(species, object), np.arange(len(species))]
    form = {"geometry_type": shapes[0].geom_type, "crs": crs}
    pyogrio.raw.write(path, shapely.to_wkb(shapes), columns, ["species", "number"], **form)


@pytest.fixture
def given(demo_project, tmp_path):
    """A project on overlapping crowns from a file, with their shapes and species."""
    labels, path = demo_project.labels, tmp_path / "mine.gpkg"
    shapes, species = shapely.buffer(labels.crowns.outlines.shapes(labels.rows), 4), labels.given
    write_layer(path, shapes, species)
    with Project.create(tmp_path / "given") as project:
        project.configure(Inputs(lidar=demo_project.inputs.lidar, crowns=path), QUICK)
        project.update()
        yield project, shapes, species


def test_the_map_follows_renaming_and_grouping_after_training(demo_project):
    project, before, doubts = demo_project, table(demo_project), sample_table(demo_project)
    first, second = (item.name for item in project.labels.species[:2])
    for old, new in ((first, "Spare"), (second, first), ("Spare", second)):
        project.edit.rename_species(old, new)
    swapped = {first: second, second: first}
    for field in ("species", "predicted"):
        assert table(project)[field].tolist() == [swapped.get(n, n) for n in before[field]]
    assert sample_table(project)["suspicion"].tolist() == doubts["suspicion"].tolist()
    project.edit.group_species([first, second], "Common")
    assert not {first, second} & set(table(project)["class"])
    assert project.model_runs.class_of(project.run, project.labels)[first] == second


def test_the_map_follows_a_renaming_that_is_undone_after_training(demo_project):
    name = demo_project.labels.species[0].name
    demo_project.edit.rename_species(name, "Picea")
    demo_project.configure(settings=QUICK)
    demo_project.update()
    demo_project.edit.undo()
    predicted = set(table(demo_project)["predicted"])
    assert name in predicted
    assert "Picea" not in predicted


def test_clearing_a_merged_crown_clears_the_labels_of_its_parts(demo_project):
    crowns, edit = demo_project.crowns, demo_project.edit
    pair = np.argsort(np.hypot(crowns.x - crowns.x[40], crowns.y - crowns.y[40]))[:2]
    edit.label(pair, "Rowan")
    edit.change_crowns("merge", zip(crowns.x[pair], crowns.y[pair], strict=True))
    demo_project.update(until="crowns")
    (merged,) = demo_project.labels.rows[demo_project.labels.given == "Rowan"]
    edit.clear([merged])
    assert "Rowan" not in demo_project.labels.given


def test_places_are_found_after_edits_as_by_a_new_search(demo_project):
    project, crowns = demo_project, demo_project.crowns
    west, south, east, north = project.survey.bounds
    x, y = np.random.default_rng(0).uniform([west, south], [east, north], (4000, 2)).T
    top, square = (crowns.x[40], crowns.y[40]), [(-5, -5), (5, -5), (5, 5), (-5, 5)]
    actions = (
        lambda: project.edit.change_crowns("draw", np.add(top, square)),
        lambda: project.edit.change_crowns("drop", [(crowns.x[3], crowns.y[3])]),
        project.edit.undo,
        project.edit.undo,
    )
    found = set(zip(*project.state.file_labels.locator.pairs(x, y), strict=True))
    for act in actions:
        act()
        project.update(until="crowns")
        locators = project.state.file_labels.locator, Locator(project.crowns)
        kept, new = (set(zip(*own.pairs(x, y), strict=True)) for own in locators)
        assert kept == new != found
        found = new


def test_labels_given_while_the_crowns_change_stay_on_their_trees(demo_project):
    project, crowns, tallest = demo_project, demo_project.crowns, []
    project.configure(settings={"min_tree_height": 20})

    def label_one(*_):
        if project.crowns is crowns and len(tallest) < 5:
            tallest.append(np.argsort(-crowns.height)[len(tallest)])
            thread = threading.Thread(target=project.edit.label, args=(tallest[-1:], "Rowan"))
            thread.start()
            thread.join()

    project.update(Progress(label_one), until="crowns")
    labels = project.labels
    assert tallest
    assert len(labels.crowns) < len(crowns)
    rowans = labels.crowns.keys[labels.rows[labels.given == "Rowan"]]
    assert set(rowans) == set(crowns.keys[tallest])


def test_labels_and_crown_edits_survive_a_corrected_unit(demo_project):
    project = demo_project
    project.configure(replace(project.inputs, images=(), field=None))
    top = project.crowns.height.argmax()
    place = project.crowns.x[top], project.crowns.y[top]
    project.edit.label([top], "Rowan")
    corners = np.add(place, [(-9, -9), (9, -9), (9, 9), (-9, 9)])
    project.edit.change_crowns("draw", corners)
    project.configure(settings={"xy_unit": "ft", "z_unit": "m"})
    project.update(until="crowns")
    assert not project.survey.unfitted_edits
    (row,) = project.labels.rows
    assert project.crowns.area[row] == pytest.approx((18 * 0.3048) ** 2, rel=1e-3)


def test_places_follow_data_that_is_replaced_in_another_crs():
    earlier, frame = frame_of("EPSG:32633"), frame_of("EPSG:32632")
    (x,), (y,) = to_frame([300_000], [5_200_000], "EPSG:32633", frame)
    area = Area(frame, Bounds(x, y, x, y).grown(50))
    carried = area.carry(np.array([[300_000.0, 5_200_000]]), vars(earlier))
    np.testing.assert_allclose(carried, [[x, y]], rtol=0, atol=0.01)


def test_a_sorted_crown_file_puts_no_label_or_prediction_on_another_crown(given):
    project, shapes, species = given
    mine = np.arange(0, len(shapes), 3)
    project.edit.label(mine, "Rowan")
    expected = table(project)["label"].tolist()
    project.close()
    write_layer(project.inputs.crowns, shapes[::-1], species[::-1])
    with Project.open(project.folder) as project:
        assert table(project)["label"].tolist() == expected
        project.update(until="crowns")
        assert table(project)["label"].tolist() == expected[::-1]
        assert not any(table(project)["predicted"])
        with pytest.raises(Refusal, match="another file of crowns"):
            project.show_run(1)


def test_the_label_of_a_deleted_polygon_is_listed_and_not_given_to_its_neighbour(given):
    project, shapes, species = given
    tops = shapely.points(project.crowns.x, project.crowns.y)
    small = shapely.buffer(tops[0], 1)
    write_layer(project.inputs.crowns, np.append(shapes, small), [*species, ""])
    project.update(until="crowns")
    project.edit.label([len(shapes)], "Rowan")
    write_layer(project.inputs.crowns, shapes, species)
    project.update(until="crowns")
    assert project.labels.given.tolist() == species.tolist()
    assert [item.what for item in project.labels.orphans] == ["the label Rowan"]


def test_given_crowns_keep_their_labels_and_attributes_without_their_file(given):
    project, _, species = given
    project.close()
    project.inputs.crowns.unlink()
    with Project.open(project.folder, read_only=True) as project:
        fields = map_fields(project, np.arange(len(species)))
        assert any("no such file" in warning for warning in project.warnings)
    assert fields["label"].tolist() == species.tolist()
    assert fields["number"].tolist() == list(range(len(species)))


def test_species_corrected_in_a_shapefile_are_read_again(demo_project, tmp_path):
    trees, path = demo_project.field, tmp_path / "trees.shp"
    points = shapely.points(trees.x, trees.y)
    write_layer(path, points, trees.species)
    demo_project.configure(replace(demo_project.inputs, field=path))
    stamp = path.stat()
    write_layer(path, points, ["Rowan"] * len(trees))
    os.utime(path, ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    demo_project.update(until="crowns")
    assert set(demo_project.labels.given) == {"Rowan"}


def test_a_species_is_one_whatever_case_each_source_writes(demo_project, tmp_path):
    project, inputs = demo_project, demo_project.inputs
    name, trees, path = project.labels.species[0].name, project.field, tmp_path / "test.gpkg"
    project.configure(replace(inputs, field=None))
    project.edit.label([3], name.swapcase())
    write_layer(path, shapely.points(trees.x[:9] + 1, trees.y[:9]), [name.upper()] * 9)
    project.configure(replace(inputs, test_field=path))
    assert [s.name for s in project.labels.species if s.name.lower() == name.lower()] == [name]


def test_a_model_and_its_files_leave_the_export_with_their_labels(demo_project):
    project = demo_project
    folder = export_all(project, Progress())
    (folder / "species_pixels.tif").touch()
    project.configure(replace(project.inputs, field=None))
    project.update()
    export_all(project, Progress())
    assert not any(table(project)["predicted"])
    left = {path.name for path in folder.iterdir()}
    assert not left & {"samples.csv", "field_trees.csv", "species_pixels.tif"}
    project.show_run(1)
    assert all(table(project)["predicted"])


def test_a_saved_model_follows_a_crown_edit(demo_project, tmp_path):
    project, crowns = demo_project, demo_project.crowns
    project.run.save_model(tmp_path / "mine.tsmodel")
    project.configure(replace(project.inputs, field=None))
    project.apply_model(tmp_path / "mine.tsmodel")
    project.edit.change_crowns("add_top", [(crowns.x[40] + 1.5, crowns.y[40])])
    project.update()
    assert len(project.crowns) == len(crowns) + 1
    assert all(table(project)["predicted"])
    assert "mine.tsmodel" in project.run.title


@pytest.mark.parametrize(
    ("inputs", "learning"),
    [({"images": ()}, {"model": "fusion"}), ({}, {"feature_sets": "fourier"})],
)
def test_a_refusal_after_new_crowns_leaves_the_project_as_it_was(demo_project, inputs, learning):
    def seen(project):
        return project.inputs, project.settings, steps(project), table(project)["species"].tolist()

    before = seen(demo_project)
    demo_project.close()
    stages, settings = set(), {"min_tree_height": 15, **learning}
    with pytest.raises(Refusal):
        run_job(demo_project.folder, inputs, settings, Progress(lambda *step: stages.add(step[0])))
    assert "Gathering the labelled crowns" in stages
    with Project.open(demo_project.folder) as project:
        assert seen(project) == before


def test_a_corrected_field_height_clears_the_doubt_that_it_caused(demo_project, tmp_path):
    project, path = demo_project, tmp_path / "trees.csv"
    rows, species = project.labels.rows[:60], project.labels.given[:60]
    crowns = project.crowns

    def write_table(first_height):
        heights = [first_height, *crowns.height[rows[1:]]]
        columns = crowns.x[rows], crowns.y[rows], species, heights
        trees = (",".join(map(str, tree)) for tree in zip(*columns, strict=True))
        path.write_text("\n".join(["x,y,species,height", *trees]), "utf-8")
        project.configure(replace(project.inputs, field=path), QUICK)

    write_table(crowns.height[rows[0]] + 6)
    project.update()
    assert "6.0 m taller" in sample_table(project)["reason"][0]
    write_table(crowns.height[rows[0]])
    assert project.run_is_stale
    project.update()
    assert "taller" not in sample_table(project)["reason"][0]
    assert not project.run_is_stale
