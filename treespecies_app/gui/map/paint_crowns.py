"""Pictures of crowns: as outlines where they are large enough to see, else as dots."""

from collections.abc import Iterator

import numpy as np
import shapely
from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QBrush, QColor, QPainter, QPainterPath

from treespecies_app.core.arrays import Array
from treespecies_app.core.boxes import around
from treespecies_app.core.crowns import Crowns
from treespecies_app.core.progress import Progress
from treespecies_app.gui.map.colouring import LABEL_FILL, NO_FILL, UNUSUAL_FILL, VALUE_FILL
from treespecies_app.gui.map.pens import CASING, draw_cased, draw_marker, pen, polygon_of, sprite
from treespecies_app.gui.map.viewport import Picture, Viewport

MOST_OUTLINES = 12_000
_LEAST_OUTLINE_PIXELS = 6
_LEAST_TOP_PIXELS = 18
_LARGEST_DOT = 9
_CHUNK = 500
_DOT_ALPHA = 190
_EDGE, _WHITE, _SHADOW = pen(CASING, 1), pen("white", 1), pen(QColor(0, 0, 0, 130), 3)


def outline_paths(
    crowns: Crowns, rows: Array, viewport: Viewport, progress: Progress
) -> Iterator[QPainterPath]:
    for start in range(0, len(rows), _CHUNK):
        progress.check()
        shapes = crowns.outlines.shapes(rows[start : start + _CHUNK])
        parts, shape_of_part = shapely.get_parts(shapes, return_index=True)
        rings, part_of_ring = shapely.get_rings(parts, return_index=True)
        x, y = viewport.pixels_of(*shapely.get_coordinates(rings).T)
        ends = np.cumsum(shapely.get_num_coordinates(rings)).tolist()
        paths = [QPainterPath() for _ in shapes]
        for shape, first, end in zip(shape_of_part[part_of_ring], [0, *ends], ends, strict=False):
            paths[shape].addPolygon(polygon_of(x[first:end], y[first:end]))
        yield from paths


def paint_crowns(
    crowns: Crowns,
    rows: Array,
    colours: Array,
    viewport: Viewport,
    progress: Progress,
    earlier: tuple[Picture, Array] | None = None,
) -> Picture:
    """The alpha of a colour is one of the fills of `colouring`; with 0 the outline is white.

    `earlier` is a picture of the same crowns and view, with the colours that it shows.
    """
    if not _fit_for_outlines(crowns, rows, viewport):
        return _paint_dots(crowns, rows, colours, viewport, progress)
    # Where outlines overlap, the taller tree covers the lower one, as it does from above.
    # A crown that is left bare is to be looked at, and nothing covers it.
    order, patch = np.lexsort((crowns.height[rows], colours[:, 3] == NO_FILL)), None
    if earlier:
        picture = Picture(earlier[0].image.copy(), earlier[0].bounds)
        changed = (colours != earlier[1]).any(axis=1)
        if not changed.any():
            return picture
        boxes = crowns.outlines.boxes[rows[changed]]
        patch = around(boxes[:, ::2], boxes[:, 1::2]).grown(4 * viewport.pixel)
        order = order[np.isin(rows[order], crowns.outlines.near(patch.grown(4 * viewport.pixel)))]
    else:
        picture = Picture.blank(viewport)
    paths = outline_paths(crowns, rows[order], viewport, progress)
    large = _typical_width(crowns, rows, viewport) >= _LEAST_TOP_PIXELS
    with picture.painting(viewport) as painter:
        if patch:
            _wipe_and_keep_to(painter, viewport.rect_of(patch).toRect())
        for path, colour in zip(paths, colours[order].tolist(), strict=True):
            _paint_crown(painter, path, QColor(*colour), large)
    return picture


def _paint_crown(painter: QPainter, path: QPainterPath, colour: QColor, large: bool) -> None:
    """Lines wider than a pixel are slow, so only large crowns, which are few, get them."""
    fill, solid = colour.alpha(), QColor(colour.rgb())
    if fill:
        # The outline hides the ragged edge, and smoothing it would double the time.
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_Source)
        painter.fillPath(path, Qt.GlobalColor.transparent if fill == NO_FILL else colour)
        painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_SourceOver)
        if fill == UNUSUAL_FILL:
            painter.fillPath(path, QBrush(solid, Qt.BrushStyle.BDiagPattern))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    if fill >= VALUE_FILL:
        painter.strokePath(path, _EDGE)
    elif fill:
        painter.strokePath(path, pen(solid, 1.8 if large else 1))
    else:
        if large:
            painter.strokePath(path, _SHADOW)
        painter.strokePath(path, _WHITE)


def _wipe_and_keep_to(painter: QPainter, patch: QRect) -> None:
    painter.setClipRect(patch)
    painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_Clear)
    painter.fillRect(patch.adjusted(-1, -1, 1, 1), Qt.GlobalColor.black)
    painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_SourceOver)


