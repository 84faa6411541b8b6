import csv
from xml.etree import ElementTree

import numpy as np
import pyogrio
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from treespecies_app.core.crowns import Outlines
from treespecies_app.core.errors import Cancelled, Refusal
from treespecies_app.core.frame import MapFrame
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.formats import vector
from treespecies_app.formats.crown_file import read_crowns
from treespecies_app.formats.crs import epsg_of, frame_of
from treespecies_app.formats.vector import write_crowns

FRAME = frame_of("EPSG:2154")
SQUARE = shapely.box(974_000, 6_581_000, 974_010, 6_581_010)
SHAPES = [
    SQUARE,
    SQUARE.buffer(5).difference(SQUARE),
    shapely.MultiPolygon([SQUARE, shapely.box(974_020, 6_581_000, 974_021, 6_581_001)]),
]
AWKWARD = ["=1+1", "<b>Épicéa 云杉</b>", "a'; --"]
both_formats = pytest.mark.parametrize("suffix", ["shp", "gpkg"])


def write(path, shapes=SHAPES, frame=FRAME, colours=None, progress=None, **fields):
    fields = {"crown_id": np.arange(len(shapes)) + 1, **fields}
    outlines = Outlines.from_shapes(shapes)
    write_crowns(path, frame, outlines, fields, colours or {}, progress or Progress())
    return read(path)


def read(path):
    meta, _, records, columns = pyogrio.raw.read(path)
    return meta, shapely.from_wkb(records), dict(zip(meta["fields"], columns, strict=True))


@both_formats
def test_gdal_reads_back_what_was_written(tmp_path, suffix):
    path = tmp_path / "Forêt d'été" / f"crowns 1.{suffix}"
    fields = {"species": np.array(AWKWARD, object), "x": np.array([974_005.125, -0.5, np.nan])}
    meta, shapes, columns = write(path, **fields)
    assert epsg_of(meta["crs"]) == 2154 and shapely.equals(shapes, SHAPES).all()
    assert columns["crown_id"].tolist() == [1, 2, 3] and columns["species"].tolist() == AWKWARD
    np.testing.assert_array_equal(columns["x"], fields["x"])
    assert pyogrio.read_info(path)["total_bounds"] == tuple(shapely.total_bounds(SHAPES))


@pytest.mark.parametrize("clockwise", [False, True])
def test_outer_rings_of_a_shapefile_run_clockwise(tmp_path, clockwise):
    _, shapes, _ = write(tmp_path / "a.shp", shapely.orient_polygons(SHAPES, exterior_cw=clockwise))
    assert shapely.equals_exact(shapes, shapely.orient_polygons(SHAPES, exterior_cw=True)).all()


@both_formats
def test_paths_that_look_like_addresses(tmp_path, suffix):
    path = tmp_path / "new! [1] #2 %20" / f"a;b.{suffix}"
    write_crowns(path, FRAME, Outlines.from_shapes(SHAPES), {"n": np.arange(3)}, {}, Progress())
    given, frame = read_crowns(path, None, ReadingSettings(), Progress())
    assert frame == FRAME and shapely.equals(given.outlines.shapes(), SHAPES).all()


@both_formats
def test_chunks_join_up(tmp_path, suffix, monkeypatch):
    monkeypatch.setattr(vector, "_CHUNK_ROWS", 2)
    monkeypatch.setattr(vector, "_FIRST_GEOPACKAGE_ROWS", 3)
    _, shapes, columns = write(tmp_path / f"a.{suffix}", SHAPES * 3)
    assert shapely.equals(shapes, SHAPES * 3).all()
    assert columns["crown_id"].tolist() == list(range(1, 10))
    in_box = pyogrio.raw.read(
        tmp_path / f"a.{suffix}", bbox=(974_019, 6_581_000, 974_030, 6_581_009)
    )
    assert in_box[3][0].tolist() == [3, 6, 9]


@both_formats
def test_no_crowns_and_no_crs(tmp_path, suffix):
    write(tmp_path / f"a.{suffix}")
    meta, shapes, _ = write(tmp_path / f"a.{suffix}", [], MapFrame(), species=np.empty(0, object))
    assert not len(shapes) and meta["crs"] is None


@both_formats
def test_exports_are_in_the_crs_of_the_data(tmp_path, suffix):
    meta, shapes, _ = write(tmp_path / f"a.{suffix}", frame=frame_of("EPSG:2994"))
    assert epsg_of(meta["crs"]) == 2994 and shapes[0].area == pytest.approx(100 / 0.3048**2)
    square = shapely.box(500_000, 0, 500_010, 10)
    meta, shapes, _ = write(tmp_path / f"a.{suffix}", [square], frame_of("EPSG:4326", (15, 1)))
    assert meta["crs"] == "EPSG:4326" and shapes[0].bounds[:2] == pytest.approx((15, 0), abs=1e-9)


