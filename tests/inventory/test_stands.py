import numpy as np
import openpyxl
import pyogrio
import pytest
import shapely
from pytest import approx

from tests.inventory.plantation import CORNER, SIDE, STANDS, on_the_map, read_rows, write_stands
from treespecies_app import api
from treespecies_app.cli.main import main
from treespecies_app.inventory.stands import members


def layer(path):
    meta, _, shapes, columns = pyogrio.raw.read(path)
    return dict(zip(meta["fields"], columns, strict=True), shape=shapely.from_wkb(shapes))


def command(*words):
    return main(list(map(str, words)))


@pytest.mark.parametrize("unit", [1.0, 0.3048])
def test_the_stand_table_agrees_with_a_sum_of_the_exported_crowns(plantation, unit):
    export = plantation(unit) / "export"
    crowns, rows = layer(export / "crowns.gpkg"), read_rows(export / "stands.csv")
    tops, expected = shapely.points(crowns["x"], crowns["y"]), {}
    for name, shape in list(STANDS.items())[:3]:
        inside = shapely.contains(on_the_map(shape, unit), tops)
        hectares = shape.intersection(shapely.box(0, 0, SIDE, SIDE)).area / 10_000
        for species in set(crowns["species"][inside]):
            own = inside & (crowns["species"] == species)
            dbh, height = crowns["dbh_pred"][own].astype(float), crowns["height"][own]
            basal_area = np.pi / 4 * (dbh / 100) ** 2
            biomass = (0.0673 * (0.5 * dbh**2 * height) ** 0.976).sum() / 1000
            expected[name, species] = {
                "stand_area_ha": shape.area / 10_000,
                "mapped_area_ha": hectares,
                "trees_per_ha": own.sum() / hectares,
                "share_pct": 100 * own.sum() / inside.sum(),
                "crown_cover_pct": shapely.area(crowns["shape"][own]).sum()
                * unit**2
                / hectares
                / 100,
                "mean_height_m": height.mean(),
                "dominant_height_m": np.sort(height)[-round(100 * hectares) :].mean(),
                "mean_dbh_cm": dbh.mean(),
                "basal_area_m2_ha": basal_area.sum() / hectares,
                "volume_m3_ha": (0.5 * basal_area * height).sum() / hectares,
                "biomass_t_ha": biomass / hectares,
                "carbon_t_ha": 0.47 * biomass / hectares,
                "dbh_25_30": ((dbh >= 25) & (dbh < 30)).sum() / hectares,
                "trees": own.sum(),
            }
            assert crowns["ba_pred"][own] == approx(basal_area, rel=1e-4)
    assert list(rows[0])[:4] == ["stand", "stand_area_ha", "species", "trees"]
    *wooded, outside = rows
    assert {(row["stand"], row["species"]) for row in wooded} == set(expected)
    for row in wooded:
        figures = expected[row["stand"], row["species"]]
        assert {name: float(row[name]) for name in figures} == approx(figures, rel=1e-3)
    assert (outside["stand"], outside["trees"], outside["trees_per_ha"]) == ("'=outside", "0", "")
    first, second = (shapely.contains(on_the_map(s, unit), tops) for s in list(STANDS.values())[:2])
    assert (first & second).any()
    assert set(crowns["stand"][first & second]) == {"overlapping"}
    in_hole = shapely.contains(on_the_map(shapely.box(20, 20, 40, 40), unit), tops)
    assert set(crowns["stand"][in_hole]) == {""}


def test_a_top_on_a_shared_line_counts_once():
    boxes = shapely.box([0, 10, 0, 10], [0, 0, 10, 10], [10, 20, 10, 20], [10, 10, 20, 20])
    held = members(boxes, np.array([10.0, 10, 5]), np.array([10.0, 5, 10]))
    assert [rows.tolist() for rows in held] == [[], [1], [2], [0]]


def test_the_calibration_finds_the_firs_that_no_crown_shows(plantation):
    export = plantation() / "export"
    assert "Fir" not in {row["species"] for row in read_rows(export / "stands.csv")}
    rows = [r for r in read_rows(export / "stands_calibrated.csv") if r["stand"] == "overlapping"]
    fir = next(row for row in rows if row["species"] == "Fir")
    assert fir["basis"] == "calibrated"
    assert float(fir["mean_dbh_cm"]) == approx(10)
    assert float(fir["trees_per_ha"]) == approx(10_000 / 49, rel=0.15)
    assert float(fir["trees_per_ha_low"]) < 10_000 / 49 < float(fir["trees_per_ha_high"])


