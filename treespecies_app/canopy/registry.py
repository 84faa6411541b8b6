"""The crown methods. Each is `segment(surfaces: Surfaces, plan: CrownPlan) -> Segments`."""

from dataclasses import dataclass
from typing import Any

from treespecies_app.core.registry import Entry, Registry
from treespecies_app.core.settings.crowns import OF_THE_RULES, CrownSettings


@dataclass(frozen=True)
class Segmenter(Entry):
    """`needs` is what the tiles' source must provide; the image is in `Surfaces.image`."""

    context: float = 0.0  # m beyond a crown that can change it, if more than the window for tops
    fingerprint: str = ""  # changes whenever its crowns would, so that they are made again
    uses_image: bool = False


_RULES = "canopy.segmentation:segment"
_NETWORK: dict[str, Any] = {
    "target": "canopy.learned:segment",
    "context": 22.0,
    "fingerprint": "network 1",
    "uses_image": True,
}

SEGMENTERS = Registry(
    "crown method",
    Segmenter("auto", "Automatic", **_NETWORK),
    Segmenter("learned", "Crown network", **_NETWORK),
    Segmenter("rules", "Rules, by the point density", _RULES, "canopy", fingerprint="auto"),
    Segmenter("dalponte", "Region growing (Dalponte)", _RULES, "canopy"),
    Segmenter("watershed", "Watershed", _RULES, "canopy"),
    Segmenter("voxel", "Voxel clusters in 3D (Vaughn)", "canopy.voxel:segment", "points"),
)
# Chosen by naming the attribute, so it is not among the choices.
TREE_IDS = Segmenter("attribute", "The cloud's own tree ids", "canopy.tree_ids:segment", "points")


def segmenter_named(name: str) -> Segmenter:
    return TREE_IDS if name == TREE_IDS.name else SEGMENTERS[name]


def method_of(settings: CrownSettings) -> Segmenter:
    """A script that tunes the rules and names no method means the rules."""
    if settings.tree_id:
        return TREE_IDS
    if settings.segmenter != "auto":
        return SEGMENTERS[settings.segmenter]
    tuned = any(vars(settings)[name] != getattr(CrownSettings, name) for name in OF_THE_RULES)
    return SEGMENTERS["rules" if tuned else "learned"]


def is_learned(settings: CrownSettings) -> bool:
    return method_of(settings).name == "learned"
