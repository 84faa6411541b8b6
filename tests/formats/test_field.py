import numpy as np
import pyogrio
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer

from treespecies_app.core.errors import Question, Refusal
from treespecies_app.core.frame import Bounds, MapFrame
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.formats.crs import frame_of
from treespecies_app.formats.field import read_field

FRAME, SURVEY = frame_of("EPSG:32633"), Bounds(500_000, 5_200_000, 500_100, 5_200_100)
X, Y = np.array([500_010.5, 500_020.25, 500_030]), np.array([5_200_040, 5_200_050.5, 5_200_065])
SPECIES, HEIGHT = ["Föhre", "Buche", "Föhre"], np.array([23.5, 18, 30])
DIAMETER = np.array([35, 22.5, 48])
LON, LAT = Transformer.from_crs(32633, 4326, always_xy=True).transform(X, Y)
BASE = {"x": X, "y": Y, "species": SPECIES}


@pytest.fixture
def read(tmp_path):
    """Gives the trees and the warnings of a table of these columns, or of a file."""

    def read_columns(columns, frame=FRAME, within=SURVEY, **reading):
        path, progress = columns, Progress()
        if isinstance(columns, dict):
            path = tmp_path / "field.csv"
            rows = [columns, *zip(*columns.values(), strict=True)]
            path.write_text("\n".join(";".join(map(str, row)) for row in rows), encoding="utf-8")
        trees = read_field(path, frame, ReadingSettings(**reading), progress, within)
        return trees, "\n".join(progress.warnings)

    return read_columns


def assert_in_place(trees):
    np.testing.assert_allclose([trees.x, trees.y], [X, Y], atol=0.001, rtol=0)
    assert trees.species.tolist() == SPECIES


def asked(read, columns, **more):
    with pytest.raises(Question) as question:
        read(columns, **more)
    return question.value.setting


@pytest.mark.parametrize(
    ("names", "height_unit", "diameter_unit"),
    [
        ("x;y;species;height;dbh", 1, 1),
        ("Easting;Northing;Taxon;H;DBH (cm)", 1, 1),
        ("Rechtswert;Hochwert;Art;Höhe [m];BHD_mm", 1, 0.1),
        ("POINT_X;POINT_Y;Tree species;height_ft;dbh_in", 0.3048, 2.54),
        ("utmEasting;utmNorthing;scientificName;Height in feet;diameter_m", 0.3048, 100),
        ("X (m);Y (m);essence;hauteur;d1.3", 1, 1),
        ("x;y;Species;Height (ft) 2024;DBH in mm", 0.3048, 0.1),
        ("E;N;SPP;heightm;DBHcm", 1, 1),
    ],
)
def test_usual_names_and_units(read, names, height_unit, diameter_unit):
    values = X, Y, SPECIES, HEIGHT / height_unit, DIAMETER / diameter_unit
    decoys = {"crown_base_height": [5] * 3, "x_error": [1] * 3, "y_error": [2] * 3}
    trees, warnings = read(decoys | dict(zip(names.split(";"), values, strict=True)))
    assert_in_place(trees)
    np.testing.assert_allclose([trees.height, trees.diameter], [HEIGHT, DIAMETER])
    assert not warnings


def test_unusual_names_are_asked_for(read):
    columns = {"a": X, "b": Y, "c": SPECIES}
    assert asked(read, columns) == "x_column"
    assert asked(read, columns, x_column="a", y_column="B") == "species_column"
    assert_in_place(read(columns, x_column="a", y_column="b", species_column="c")[0])
    assert asked(read, BASE | {"height 2019": HEIGHT, "height 2024": HEIGHT + 1}) == "height_column"
    assert np.isnan(read(BASE | {"h": HEIGHT}, height_column="none")[0].height).all()


@pytest.mark.parametrize(
    ("sizes", "setting"),
    [
        ({"height": HEIGHT / 0.3048}, "height_unit"),
        ({"height": HEIGHT * 2, "dbh": DIAMETER / 4}, "height_unit"),
        ({"dbh": DIAMETER * 10}, "diameter_unit"),
        ({"dbh": DIAMETER / 100}, "diameter_unit"),
        ({"height_ft": HEIGHT / 0.3048, "dbh": DIAMETER / 2.54}, "diameter_unit"),
    ],
)
def test_sizes_that_cannot_be_in_the_usual_unit_are_asked_about(read, sizes, setting):
    assert asked(read, BASE | sizes) == setting


