"""Margins, fill values, band files and mosaics."""

import numpy as np
import pytest
import rasterio
from rasterio.enums import ColorInterp

from tests.formats.images.making import NORTH, WEST, numbered, write_image
from tests.formats.images.test_sources import grid, opened
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import Bounds
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.formats.height_rasters import open_height_raster
from treespecies_app.imagery.picture import draw


def forest(kind="uint8", bands=3):
    colour = np.array([70, 120, 50, 160][:bands])
    return (colour + np.random.default_rng(0).integers(-9, 9, (48, 48, bands))).astype(kind)


def gaps(path):
    return np.isnan(opened(path).read(grid(48, 48))[..., 0])


@pytest.mark.parametrize(
    ("kind", "fill", "name", "more"),
    [
        ("uint8", 255, "a.tif", {}),
        ("uint8", 254, "a.tif", {}),
        ("uint16", 65535, "a.tif", {}),
        ("uint8", 0, "a.jp2", {"driver": "JP2OpenJPEG", "quality": 20}),
        ("uint8", 255, "a.tif", {"compress": "jpeg"}),
    ],
)
def test_the_next_tile_shows_what_a_margin_hides(tmp_path, kind, fill, name, more):
    values = forest(kind)
    write_image(tmp_path / "b.tif", values)
    values[:, 37:] = fill
    write_image(tmp_path / name, values, **more)
    columns = opened(tmp_path).read(grid(48, 48)).mean(axis=0)
    np.testing.assert_allclose(columns, forest().mean(axis=0), rtol=0.2)


@pytest.mark.parametrize(
    ("kind", "fill", "bands", "nodata"),
    [
        ("float32", -10000, slice(None), None),
        ("float32", -1, slice(None), None),
        ("int16", -9999, 1, None),
        ("uint16", 65535, 2, 65535),
        ("uint16", 0, 2, 0),
        ("uint8", 255, 0, 255),
    ],
)
def test_fill_values_are_no_colour(tmp_path, kind, fill, bands, nodata):
    values, hidden = forest(kind), np.zeros((48, 48), bool)
    values[10:20, 5:40, bands], hidden[10:20, 5:40] = fill, True
    assert np.array_equal(gaps(write_image(tmp_path / "a.tif", values, nodata=nodata)), hidden)


def test_bright_rock_is_drawn_and_a_white_margin_is_not(tmp_path):
    values = forest()
    values[20:23, 20:23] = values[:, 40:] = 255
    source = opened(write_image(tmp_path / "a.tif", values, nodata=255))
    picture = draw(source, Bounds(WEST, NORTH - 48, WEST + 48, NORTH), 48 * 48, (0, 1, 2)).values
    assert picture[21, 21].tolist() == [255] * 4
    assert not picture[:, 40:, 3].any()


def test_infrared_tagged_as_alpha_is_a_band_also_when_the_centre_is_black(tmp_path):
    values = forest(bands=4)
    values[14:, 14:] = 0
    with rasterio.open(path := write_image(tmp_path / "a.tif", values)) as image:
        assert image.colorinterp[3] == ColorInterp.alpha
    assert len(opened(path).bands) == 4


def test_envi_keys_in_capitals_and_flags_with_exponents(tmp_path):
    write_image(tmp_path / "a.dat", numbered(4, 4, 3), driver="ENVI")
    (tmp_path / "a.dat.aux.xml").unlink(missing_ok=True)
    with (tmp_path / "a.hdr").open("a") as header:
        header.write("BBL = {1.000000e+00, 0.000000e+00, 1}\nReflectance Scale Factor = 100\n")
    source = opened(tmp_path / "a.dat")
    np.testing.assert_allclose(source.read(grid(1, 1))[0, 0], [0.01, 0.03])


def test_files_of_one_band_make_one_image(tmp_path):
    values = forest(bands=4)
    for tile, west in (("w", 0), ("e", 24)):
        for band, name in enumerate(("red", "green", "blue", "NIR")):
            part = values[:, west : west + 24, band : band + 1]
            write_image(tmp_path / f"{tile}_{name}.tif", part, west=WEST + west)
    source = opened(tmp_path)
    assert source.wavelengths == (470, 550, 840, 660)
    np.testing.assert_array_equal(source.read(grid(48, 48)), values[..., [2, 1, 3, 0]])
    (tmp_path / "e_red.tif").unlink()
    with pytest.raises(Refusal, match="bands of an image, not tiles"):
        opened(tmp_path)


def write_vrt(folder, source, more="", bands=(1, 2, 3)):
    band = (
        '<VRTRasterBand dataType="Byte" band="{0}"{2}><SimpleSource>'
        '<SourceFilename relativeToVRT="1">{1}</SourceFilename>'
        "<SourceBand>{0}</SourceBand></SimpleSource></VRTRasterBand>"
    )
    (folder / "a.vrt").write_text(
        f'<VRTDataset rasterXSize="48" rasterYSize="48"><SRS>EPSG:32633</SRS>'
        f"<GeoTransform>{WEST},1,0,{NORTH},0,-1</GeoTransform>"
        f"{''.join(band.format(n, source, more) for n in bands)}</VRTDataset>"
    )
    return folder / "a.vrt"


def test_a_vrt_is_read_if_it_is_a_mosaic_of_images_at_hand(tmp_path):
    write_image(tmp_path / "tile.tif", forest())
    values = opened(write_vrt(tmp_path, "tile.tif")).read(grid(48, 48))
    np.testing.assert_array_equal(values, forest())
    with pytest.raises(Refusal, match="no image on this computer"):
        opened(write_vrt(tmp_path, "absent.tif"))
    with pytest.raises(Refusal, match="folder of its tiles"):
        opened(write_vrt(tmp_path, "tile.tif", ' subClass="VRTDerivedRasterBand"'))


def test_a_vrt_of_heights_finds_the_tiles_that_moved_with_it(tmp_path):
    write_image(tmp_path / "tile.tif", forest(bands=1))
    mosaic = write_vrt(tmp_path, "D:\\delivery\\tile.tif", bands=[1])
    raster = open_height_raster([mosaic], None, ReadingSettings(), Progress())
    np.testing.assert_array_equal(raster.sample(), forest(bands=1).ravel())
