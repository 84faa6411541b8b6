import numpy as np
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer
from rasterio.enums import ColorInterp

from tests.formats.images.making import CRS, NORTH, WEST, numbered, write_image
from treespecies_app.core.errors import Question, Refusal
from treespecies_app.core.pixels import PixelGrid
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import Settings
from treespecies_app.formats.crs import frame_of
from treespecies_app.formats.images.describe import describe_image
from treespecies_app.formats.images.opening import open_sources

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")


def opened(*paths, table=None, progress=None, crs=CRS, **settings):
    chosen = Settings().changed(settings)
    sources = open_sources(paths, table, frame_of(crs), chosen, progress or Progress())
    return sources if len(paths) > 1 else sources[0]


def grid(rows, columns, cell=1.0):
    return PixelGrid(WEST, NORTH, cell, rows, columns)


def envi(folder, values, extra="", size=None):
    rows, columns, bands = size or values.shape
    values.astype("<i2").tofile(folder / "cube.bip")
    (folder / "cube.hdr").write_text(
        f"ENVI\nsamples = {columns}\nlines = {rows}\nbands = {bands}\ndata type = 2\n"
        f"interleave = bip\nbyte order = 0\n"
        f"map info = {{UTM, 1, 1, {WEST}, {NORTH}, 1, 1, 33, North, WGS-84}}\n{extra}\n"
    )
    return folder / "cube.bip"


def test_tiles_join_and_one_fills_the_gaps_of_another(tmp_path):
    values = numbered(6, 10, 3)
    left = values[:, :6].copy()
    left[:, 4:] = -9999
    write_image(tmp_path / "a.tif", left, nodata=-9999)
    write_image(tmp_path / "b.tif", values[:, 3:], west=WEST + 3)
    found = opened(tmp_path).read(grid(7, 11))
    np.testing.assert_array_equal(found[:6, :10], values)
    assert np.isnan(found[6]).all() and np.isnan(found[:, 10]).all()


def test_coarser_pixels_are_means(tmp_path):
    values = numbered(20, 20, 2, "float32")
    source = opened(write_image(tmp_path / "a.tif", values, cell=0.1))
    expected = values.reshape(4, 5, 4, 5, 2).mean(axis=(1, 3))
    np.testing.assert_allclose(source.read(grid(4, 4, source.lattice(0.5).cell)), expected)


