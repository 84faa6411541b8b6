"""Field tables as they are really kept."""

import zipfile

import numpy as np
import openpyxl
import pyogrio
import pytest
import shapely

from tests.formats.test_field import BASE, FRAME, X, Y, asked, assert_in_place, read  # noqa: F401
from treespecies_app.core.errors import Question, Refusal
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.formats.crown_file import read_crowns
from treespecies_app.formats.tables import read_second_table, read_table

# ruff: noqa: F811


@pytest.mark.parametrize(
    ("columns", "species"),
    [
        (
            {"Genus": ["Alnus", "Quercus", "Picea"], "Species": ["rubra", "rubra", "abies"]},
            ["Alnus rubra", "Quercus rubra", "Picea abies"],
        ),
        (
            {"genus": ["ACER", "Acer", "Unknown"], "specificEpithet": ["rubrum", "", ""]},
            ["Acer rubrum", "Acer sp.", ""],
        ),
        ({"genus": ["Acer"] * 3, "species": ["Acer rubrum"] * 3}, ["Acer rubrum"] * 3),
        ({"genus": ["Acer"] * 3, "species": ["acru", "acsa", "acru"]}, ["acru", "acsa", "acru"]),
        ({"species": ["122.0", "122", "93,00"]}, ["122", "122", "93"]),
        ({"species": ["12", "012", "12"]}, ["12"] * 3),
        ({"species": ["FASY.", "PIAB.", "Quercus sp."]}, ["FASY", "PIAB", "Quercus sp."]),
        ({"species": ["Unknown", "UNK", "Unspecified"]}, [""] * 3),
        ({"species": ["indéterminé", "not identified", "Unknown conifer 2"]}, [""] * 3),
        ({"species": ["SP", "Other", "Unonopsis"]}, ["SP", "Other", "Unonopsis"]),
    ],
)
def test_each_species_gets_one_name(read, columns, species):
    assert read({"x": X, "y": Y, **columns})[0].species.tolist() == species


def test_unknown_trees_are_counted_and_an_old_project_keeps_its_names(read):
    columns = BASE | {"species": ["UNK", "unknown", "122.0"]}
    assert "of unknown species: 2" in read(columns)[1]
    assert read(columns, tidy_tables=False)[0].species.tolist() == columns["species"]


@pytest.mark.parametrize("stems", [{"StemTag": [1, 2, 3, 1, 2, 1]}, {}])
def test_a_tree_counts_by_its_thickest_stem(read, stems):
    rows = [0, 0, 0, 1, 1, 2]
    columns = {name: np.array(values)[rows] for name, values in BASE.items()}
    trees, _ = read(columns | {"TreeTag": rows, "dbh": [40, 4, 12, 8, 30, 25], **stems})
    assert_in_place(trees)
    assert trees.diameter.tolist() == [40, 30, 25]


def test_a_dead_main_stem_leaves_the_tree_to_the_next(read):
    columns = {name: [values[0]] * 2 for name, values in BASE.items()}
    more = {"tag": [7, 7], "stem": [1, 2], "dbh": [50, 20], "status": ["dead", "live"]}
    assert read(columns | more)[0].diameter.tolist() == [20]


@pytest.mark.parametrize("names", ["gx gy easting northing", "x y corner_x corner_y"])
def test_places_are_measured_from_each_plots_corner(read, names):
    west, south = np.array([500_000, 500_000, 500_025]), np.full(3, 5_200_030)
    columns = dict(zip(names.split(), (X - west, Y - south, west, south), strict=True))
    assert_in_place(read(columns | {"species": BASE["species"], "plot": "AAB"})[0])


def test_plot_coordinates_ask_for_their_corner(read):
    local = BASE | {"x": X - 500_000, "y": Y - 5_200_000}
    assert asked(read, local) == "plot_corner"
    assert_in_place(read(local, plot_corner="500000,5200000")[0])
    eastwards = BASE | {"x": 5_200_100 - Y, "y": X - 500_000}
    assert_in_place(read(eastwards, plot_corner="500000, 5200100, 90")[0])