def test_the_layer_and_the_workbook_hold_each_stand(plantation):
    export = plantation(0.3048) / "export"
    stands, book = layer(export / "stands.gpkg"), openpyxl.load_workbook(export / "stands.xlsx")
    assert stands["stand"].tolist() == list(STANDS)
    assert stands["shape"][0].area == approx(3200 / 0.3048**2)
    assert stands["cal_trees"][0] > 1.7 * stands["trees"][0]
    header, *rows = book["Stands"].iter_rows()
    assert [(row[0].value, row[0].data_type) for row in rows] == [(name, "s") for name in STANDS]
    trees = [cell.value for cell in header].index("Trees")
    assert [row[trees].value for row in rows] == stands["trees"].tolist()
    assert "Species, calibrated" in book.sheetnames


def test_without_stands_the_survey_is_one_or_a_grid(own_plantation):
    with api.Project.open(own_plantation) as project:
        project.configure(stands=None, field_plots="partial")
        whole = project.stands()
        assert set(whole["stand"]) == set(project.crowns()["stand"]) == {"Whole survey"}
        assert whole["stand_area_ha"][0] == approx(SIDE**2 / 10_000)
        with pytest.raises(api.Refusal, match="Nothing calibrates"):
            project.stands(calibrated=True)
        project.configure(stand_grid=50)
        grid = project.stands()
    areas = dict(zip(grid["stand"], grid["mapped_area_ha"], strict=True))
    assert (len(areas), areas["E400050 N200000"]) == (4, approx(0.17))
    assert grid["trees"].sum() == whole["trees"].sum() == 144


def test_drawn_stands_and_constants_are_edits(own_plantation, capsys):
    def volumes(stand):
        with api.Project.open(own_plantation) as project:
            table = project.stands()
        rows = table["stand"] == stand
        return dict(zip(table["species"][rows], table["volume_m3_ha"][rows], strict=True))

    corners = (CORNER + np.array([[0, 0], [42, 0], [42, 42], [0, 42]])).ravel()
    assert command("stands", own_plantation, "draw", "Corner", *corners) == 0
    assert "Corner" in capsys.readouterr().out
    general = volumes("Corner")
    assert command("stands", own_plantation, "equations", "Oak", "--form-factor", 0.4) == 0
    assert command("edit", own_plantation, "rename", "Oak", "Quercus") == 0
    assert command("stands", own_plantation, "rename", "Corner", "A") == 0
    assert volumes("A") == approx({"Quercus": 0.8 * general["Oak"], "Pine": general["Pine"]})
    for refused in (
        ("draw", "overlapping", *corners),
        ("draw", "Far", *corners + 5000),
        ("draw", "Line", *corners[:4]),
        ("remove", "overlapping"),
        ("equations", "Yew", "--form-factor", 0.4),
        ("equations", "--wood-density", 450),
    ):
        assert command("stands", own_plantation, *refused) == 2
    assert command("stands", own_plantation, "remove", "A") == 0
    assert not volumes("A")
    assert command("edit", own_plantation, "undo") == 0
    assert volumes("A")


def test_stand_files_are_checked_and_remembered(own_plantation, tmp_path):
    parts = [(7, shapely.box(0, 0, 20, 20)), (7, shapely.box(40, 0, 60, 20))]
    with api.Project.open(own_plantation) as project:
        with pytest.raises(api.Refusal, match="None of these polygons reaches into the survey"):
            project.configure(stands=write_stands(tmp_path / "far.json", [*STANDS.items()][3:]))
        path = write_stands(tmp_path / "parts.json", parts, column="nr")
        project.configure(stands=path)
        assert set(project.stands()["stand"]) == {"1", "2"}
        with pytest.raises(api.Question, match="no column 'number'"):
            project.configure(stand_column="number")
        project.configure(stand_column="nr")
    path.unlink()
    with api.Project.open(own_plantation) as project:
        table = project.stands()
    assert set(zip(table["stand"], table["stand_area_ha"], strict=True)) == {("7", 0.08)}
