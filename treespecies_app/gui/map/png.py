"""The map as a PNG: what is in view, painted again at print resolution."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from PySide6.QtCore import QBuffer
from PySide6.QtGui import QColor, QImage, QImageWriter

from treespecies_app.cache.atomic import replacing, write_failure
from treespecies_app.core.progress import Progress
from treespecies_app.gui.map.decorations import Decorations
from treespecies_app.gui.map.layer import Painting
from treespecies_app.gui.map.scales import Scale
from treespecies_app.gui.map.viewport import Picture, Viewport
from treespecies_app.gui.theme import LIGHT

LONGEST_SIDE = 2400
# A small pane is laid out as if it were this large, so that the legend does not swamp the map.
_LEAST_LAYOUT = 800


@dataclass(frozen=True)
class MapPrint:
    """Can be saved on any thread."""

    viewport: Viewport
    layers: Sequence[tuple[Painting, float]]  # with their opacity, from the bottom
    legend: Sequence[Scale]

    def save(self, path: Path, progress: Progress) -> None:
        image, buffer = self._paint(progress), QBuffer()
        writer = QImageWriter(buffer, b"png")
        with replacing(path) as temporary:
            if not writer.write(image):
                raise write_failure(temporary, writer.errorString())
            temporary.write_bytes(buffer.data().data())

    def _paint(self, progress: Progress) -> QImage:
        seen = self.viewport
        side = max(seen.width, seen.height, _LEAST_LAYOUT)
        viewport = replace(Viewport.of(seen.bounds, side), ratio=max(LONGEST_SIDE / side, 1))
        sheet = Picture.blank(viewport)
        sheet.image.fill(QColor("white"))
        with sheet.painting(viewport) as painter:
            for done, (painting, opacity) in enumerate(self.layers):
                progress.step("Painting the map", done, len(self.layers))
                if picture := painting(viewport, progress):
                    painter.setOpacity(opacity)
                    picture.draw(painter, viewport)
            painter.setOpacity(1)
            decorations = Decorations(painter, viewport.width, viewport.height, LIGHT)
            decorations.scale_bar(viewport.pixel)
            decorations.north_arrow(0)
            decorations.legend(self.legend, share=0.9)
        return sheet.image.convertToFormat(QImage.Format.Format_RGB32)