def test_units_may_stand_in_the_cells(read):
    sizes = {"dbh": ["37.6 cm", "250mm", "30 cm"], "height": ["60 ft", "70'", ""]}
    trees, _ = read(BASE | sizes)
    np.testing.assert_allclose(trees.diameter, [37.6, 25, 30])
    np.testing.assert_allclose(trees.height, [18.288, 21.336, np.nan])


def test_a_column_is_found_with_or_without_its_unit(tmp_path):
    (tmp_path / "a.csv").write_text("species,top,cover\n,m,%\nA,1.5,20\nB,2.5,30\n")
    table = read_table(tmp_path / "a.csv", ReadingSettings())
    assert table.numbers("top").tolist() == [1.5, 2.5]
    assert table.find("top (ft)") is None


def test_a_decimal_mark_bends_no_other_table(tmp_path):
    (tmp_path / "a.csv").write_text("n;h\n1;12,345\n2;2,500\n")
    (tmp_path / "b.csv").write_text("x;h\n1.25;12.345\n2.5;2.500\n")
    (tmp_path / "c.csv").write_text("n;h\n1;12,345\n2;2,500\n")

    def first(name, decimal):
        return read_table(tmp_path / name, ReadingSettings(decimal=decimal)).numbers("h")[0]

    assert first("a.csv", "comma") == first("b.csv", "comma") == 12.345
    assert [first(n, "a.csv=comma; c.csv=point") for n in ("a.csv", "c.csv")] == [12.345, 12345]


def test_merged_cells_stray_formats_and_a_wrong_sheet(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.active
    for row in (["plot", "x", "y"], ["A", 1, 2], [None, 3, 4], [None, 5, 6], [None, 7, 8]):
        sheet.append(row)
    sheet.merge_cells("A2:A4")
    sheet["XFD3"].number_format = "0.0"
    book.save(path := tmp_path / "a.xlsx")
    table = read_table(path, ReadingSettings(sheet="sheet"))
    assert table.names == ("plot", "x", "y")
    assert table.text("plot").tolist() == ["A", "A", "A", ""]
    with pytest.raises(Question, match="no sheet or layer “Trees”"):
        read_table(path, ReadingSettings(sheet="Trees"))
    assert len(read_second_table(path, ReadingSettings(sheet="Trees"))) == 4


def write_layer(path, shapes, **columns):
    values = [np.array(column, object) for column in columns.values()]
    form = {"geometry_type": shapes[0].geom_type, "crs": "EPSG:32633"}
    pyogrio.raw.write(path, shapely.to_wkb(shapes), values, list(columns), **form)
    return path


def test_a_zipped_shapefile_is_read(read, tmp_path):
    write_layer(tmp_path / "trees.shp", shapely.points(X, Y), species=BASE["species"])
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for part in tmp_path.glob("trees.*"):
            archive.write(part, f"../delivery/{part.name}")
    assert_in_place(read(tmp_path / "a.zip")[0])
    (tmp_path / "cut.zip").write_bytes((tmp_path / "a.zip").read_bytes()[:200])
    with pytest.raises(Refusal, match="Unpack"):
        read(tmp_path / "cut.zip")


def crowns_of(tmp_path, radius=1.5, reading=(), **columns):
    shapes = shapely.buffer(shapely.points(np.arange(4) * 30 + 500_000, 5_200_000), radius)
    path, progress = write_layer(tmp_path / "a.geojson", shapes, **columns), Progress()
    crowns, _ = read_crowns(path, FRAME, ReadingSettings(**dict(reading)), progress)
    return "".join(crowns.species), "\n".join(progress.warnings)


def test_any_attribute_can_label_the_crowns(tmp_path):
    names = list("ABAB")
    assert crowns_of(tmp_path, label=names) == ("ABAB", "")
    for setting in ("label_column", "species_column"):
        assert crowns_of(tmp_path, reading={setting: "kind"}, kind=names)[0] == "ABAB"
    labels, warning = crowns_of(tmp_path, kind=names, label=["Tree"] * 4)
    assert not labels and "kind, label" in warning
    with pytest.raises(Question, match="no attribute “sort”"):
        crowns_of(tmp_path, reading={"label_column": "sort"}, kind=names)


def test_stands_given_as_crowns_are_called_stands(tmp_path):
    assert "look like stands" in crowns_of(tmp_path, radius=12, species=list("ABAB"))[1]
