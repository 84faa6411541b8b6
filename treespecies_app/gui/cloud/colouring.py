"""The ways to colour points."""

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.points import GROUND_CLASS
from treespecies_app.gui.cloud.loading import Cloud
from treespecies_app.gui.map.colouring import Colouring
from treespecies_app.gui.map.scales import Categories, Ramp, Scale, look_up, rgba

MODES = {
    "species": "Species",
    "crown": "Crown",
    "height": "Height",
    "elevation": "Elevation",
    "intensity": "Intensity",
    "return": "Return",
    "ground": "Ground",
    "photograph": "Photograph",
    "rgb": "Scanner's colour",
}
_BARE, _UNNAMED = "#9c9382", "#c3c8c2"
_INTENSITIES = ("#4b4596", "#8a41a0", "#cf4f7c", "#f5833f", "#fbf0a8")
_RETURNS = {"First": "#56b4e9", "Second": "#e69f00", "Third": "#cc79a7", "Later": "#f0e442"}
_GROUND = {"Ground": "#d9a05b", "Other": "#4f9d8b"}
_CROWN_COLOURS = rgba(
    (
        *("#e69f00", "#56b4e9", "#009e73", "#f0e442", "#3d8bd4", "#e0703a"),
        *("#cc79a7", "#8fd18a", "#9d8df1", "#44c2b8", "#f2a9a0"),
    )
)


def colour_points(cloud: Cloud, mode: str, species: Colouring) -> tuple[Array, Scale]:
    """RGBA bytes and their legend. A mode with nothing to show falls back on the height."""
    points = cloud.view.points
    scale: Scale
    if mode == "species" and isinstance(species.scale, Categories) and species.scale.colours:
        return _by_crown(cloud, species), species.scale
    if mode == "crown":
        return _by_crown(cloud, None), Categories("Colour per crown", {"No crown": _BARE})
    if mode in ("rgb", "photograph") and points.rgb is not None and points.rgb.any():
        opaque = np.full((len(points), 1), 255, np.uint8)
        return np.hstack([points.rgb, opaque]), Categories(MODES[mode], {})
    if mode == "return":
        scale, values = Categories("Return", _RETURNS), np.clip(points.return_number, 1, 4) - 1
    elif mode == "ground":
        scale = Categories("Class", _GROUND)
        values = (points.classification != GROUND_CLASS).astype(np.uint8)
    elif mode == "intensity":
        values = points.intensity
        scale = Ramp.spanning("Intensity", values, _INTENSITIES)
    elif mode == "elevation":
        scale, values = Ramp.spanning("Elevation (m)", points.z), points.z
    else:
        values = cloud.view.height
        scale = Ramp("Height (m)", 0, max(round(float(np.percentile(values[:20_000], 99.8))), 1))
    return scale.colour(values), scale


def highlighted(colours: Array, chosen: Array) -> Array:
    """The chosen points light up and all others are dimmed."""
    if not chosen.any() or chosen.all():
        return colours
    words = np.ascontiguousarray(colours).view(np.uint32).ravel()
    # Arithmetic on all four bytes at once.
    half, quarter = (words >> 1) & 0x7F7F7F7F, (words >> 2) & 0x3F3F3F3F
    lifted = half + quarter + np.where(chosen, np.uint32(0x41414141), np.uint32(0x04040404))
    return lifted.view(np.uint8).reshape(-1, 4)


def _by_crown(cloud: Cloud, species: Colouring | None) -> Array:
    """Darker towards the foot of each tree, which sets it off from its neighbours."""
    crown, crowns = cloud.view.crown, cloud.request.survey.crowns
    present = np.zeros(len(crowns) + 1, bool)
    present[crown] = True
    rows = np.flatnonzero(present[:-1])
    table = np.tile(rgba([_BARE]), (len(present), 1))
    if species:
        named = species.colours(rows)
        table[rows] = np.where(named[:, 3:] > 0, named, rgba([_UNNAMED]))
    else:
        # By place and not by row, so that an edit leaves the other crowns their colours.
        table[rows] = _CROWN_COLOURS[crowns.keys[rows] // 25 % 8191 % len(_CROWN_COLOURS)]
    tops = np.append(np.nan_to_num(crowns.height), 0).astype(np.float32)[crown]
    share = np.where(crown >= 0, cloud.view.height / np.maximum(tops, 1), 0.8)
    light = (130 + 126 * np.clip(share, 0, 1) ** 2).astype(np.uint16)
    return (look_up(table, crown) * light[:, None] >> 8).astype(np.uint8)
