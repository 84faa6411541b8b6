"""The crown methods. Each is `segment(surfaces: Surfaces, plan: CrownPlan) -> Segments`."""

from treespecies_app.core.registry import Entry, Registry

SEGMENTERS = Registry(
    "crown method",
    Entry("auto", "Automatic", "canopy.segmentation:segment"),
    Entry("dalponte", "Region growing (Dalponte)", "canopy.segmentation:segment"),
    Entry("watershed", "Watershed", "canopy.segmentation:segment"),
    Entry("voxel", "Voxel clusters in 3D (Vaughn)", "canopy.voxel:segment", "points"),
)
