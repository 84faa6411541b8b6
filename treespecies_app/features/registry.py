"""The feature sets. One that needs "points" is `compute(tile: TileCrowns) -> FeatureTable`."""

from treespecies_app.core.registry import Entry, Registry

FEATURE_SETS = Registry(
    "feature set",
    Entry("height", "Heights of the returns", "features.height:compute", "points"),
    Entry("intensity", "Intensity and return numbers", "features.intensity:compute", "points"),
    Entry("terrain", "Terrain under the tree", "features.terrain:compute", "points"),
    Entry("relative", "Heights relative to the top", "features.height:compute_relative", "points"),
    Entry("geometry", "Crown size and form", "features.geometry:compute", "points"),
    Entry("surface", "Canopy surface around the top", "features.surface:compute", "points"),
    Entry("layers", "Returns by depth in the crown", "features.layers:compute", "points"),
    Entry("colour", "Colours of the points", "features.carried:compute_colour", "rgb"),
    Entry("infrared", "Near infrared of the points", "features.carried:compute_infrared", "nir"),
    Entry(
        "channels", "Intensity by scanner channel", "features.carried:compute_channels", "channel"
    ),
    Entry("bands", "Image band means and deviations", "features.image.bands:compute", "image"),
    Entry(
        "sunlit",
        "Sunlit and brightness-normalised spectra",
        "features.image.sunlit:compute",
        "image",
    ),
    Entry("indices", "Vegetation indices", "features.image.indices:compute", "image"),
    Entry("texture", "Image texture", "features.image.texture:compute", "image"),
    Entry("grain", "Grain of the foliage in fine images", "features.image.grain:compute", "image"),
    Entry(
        "shape",
        "Outline shape (Kulikova 2007)",
        "features.image.shape:compute",
        "points",
        default=False,
    ),
    Entry(
        "structure",
        "Return heights, intensities and spacing",
        "features.structure:compute",
        "points",
        default=False,
    ),
    Entry("voxel", "Voxel shape", "features.voxel:compute", "points", default=False),
    Entry("fourier", "Waveform frequencies", "features.fourier:compute", "waveforms"),
)
