"""GDAL's virtual mosaics. A VRT can name any address, or code, so only a plain one is passed on."""

from pathlib import Path
from xml.etree import ElementTree

from treespecies_app.core.errors import Refusal
from treespecies_app.formats.files import first_bytes
from treespecies_app.formats.images.header import unreadable

_MOST_BYTES = 200_000_000
_KEPT = {
    *("VRTDataset", "SRS", "GeoTransform", "VRTRasterBand", "MaskBand", "Metadata", "MDI"),
    *("NoDataValue", "ColorInterp", "Description", "Offset", "Scale", "UnitType"),
    *("SimpleSource", "ComplexSource", "AveragedSource", "SourceFilename", "SourceBand"),
    *("SourceProperties", "SrcRect", "DstRect", "NODATA", "UseMaskBand", "HideNoDataValue"),
    *("ScaleOffset", "ScaleRatio", "LUT"),
}
_DROPPED = {"OverviewList", "Overview", "Histograms", "ColorTable", "OpenOptions", "CategoryNames"}
_ATTRIBUTES = {
    *("rasterXSize", "rasterYSize", "dataType", "band", "key", "domain", "resampling"),
    *("RasterXSize", "RasterYSize", "DataType", "BlockXSize", "BlockYSize"),
    *("xOff", "yOff", "xSize", "ySize", "dataAxisToSRSAxisMapping"),
}
_REMEDY = "Add the folder of its tiles instead, or save it as a GeoTIFF."


def is_vrt(path: Path) -> bool:
    return path.suffix.lower() == ".vrt"


def read_vrt(path: Path) -> tuple[str, list[Path]]:
    """The mosaic written anew with whole paths, and the files that it draws on."""
    try:
        text = first_bytes(path, _MOST_BYTES).decode("utf-8-sig")
        if "<!ENTITY" in text:
            raise unreadable(path)
        root = ElementTree.fromstring(text)
    except (ElementTree.ParseError, UnicodeError) as error:
        raise unreadable(path) from error
    tiles: dict[str, Path] = {}
    for element in root.iter():
        element[:] = [child for child in element if child.tag not in _DROPPED]
        is_address = element.tag == "SRS" and (element.text or "").strip().startswith(("http", "/"))
        is_derived = element.get("subClass", "VRTSourcedRasterBand") != "VRTSourcedRasterBand"
        if element.tag not in _KEPT or is_derived or is_address:
            raise Refusal(path, "This VRT warps or computes its pixels, or is no mosaic.", _REMEDY)
        element.attrib = {k: v for k, v in element.attrib.items() if k in _ATTRIBUTES}
        if element.tag == "SourceFilename":
            name = (element.text or "").strip()
            tiles[name] = tiles.get(name) or _tile(path, name)
            element.text = str(tiles[name])
    return ElementTree.tostring(root, "unicode"), list(tiles.values())


def _tile(vrt: Path, name: str) -> Path:
    """Where the VRT says, or beside it, as after a move from another computer."""
    named = Path(name.replace("\\", "/"))
    is_remote = name.startswith(("/vsi", "//", "\\\\")) or "://" in name
    for tile in (vrt.parent / named, vrt.parent / named.name)[is_remote:]:
        if tile.is_file() and not is_vrt(tile):
            return tile.absolute()
    raise Refusal(vrt, f"It draws on “{name[:200]}”, which is no image on this computer.", _REMEDY)