def paint_highlight(
    crowns: Crowns, rows: Array, colour: str, viewport: Viewport, progress: Progress
) -> Picture:
    """Bold outlines, or dots large enough to be found at any scale."""
    picture = Picture.blank(viewport)
    if _fit_for_outlines(crowns, rows, viewport):
        with picture.painting(viewport) as painter:
            for path in outline_paths(crowns, rows, viewport, progress):
                draw_cased(painter, path, colour, 2)
    elif len(rows) < _CHUNK:
        _mark_tops(picture, crowns, rows, viewport, colour, 7)
    else:
        colours = np.tile(np.array(QColor(colour).getRgb(), np.uint8), (len(rows), 1))
        return _paint_dots(crowns, rows, colours, viewport, progress)
    return picture


def paint_outlines(
    crowns: Crowns, rows: Array, colour: str, viewport: Viewport, progress: Progress
) -> Picture:
    """Thin outlines, with the tops where there is room for them."""
    picture = paint_tops(crowns, rows, viewport, colour) or Picture.blank(viewport)
    large = _typical_width(crowns, rows, viewport) >= _LEAST_TOP_PIXELS
    with picture.painting(viewport) as painter:
        for path in outline_paths(crowns, rows, viewport, progress):
            if large:
                painter.strokePath(path, _SHADOW)
            painter.strokePath(path, pen(colour, 1))
    return picture


def paint_tops(
    crowns: Crowns, rows: Array, viewport: Viewport, colour: str = "white"
) -> Picture | None:
    """Nothing at scales where the marks would hide the crowns."""
    if len(rows) > MOST_OUTLINES or _typical_width(crowns, rows, viewport) < _LEAST_TOP_PIXELS:
        return None
    picture = Picture.blank(viewport)
    _mark_tops(picture, crowns, rows, viewport, colour, 2.5)
    return picture


def _mark_tops(
    picture: Picture, crowns: Crowns, rows: Array, viewport: Viewport, colour: str, size: float
) -> None:
    mark = sprite([(CASING, size / 2 + 1), (QColor(colour), size / 2)], viewport.ratio)
    with picture.painting(viewport) as painter:
        draw_marker(painter, mark, *viewport.pixels_of(crowns.x[rows], crowns.y[rows]))


def _typical_width(crowns: Crowns, rows: Array, viewport: Viewport) -> float:
    return float(np.sqrt(np.median(crowns.area[rows]))) / viewport.pixel if len(rows) else 0.0


def _fit_for_outlines(crowns: Crowns, rows: Array, viewport: Viewport) -> bool:
    return (
        len(rows) <= MOST_OUTLINES
        and _typical_width(crowns, rows, viewport) * viewport.ratio >= _LEAST_OUTLINE_PIXELS
    )


def _paint_dots(
    crowns: Crowns, rows: Array, colours: Array, viewport: Viewport, progress: Progress
) -> Picture:
    """Discs of the crowns' areas, written straight into the pixels."""
    width, height = viewport.image_size
    coloured, colours = colours[:, 3] > NO_FILL, colours.copy()
    colours[:, 3] = np.where(colours[:, 3] >= LABEL_FILL, 255, _DOT_ALPHA)
    radius = np.sqrt(crowns.area[rows] / np.pi) * (viewport.ratio / viewport.pixel)
    least = 1.5 if coloured.sum() < MOST_OUTLINES // 4 else 0.0
    radius = np.where(coloured, np.clip(radius, least, _LARGEST_DOT), 0)
    words = np.ascontiguousarray(colours).view(np.uint32).ravel()
    words = np.where(coloured, words, np.array([255, 255, 255, 110], np.uint8).view(np.uint32))

    # A border takes the discs that hang over the edge, and the centres that lie beyond it.
    border = 2 * _LARGEST_DOT + 1
    pixels = np.zeros((height + 2 * border, width + 2 * border), np.uint32)
    column, row = (
        np.clip(axis * viewport.ratio + border, _LARGEST_DOT, size + border + _LARGEST_DOT)
        for axis, size in zip(
            viewport.pixels_of(crowns.x[rows], crowns.y[rows]), (width, height), strict=True
        )
    )
    centres = row.astype(np.int64) * pixels.shape[1] + column.astype(np.int64)
    down, across = np.mgrid[-_LARGEST_DOT : _LARGEST_DOT + 1, -_LARGEST_DOT : _LARGEST_DOT + 1]
    distance, steps = np.hypot(down, across), down * pixels.shape[1] + across
    # From the rim inwards, so that a pixel goes to the nearest centre.
    for ring in np.unique(distance[distance <= radius.max(initial=0)])[::-1]:
        progress.check()
        reaching = radius >= ring
        pixels.ravel()[centres[reaching] + steps[distance == ring][:, None]] = words[reaching]
    inner = np.ascontiguousarray(pixels[border:-border, border:-border])
    return Picture.of(inner.view(np.uint8).reshape(height, width, 4), viewport.bounds)