def test_on_a_map_in_feet_heights_need_a_unit_or_diameters_that_show_it(read):
    feet = {"x": X / 0.3048, "y": Y / 0.3048, "species": SPECIES, "height": HEIGHT}
    frame = MapFrame(unit_m=0.3048)
    assert asked(read, feet, frame=frame) == "height_unit"
    np.testing.assert_allclose(read(feet, frame, height_unit="ft")[0].height, HEIGHT * 0.3048)
    trees, _ = read(feet | {"dbh_cm": DIAMETER}, frame)
    assert_in_place(trees)
    assert np.array_equal(trees.height, HEIGHT)


@pytest.mark.parametrize(
    ("positions", "swapped"),
    [
        ({"lat": LAT, "lon": LON}, False),
        ({"x": LON, "y": LAT}, False),
        ({"x": [1.5, 2, 30], "y": [4, 5, 60], "Longitude": LON, "Latitude": LAT}, False),
        ({"x": Y, "y": X}, True),
        ({"lon": LAT, "lat": LON}, True),
    ],
)
def test_degrees_and_swapped_axes(read, positions, swapped):
    trees, warnings = read(positions | {"species": SPECIES})
    assert_in_place(trees)
    assert ("swapped" in warnings) == swapped


def test_another_crs(read):
    x, y = Transformer.from_crs(32633, 32632).transform(X, Y)
    columns = BASE | {"x": x, "y": y}
    with pytest.raises(Question, match="outside the survey"):
        read(columns)
    assert_in_place(read(columns, field_crs="EPSG:32632")[0])
    assert_in_place(read(columns, crs="EPSG:32632")[0])
    assert_in_place(read(BASE, crs="EPSG:32632")[0])
    assert asked(read, {"lon": LON, "lat": LAT, "species": SPECIES}, frame=MapFrame()) == "crs"


@pytest.mark.parametrize(("name", "full_turn"), [("azimuth", 360), ("Azimut (gon)", 400)])
def test_plot_centre_with_distance_and_azimuth(read, name, full_turn):
    east, north = X - 500_025, Y - 5_200_050
    polar = {
        "distance": np.hypot(east, north),
        name: np.arctan2(east, north) / (2 * np.pi) % 1 * full_turn,
    }
    centre = {"plot": "AAA", "x": [500_025, "", ""], "y": [5_200_050, "", ""], "species": SPECIES}
    assert_in_place(read(centre | polar)[0])
    assert_in_place(read(BASE | {"x": [500_025] * 3, "y": [5_200_050] * 3} | polar)[0])
    unmapped, _ = read(BASE | polar | {"plot": "AAA", "x": [*X[:2], ""]})
    assert np.array_equal(unmapped.x, X[:2])
    assert_in_place(read(BASE | polar)[0])  # positions that were already computed from them


@pytest.mark.parametrize(
    ("status", "reading"),
    [
        ({"status": ["Live, dead top", "Standing dead", ""]}, {}),
        ({"Zustand": ["lebend", "tot", "lebend"]}, {}),
        ({"status": "LDL"}, {}),
        ({"dead": [0, 1, 0]}, {}),
        ({"alive": ["TRUE", "FALSE", "TRUE"]}, {}),
        ({"status": [1, 7, 1]}, {"dead_values": "7, 8"}),
        ({"status": [1.0, 7.0, ""]}, {"dead_values": "7"}),
    ],
)
def test_dead_trees_are_set_aside(read, status, reading):
    trees, warnings = read(BASE | status, **reading)
    assert trees.species.tolist() == ["Föhre", "Föhre"] and "Dead trees" in warnings


def test_unknown_status_codes_are_asked_about(read):
    assert asked(read, BASE | {"status": [1, 7, 1]}) == "dead_values"
    assert len(read(BASE | {"status": [1, 7, 1]}, dead_values="none")[0]) == 3


def test_dead_codes_that_match_no_tree_are_reported(read):
    trees, warnings = read(BASE | {"status": [1, 7, 1]}, dead_values="8")
    assert len(trees) == 3 and "--dead-values" in warnings


def test_a_repeated_tree_counts_once_by_its_latest_record(read):
    rows = [0, 1, 0, 1, 2]
    columns = {name: np.array(values)[rows] for name, values in BASE.items()}
    columns |= {"tree": [1, 2, 1, 2, 1], "year": [2024, 2019, 2019, 2024, 2024]}
    columns |= {"h": [21, 15, 20, 16, 9], "status": ["live", "live", "live", "dead", "live"]}
    trees, warnings = read(columns)
    assert trees.height.tolist() == [21, 9] and "Repeated" in warnings


def test_a_number_that_many_trees_share_is_no_identity(read):
    columns = {"id": [7] * 6, "x": X[0] + np.arange(6), "y": [Y[0]] * 6, "species": ["ash"] * 6}
    assert len(read(columns)[0]) == 6