@pytest.mark.parametrize(("crs", "cell"), [("EPSG:4326", 1e-4), ("EPSG:32632", 10.0)])
def test_an_image_in_another_crs_lands_in_its_place(tmp_path, crs, cell):
    there = Transformer.from_crs(CRS, crs, always_xy=True)
    west, north = there.transform(WEST - 2000, NORTH + 2000)
    places = np.moveaxis(np.indices((900, 900)), 0, -1).astype("int16")
    source = opened(write_image(tmp_path / "a.tif", places, west, north, cell, crs))
    window = grid(30, 30, 2.0)
    x, y = there.transform(*window.centres())
    expected = np.stack([(north - y) // cell, (x - west) // cell], axis=-1)
    assert (source.read(window) == expected).mean() > 0.995


def test_feet_become_metres(tmp_path):
    path = write_image(tmp_path / "a.tif", numbered(4, 4, 1), 1_000_000, 900_000, 10, "EPSG:2994")
    source = opened(path, crs="EPSG:2994")
    assert (source.cell, source.bounds.west) == pytest.approx((3.048, 304_800))


def test_scale_bad_bands_and_empty_bands_are_honoured(tmp_path):
    values = numbered(4, 4, 6)
    values[..., 4] = values[0, 0, 0] = -9999
    header = (
        "wavelength = {0.5, 0.6, 0.7, 1.38, 1.6, 2.2}\nbbl = {1, 0, 1, 1, 1, 1}\n"
        "reflectance scale factor = 100\ndata ignore value = -9999"
    )
    source = opened(envi(tmp_path, values, header))
    assert (source.bands, source.wavelengths) == ((0, 2, 5), (500, 700, 2200))
    found = source.read(grid(4, 4))
    assert np.isnan(found[0, 0]).all()
    np.testing.assert_allclose(found[1:], values[1:, :, [0, 2, 5]] / 100, rtol=1e-6)


def test_a_saturated_band_is_data_and_a_collar_is_not(tmp_path):
    values = np.array([[[255, 255, 255], [255, 90, 40], [0, 0, 0]]], "uint8")
    for nodata, missing in ((255, [True, False, False]), (None, [True, False, True])):
        source = opened(write_image(tmp_path / "a.tif", values, nodata=nodata))
        assert np.isnan(source.read(grid(1, 3))[0, :, 0]).tolist() == missing


def test_alpha_masks_unless_it_is_a_real_band(tmp_path):
    values = numbered(8, 8, 4, "uint8")
    assert len(opened(write_image(tmp_path / "nir.tif", values)).bands) == 4
    values[..., 3] = 255
    values[0, 0, 3] = 0
    path = write_image(tmp_path / "alpha.tif", values)
    with rasterio.open(path) as image:
        assert image.colorinterp[3] == ColorInterp.alpha
    source = opened(path)
    assert source.name == "rgb"
    assert np.isnan(source.read(grid(8, 8))[..., 0]).sum() == 1


def test_the_user_names_the_bands(tmp_path):
    paths = [write_image(tmp_path / f"{name}.tif", numbered(2, 2, 3)) for name in "abc"]
    progress = Progress()
    sources = opened(*paths, band_names="b.tif = NIR, red, green", progress=progress)
    assert [source.name for source in sources] == ["rgb", "cir", "rgb2"]
    assert sum("taken as red, green and blue" in warning for warning in progress.warnings) == 2
    for wrong in ("nir,red", "a=nir,red"):
        with pytest.raises(Question, match="named"):
            opened(paths[0], band_names=wrong)
    with pytest.raises(Refusal, match="purple"):
        opened(paths[0], band_names="purple,red,green")


def test_a_table_gives_wavelengths_to_the_image_that_it_fits(tmp_path):
    paths = [write_image(tmp_path / f"{n}.tif", numbered(2, 2, n)) for n in (3, 5)]
    table = tmp_path / "wavelengths.csv"
    table.write_text("band,wavelength_nm\n2,560\n1,480\n3,660\n4,720\n5,850\n")
    assert opened(*paths, table=table)[1].wavelengths == (480, 560, 660, 720, 850)
    with pytest.raises(Refusal, match="5 wavelengths, but the images have 3"):
        opened(paths[0], table=table)


def test_a_bad_tile_is_left_out_and_unlike_tiles_are_refused(tmp_path):
    write_image(tmp_path / "a.tif", numbered(2, 2, 3))
    (tmp_path / "b.tif").write_bytes(b"not an image")
    progress = Progress()
    assert len(opened(tmp_path, progress=progress).headers) == 1
    assert "b.tif is left out" in progress.warnings[0]
    (tmp_path / "b.tif").rename(tmp_path / "0.tif")
    assert describe_image(tmp_path)["bands"] == 3
    write_image(tmp_path / "c.tif", numbered(2, 2, 5))
    with pytest.raises(Refusal, match="different bands"):
        opened(tmp_path)


def test_too_many_bands_are_refused(tmp_path):
    with pytest.raises(Refusal, match="2,001 bands"):
        describe_image(envi(tmp_path, numbered(1, 1, 2001)))


@pytest.mark.parametrize(
    ("size", "cause"),
    [((1, 1, 60_000), "damaged"), ((2_000_000_000, 9, 1), "cannot be"), ((4, 5, 3), "bytes")],
)
def test_an_absurd_or_cut_file_is_refused(tmp_path, size, cause):
    with pytest.raises(Refusal, match=cause):
        describe_image(envi(tmp_path, numbered(4, 4, 3), size=size))


def test_an_image_that_only_points_to_others_is_refused(tmp_path):
    write_image(tmp_path / "a.tif", numbered(2, 2, 1))
    (tmp_path / "b.tif").write_text(
        '<VRTDataset rasterXSize="2" rasterYSize="2"><VRTRasterBand dataType="Int16" band="1">'
        '<SimpleSource><SourceFilename relativeToVRT="1">a.tif</SourceFilename></SimpleSource>'
        "</VRTRasterBand></VRTDataset>"
    )
    with pytest.raises(Refusal, match="cannot be read"):
        describe_image(tmp_path / "b.tif")


@given(st.lists(st.tuples(st.integers(0, 10_000), st.integers(0, 255)), min_size=1, max_size=4))
@pytest.mark.parametrize("kind", ["tif", "hdr"])
def test_a_damaged_header_gives_data_or_a_refusal(tmp_path, kind, changes):
    values = numbered(4, 4, 5)
    if kind == "tif":
        path = write_image(tmp_path / "cube.tif", values)
    else:
        path = envi(tmp_path, values, "wavelength = {1, 2, 3, 4, 6}").with_suffix(".hdr")
    content = bytearray(path.read_bytes())
    for place, byte in changes:
        content[place % len(content)] = byte
    path.write_bytes(content)
    try:
        source = opened(path)
        assert source.read(grid(4, 4)).shape == (4, 4, len(source.bands))
    except Refusal as refusal:
        assert refusal.cause and refusal.remedy
    path.unlink()
