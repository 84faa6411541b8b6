"""Clouds that are zipped, text or PLY; and what a LAS file says of heights and time."""

import zipfile

import laspy
import numpy as np
import pytest
from pyproj import CRS

from tests.formats.clouds import cloud, load, saved
from treespecies_app.core.errors import Refusal
from treespecies_app.formats.lidar_writer import write_points

LAS = cloud(50)
TABLE = np.column_stack([LAS.xyz, LAS.intensity])


def text(header="", separator=" ", mark="."):
    rows = (separator.join(f"{value:.2f}".replace(".", mark) for value in row) for row in TABLE)
    return (header + "\n".join(rows)).encode()


def ply(form):
    names = "".join(f"property double {name}\n" for name in ("x", "y", "z", "scalar_Intensity"))
    header = f"ply\nformat {form} 1.0\nelement vertex 50\n{names}element face 0\nend_header\n"
    order = ">f8" if "big" in form else "<f8"
    return header.encode() + (text() if form == "ascii" else TABLE.astype(order).tobytes())


FORMS = {
    "plain.xyz": text(),
    "named.xyz": text("//X,Y,Z,Intensity\n", ","),
    "commas.txt": text("", ";", ","),
    "counted.pts": text("50\n"),
    **{f"{form}.ply": ply(form) for form in ("ascii", "binary_little_endian", "binary_big_endian")},
}


@pytest.mark.parametrize("name", FORMS)
def test_text_and_ply_give_the_same_points(tmp_path, name):
    (tmp_path / name).write_bytes(FORMS[name])
    _, points, warnings = load(tmp_path / name)
    found = np.column_stack([points.x, points.y, points.z, points.intensity])
    np.testing.assert_allclose(found, TABLE, atol=0.001, rtol=0)
    assert f"{name}: No CRS" in warnings


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("content", [b"some\nwords\n", ply("binary_big_endian")[:-9]])
def test_what_is_no_cloud_is_told_to_be_converted(tmp_path, content):
    path = tmp_path / ("a.ply" if content.startswith(b"ply") else "a.xyz")
    path.write_bytes(content)
    with pytest.raises(Refusal, match="Convert"):
        load(path)


def test_a_zip_gives_all_its_tiles(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for folder in ("north", "south"):
            archive.write(saved(LAS, tmp_path / "a.laz"), f"{folder}/a.laz")
    assert [file.point_count for file in load(tmp_path / "a.zip")[0].files] == [50, 50]


def test_feet_with_the_factor_of_metres_are_a_conflict(tmp_path):
    heights = 'VERT_CS["NAVD88",VERT_DATUM["NAVD88",2005],UNIT["US survey foot",1.0]]'
    las = cloud(crs=None)
    wkt = f'COMPD_CS["x",{CRS(32633).to_wkt("WKT1_GDAL")},{heights}]'
    las.vlrs.append(laspy.vlrs.known.WktCoordinateSystemVlr(wkt))
    survey, _, warnings = load(saved(las, tmp_path / "a.las"))
    assert survey.files[0].z_unit_m == pytest.approx(0.3048, rel=1e-5)
    assert "disagree on the unit of heights" in warnings
    survey, _, warnings = load(tmp_path / "a.las", z_unit="m")
    assert (survey.files[0].z_unit_m, warnings) == (1, "")


@pytest.mark.parametrize("standard", [False, True])
def test_written_points_keep_their_kind_of_time(tmp_path, standard):
    survey, points, _ = load(saved(LAS, tmp_path / "a.las"))
    write_points(tmp_path / "b.laz", survey.frame, [(points, {})], standard)
    assert laspy.read(tmp_path / "b.laz").header.global_encoding.value & 1 == standard
