"""Draws the report's own SVG on a page of the PDF."""

import base64
import io
from xml.etree.ElementTree import Element

from reportlab.lib.utils import ImageReader
from reportlab.platypus import Flowable

FONT, BOLD = "OpenSans-Regular", "OpenSans-Bold"
_POINTS_PER_PIXEL = 0.62


class Drawing(Flowable):
    def __init__(self, svg: Element) -> None:
        super().__init__()
        self._svg, self.spaceBefore = svg, 4
        self._size = float(svg.attrib["width"]), float(svg.attrib["height"])
        self.width, self.height = (_POINTS_PER_PIXEL * side for side in self._size)

    def wrap(self, width: float, height: float) -> tuple[float, float]:
        """A chart of very many species shrinks to fit a page."""
        self._scale = min(_POINTS_PER_PIXEL, width / self._size[0], 620 / self._size[1])
        self.width, self.height = (self._scale * side for side in self._size)
        return self.width, self.height

    def draw(self) -> None:
        self.canv.translate(0, self.height)
        self.canv.scale(self._scale, self._scale)
        self._draw(self._svg)

    def _draw(self, element: Element) -> None:
        """SVG's y runs downwards, so it is negated."""
        canvas, get = self.canv, element.get
        x, y, width, height = (float(get(name, 0)) for name in ("x", "y", "width", "height"))
        filled, stroked = get("fill", "none") != "none", "stroke" in element.attrib
        canvas.saveState()
        canvas.setFillColor(get("fill") if filled else "black")
        canvas.setStrokeColor(get("stroke", "black"))
        canvas.setLineWidth(float(get("stroke-width", 1)))
        match element.tag:
            case "svg" | "g":
                right, down = get("transform", "translate(0 0)").partition("(")[2][:-1].split()
                canvas.translate(float(right), -float(down))
                for child in element:
                    self._draw(child)
            case "rect":
                canvas.rect(x, -y - height, width, height, stroke=stroked, fill=filled)
            case "circle":
                x, y, radius = (float(get(name, 0)) for name in ("cx", "cy", "r"))
                canvas.circle(x, -y, radius, stroke=stroked, fill=filled)
            case "line":
                x1, y1, x2, y2 = (float(get(name, 0)) for name in ("x1", "y1", "x2", "y2"))
                canvas.line(x1, -y1, x2, -y2)
            case "polyline" | "polygon" if get("points"):
                path = canvas.beginPath()
                for at, point in enumerate(element.attrib["points"].split()):
                    x, y = map(float, point.split(","))
                    (path.lineTo if at else path.moveTo)(x, -y)
                canvas.drawPath(path, stroke=stroked, fill=filled)
            case "text":
                font, size = BOLD if get("font-weight") else FONT, float(get("font-size", 12))
                share = {"start": 0, "middle": 0.5, "end": 1}[get("text-anchor", "start")]
                words = element.text or ""
                canvas.setFont(font, size)
                canvas.drawString(x - share * canvas.stringWidth(words), -y, words)
            case "image":
                png = base64.b64decode(element.attrib["href"].partition(",")[2])
                canvas.drawImage(ImageReader(io.BytesIO(png)), x, -y - height, width, height)
        canvas.restoreState()