def test_positions_that_name_another_unit_than_that_of_the_map(read):
    assert_in_place(read({"x_m": X, "y_m": Y, "species": SPECIES}, MapFrame(unit_m=0.3048))[0])


def test_stems_of_one_stool_are_not_repeats(read):
    columns = {"x": X[[0] * 3], "y": Y[[0] * 3], "species": ["ash"] * 3, "dbh": [20, 31, 20]}
    assert read(columns)[0].diameter.tolist() == [31, 20]


def test_spellings_are_merged_and_reported(read):
    trees, warnings = read(BASE | {"species": ["Picea abies", "picea  ABIES", "Picea abies"]})
    assert set(trees.species) == {"Picea abies"}
    assert "“picea  ABIES” as “Picea abies”" in warnings


def test_gaps_and_slips_are_reported(read):
    columns = BASE | {"x": [X[0], "NA", X[2] + 500], "species": ["", "a", "b"], "h_m": [0, 9, 236]}
    trees, warnings = read(columns)
    assert trees.name.tolist() == ["line 2", "line 4"] and np.isnan(trees.height).all()
    for words in ("without a position", "without a species", "outside the survey", "above 125 m"):
        assert words in warnings


@pytest.mark.parametrize(
    ("names", "unit"),
    [("crown_n crown_e crown_s crown_w", 1), ("North_ft East_ft South_ft West_ft", 0.3048)],
)
def test_crown_extents_in_four_directions(read, names, unit):
    radii = np.arange(12.0).reshape(3, 4)
    trees, _ = read(dict(zip(names.split(), radii.T / unit, strict=True)) | BASE)
    assert_in_place(trees)
    np.testing.assert_allclose(trees.extents, radii)
    trees, _ = read(BASE | dict(zip("abcd", radii.T, strict=True)), extent_columns="d, c, b, a")
    assert np.array_equal(trees.extents, radii[:, ::-1])


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson"])
def test_vector_layers(read, tmp_path, suffix):
    path, points = tmp_path / f"trees.{suffix}", shapely.to_wkb(shapely.points(LON, LAT))
    fields = [np.array(SPECIES, object), np.array([1.125, 18, np.nan]), X * 0, Y * 0]
    layer = {"geometry_type": "Point", "crs": "EPSG:4326"}
    pyogrio.raw.write(path, points, fields, ["species", "height", "x", "y"], **layer)
    trees, _ = read(path)
    assert_in_place(trees)
    np.testing.assert_array_equal(trees.height, [1.125, 18, np.nan])


@pytest.mark.parametrize("encoding", ["UTF-8", "CP1252"])
def test_a_shapefile_that_lost_its_small_files(read, tmp_path, encoding):
    path, points = tmp_path / "trees.shp", shapely.to_wkb(shapely.points(X, Y))
    layer = {"geometry_type": "Point", "crs": "EPSG:32633", "encoding": encoding}
    pyogrio.raw.write(path, points, [np.array(SPECIES, object)], ["species"], **layer)
    for ending in (".cpg", ".prj"):
        path.with_suffix(ending).unlink()
    assert_in_place(read(path)[0])
    path.with_suffix(".dbf").unlink()
    with pytest.raises(Refusal, match="dbf file is missing"):
        read(path)


def test_the_neon_table_reads_without_settings(read, data):
    trees, warnings = read(data / "teak/stems.csv", MapFrame(), None)
    assert len(trees) == 228 and len(set(trees.plot)) == 10
    assert (trees.x[0], trees.species[0], trees.diameter[0]) == (321041.98637555016, "PICO", 15.9)
    assert warnings.splitlines() == [
        "stems.csv: Trees called “2PLANT” are of unknown species: 2.",
        "stems.csv: Dead trees are set aside by column “plantStatus”: 58.",
    ]


NAMES = ["x", "y", "lon", "lat", "species", "h", "dbh", "plot", "tree", "status", "date"]
NAMES += ["distance", "azimuth", *"nesw"]
CELLS = st.sampled_from(["", "0", "1", "-3", "15.0001", "46.954", "500010", "5200040", "inf", "a"])


@settings(max_examples=200)
@given(st.dictionaries(st.sampled_from(NAMES), st.lists(CELLS, min_size=3, max_size=3)))
def test_any_columns_give_trees_or_a_refusal(read, columns):
    try:
        trees, _ = read(BASE | columns)
    except Refusal as refusal:
        assert refusal.cause and refusal.remedy
    else:
        assert len(trees) and np.isfinite([trees.x, trees.y]).all()


def test_a_plot_named_like_a_row_of_totals_keeps_its_trees(read):
    assert_in_place(read({"plot": ["ASH", "SUM", "SUM"]} | BASE)[0])
