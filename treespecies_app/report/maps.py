"""A map of the report: the picture of the crowns, with stands, scale bar and north arrow."""

import base64
from dataclasses import dataclass, field

import numpy as np
import shapely
from markupsafe import Markup

from treespecies_app.core.arrays import Array
from treespecies_app.core.frame import Bounds
from treespecies_app.core.numbers import round_length
from treespecies_app.report.svg import INK, svg, tag, text

_MARGIN = 24  # below and above the picture
_MOST_NAMED = 40
_TALLEST = 520  # so that it fits on the first page


@dataclass(frozen=True)
class MapPanel:
    title: str
    png: bytes
    bounds: Bounds
    stands: dict[str, shapely.Geometry] = field(default_factory=dict)  # cut to the bounds


def map_figure(panel: MapPanel, side: int) -> Markup:
    """At most `side` wide and high."""
    bounds = panel.bounds
    scale = min(side / bounds.width, min(side, _TALLEST) / bounds.height)
    width, height = bounds.width * scale, bounds.height * scale
    source = "data:image/png;base64," + base64.b64encode(panel.png).decode()
    parts = [
        text(0, 16, panel.title, "start", font_weight="bold", font_size=14),
        tag("image", href=source, x=0, y=_MARGIN, width=width, height=height),
    ]

    def placed(shape: shapely.Geometry) -> Array:
        corner = (bounds.west, bounds.north)
        return (shapely.get_coordinates(shape) - corner) * (scale, -scale) + (0, _MARGIN)

    for shape in panel.stands.values():
        for ring in shapely.get_rings(shapely.get_parts(shape.simplify(0.5 / scale))):
            points = " ".join(f"{x:.1f},{y:.1f}" for x, y in placed(ring))
            parts += [
                tag("polyline", points=points, fill="none", stroke=colour, stroke_width=thickness)
                for colour, thickness in (("#000000", 2.6), ("#ffffff", 1.2))
            ]
    for name, shape in panel.stands.items() if len(panel.stands) <= _MOST_NAMED else ():
        (x, y), half = placed(shape.point_on_surface())[0], 3.6 * len(name) + 4
        if 2 * half <= np.ptp(placed(shape)[:, 0]):
            parts.append(
                tag("rect", x=x - half, y=y - 8, width=2 * half, height=16, fill="#ffffff")
            )
            parts.append(text(x, y + 4, name))
    right = max(width, 160.0)
    parts += [*_scale_bar(scale, right, height + _MARGIN + 12), *_north_arrow(right - 8)]
    return svg(round(right) + 2, round(height) + 2 * _MARGIN, panel.title or "Map", *parts)


def _scale_bar(scale: float, room: float, y: float) -> list[Markup]:
    metres = round_length(0.4 * room / scale)
    words = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
    end = 1 + metres * scale
    points = f"1,{y - 5:.1f} 1,{y + 1:.1f} {end:.1f},{y + 1:.1f} {end:.1f},{y - 5:.1f}"
    bar = tag("polyline", points=points, fill="none", stroke=INK, stroke_width=1.5)
    return [bar, text(end + 6, y + 3, words, "start")]


def _north_arrow(x: float) -> list[Markup]:
    points = f"{x:.1f},1 {x + 6:.1f},20 {x:.1f},15 {x - 6:.1f},20"
    return [
        tag("polygon", points=points, fill=INK),
        text(x - 10, 17, "N", "end", font_weight="bold"),
    ]