def test_shapefile_names_are_short_ascii_and_have_a_key(tmp_path):
    names = ["probability_pine", "probability_spruce", "Höhe (m)", "树种", "CROWN_ID", "2024"]
    _, _, columns = write(tmp_path / "a.shp", **{n: np.full(3, k) for k, n in enumerate(names)})
    assert list(columns)[1:] == [
        "probabilit",
        "probabil_2",
        "Hohe_m",
        "field",
        "CROWN_ID_2",
        "f2024",
    ]
    with (tmp_path / "a.fields.csv").open(encoding="utf-8") as file:
        key = {row["full_name"]: row["field"] for row in csv.DictReader(file)}
    assert [columns[key[name]][0] for name in names] == list(range(6))


def test_a_geopackage_keeps_types_and_nulls_and_holds_only_multipolygons(tmp_path):
    fields = {
        "cut": np.array([True, False, True]),
        "small": np.array([1, 2, 255], np.uint8),
        "height": np.array([1.5, np.nan, 3], np.float32),
        "note": np.array([None, np.nan, 7], object),
        "uid": np.array(["a", "é", ""]),
    }
    meta, shapes, columns = write(tmp_path / "a.gpkg", **fields)
    assert list(meta["dtypes"]) == ["int64", "bool", "int64", "float32", "object", "object"]
    assert [shape.geom_type for shape in shapes] == ["MultiPolygon"] * 3
    for name, values in (fields | {"note": [None, None, "7"]}).items():
        np.testing.assert_array_equal(columns[name], values)
    assert len(pyogrio.raw.read(tmp_path / "a.gpkg", where="height IS NULL")[2]) == 1


def test_a_geopackage_takes_attributes_with_its_own_names(tmp_path):
    odd = {name: np.array([7, 7, 7]) for name in ("fid", "geom", "Crown_ID", 'a"; DROP')}
    assert list(write(tmp_path / "a.gpkg", **odd)[2])[1:] == [
        "fid_2",
        "geom_2",
        "Crown_ID_2",
        'a"; DROP',
    ]


def test_what_a_shapefile_cannot_hold_is_reported(tmp_path):
    progress, many = Progress(), {f"band{n}": np.zeros(3) for n in range(300)}
    note = np.full(3, "杉" * 120, object)
    _, _, columns = write(tmp_path / "a.shp", progress=progress, note=note, **many)
    assert len(columns) == 255 and columns["note"][0] == "杉" * 84
    assert "GeoPackage" in progress.warnings[0]


def test_a_large_shapefile_is_split_and_old_parts_go(tmp_path, monkeypatch):
    monkeypatch.setattr(vector, "MAX_SHAPEFILE_BYTES", 1000)
    write(tmp_path / "a.shp", [SQUARE] * 15)
    parts = [tmp_path / "a.shp", *sorted(tmp_path.glob("a.part*.shp"))]
    assert len(parts) == 3 and all(part.stat().st_size < 1100 for part in parts)
    assert [n for part in parts for n in read(part)[2]["crown_id"]] == list(range(1, 16))
    write(tmp_path / "a.shp", [SQUARE])
    assert not list(tmp_path.glob("a.part*"))


def test_the_style_holds_names_as_text(tmp_path):
    write(tmp_path / "a.shp", colours=dict.fromkeys([*AWKWARD, 'x"\x07'], "#ff8000"))
    style = ElementTree.parse(tmp_path / "a.qml")
    assert [node.get("value") for node in style.iter("category")] == [*AWKWARD, 'x"', ""]
    assert style.find(".//Option[@name='color']").get("value") == "255,128,0,255"


@both_formats
def test_cancelling_leaves_the_earlier_export(tmp_path, suffix):
    write(tmp_path / f"a.{suffix}")
    before, progress = {path: path.read_bytes() for path in tmp_path.iterdir()}, Progress()
    progress.cancel()
    with pytest.raises(Cancelled):
        write(tmp_path / f"a.{suffix}", [SQUARE], progress=progress)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@given(
    st.lists(st.floats(-1e15, 1e15) | st.just(np.nan), min_size=3, max_size=3),
    st.lists(st.integers(-(10**16), 10**16), min_size=3, max_size=3),
)
def test_any_numbers_survive_a_shapefile(tmp_path, reals, integers):
    _, _, columns = write(tmp_path / "a.shp", a=np.array(reals), b=np.array(integers))
    largest = max(np.abs(np.nan_to_num(reals)).max(), 1)
    np.testing.assert_allclose(columns["a"], reals, atol=largest * 1e-11)
    np.testing.assert_allclose(columns["b"], integers, rtol=1e-15)


def test_only_true_parts_of_an_earlier_shapefile_are_removed(tmp_path):
    own = ["a.part1.shp", "a.part2 edited.shp", "a.part2_north.shp"]
    for name in [*own, "a.part2.shp", "a.part10.shp"]:
        (tmp_path / name).write_text("earlier")
    write(tmp_path / "a.shp")
    assert sorted(file.name for file in tmp_path.glob("a.part*")) == own


def test_a_geopackage_with_other_layers_is_not_replaced(tmp_path):
    path = tmp_path / "a.gpkg"
    write(path)
    assert len(write(path, SHAPES[:1])[1]) == 1
    layer = {"layer": "stands", "geometry_type": "Polygon", "crs": "EPSG:2154"}
    pyogrio.raw.write(path, shapely.to_wkb([SQUARE]), [], [], **layer)
    before = path.read_bytes()
    with pytest.raises(Refusal, match="stands"):
        write(path)
    assert path.read_bytes() == before
