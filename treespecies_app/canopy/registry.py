"""The crown methods. Each is `segment(surfaces: Surfaces, plan: CrownPlan) -> Segments`."""

from dataclasses import dataclass

from treespecies_app.core.registry import Entry, Registry


@dataclass(frozen=True)
class Segmenter(Entry):
    """`needs` is what the tiles' source must provide; the image is in `Surfaces.image`."""

    context: float = 0.0  # m beyond a crown that can change it, if more than the window for tops
    fingerprint: str = ""  # changes whenever its crowns would, so that they are made again


_RULES = "canopy.segmentation:segment"

SEGMENTERS = Registry(
    "crown method",
    Segmenter("auto", "Automatic", _RULES, "canopy"),
    Segmenter("dalponte", "Region growing (Dalponte)", _RULES, "canopy"),
    Segmenter("watershed", "Watershed", _RULES, "canopy"),
    Segmenter("voxel", "Voxel clusters in 3D (Vaughn)", "canopy.voxel:segment", "points"),
)
