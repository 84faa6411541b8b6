"""Crown tuning and plot shifts, from the command line."""

import numpy as np
import pytest

from treespecies_app.analyses.tuning import tune_crowns
from treespecies_app.cli.main import main
from treespecies_app.core.inputs import Inputs
from treespecies_app.core.progress import Progress
from treespecies_app.project.project import Project
from treespecies_app.samples.detection import detect


def make(folder, data, field=True, **settings):
    site = data / "chablais"
    with Project.create(folder) as project:
        project.configure(
            Inputs((site / "lidar",), field=site / "field.csv" if field else None), settings
        )
        project.update(until="crowns")
    return str(folder)


def test_tuning_repairs_poor_settings(data, tmp_path, capsys):
    folder = make(tmp_path / "project", data, smoothing=1.0, top_window="2:3, 30:6")
    with Project.open(folder) as project:
        before = detect(project.field, project.crowns).f1()
        tuning = tune_crowns(project, Progress())
    assert tuning.before == pytest.approx(before)
    assert tuning.after > before + 0.15

    assert main(["tune-crowns", folder, "--accept"]) == 0
    assert "--top-window" in capsys.readouterr().out
    with Project.open(folder) as project:
        project.update(until="crowns")
        assert detect(project.field, project.crowns).f1() > 0.7
        assert not tune_crowns(project, Progress()).improved


def test_a_shift_is_applied_only_when_accepted(data, tmp_path):
    folder = make(tmp_path / "project", data)
    with Project.open(folder) as project:
        x, y = project.field.x[0], project.field.y[0]
        project.edit.shift_plots({"": (4, -3)})
    for options, distance in (([], 5), (["--accept"], 0)):
        assert main(["shift-plots", folder, *options]) == 0
        with Project.open(folder) as project:
            moved = np.hypot(project.field.x[0] - x, project.field.y[0] - y)
        assert moved == pytest.approx(distance, abs=1)


@pytest.mark.parametrize("command", ["tune-crowns", "shift-plots"])
def test_refused_without_field_trees(data, tmp_path, capsys, command):
    assert main([command, make(tmp_path / "project", data, field=False)]) == 2
    assert "no field trees" in capsys.readouterr().err


def test_tuning_repairs_poor_settings_in_a_simulated_forest(demo_copy):
    def detection():
        with Project.open(demo_copy) as project:
            project.update(until="crowns")
            return detect(project.field, project.crowns).f1()

    with Project.open(demo_copy) as project:
        project.configure(settings={"top_window": "2:12, 30:15"})
    before = detection()
    assert main(["tune-crowns", str(demo_copy), "--accept"]) == 0
    assert detection() > before + 0.15


def test_a_simulated_plot_is_shifted_back_only_when_accepted(demo_copy):
    with Project.open(demo_copy) as project:
        x, y = project.field.x[0], project.field.y[0]
        project.edit.shift_plots({project.field.plot[0]: (4, -3)})
    for options, distance in (([], 5), (["--accept"], 0)):
        assert main(["shift-plots", str(demo_copy), *options]) == 0
        with Project.open(demo_copy) as project:
            moved = np.hypot(project.field.x[0] - x, project.field.y[0] - y)
        assert moved == pytest.approx(distance, abs=1.5)


def test_crowns_from_a_file_are_not_tuned(demo_copy, tmp_path, capsys):
    crowns = str(tmp_path / "crowns.gpkg")
    assert main(["export", str(demo_copy), "--map", crowns]) == 0
    assert main(["run", "--out", str(demo_copy), "--crowns", crowns]) == 0
    assert main(["tune-crowns", str(demo_copy)]) == 2
    assert "Remove the file of crowns" in capsys.readouterr().err


def test_a_simulated_forest_without_field_trees_is_refused(simulated, tmp_path, capsys):
    with Project.create(tmp_path / "project") as project:
        project.configure(Inputs((simulated.lidar,)))
        project.update(until="crowns")
    for command in ("tune-crowns", "shift-plots"):
        assert main([command, str(tmp_path / "project")]) == 2
        assert "no field trees" in capsys.readouterr().err
