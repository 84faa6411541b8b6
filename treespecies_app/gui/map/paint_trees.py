"""The picture of the field trees, with a line from each to the top of its crown."""

import numpy as np
from PySide6.QtCore import QLineF
from PySide6.QtGui import QColor

from treespecies_app.core.arrays import Array
from treespecies_app.core.progress import Progress
from treespecies_app.gui.map.pens import CASING, draw_marker, pen, sprite
from treespecies_app.gui.map.viewport import Picture, Viewport
from treespecies_app.project.state import State

# Longer than any line from a stem to its top, in metres.
_LONGEST_LINE = 30.0


def tree_colours(state: State) -> list[str]:
    colours = state.labels.colours
    return [colours.get(name, "white") for name in state.labels.species_of_tree.tolist()]


def paint_trees(
    state: State, colours: list[str], viewport: Viewport, progress: Progress
) -> Picture:
    """A tree that labels a crown is a disc; one that labels none is a ring."""
    trees, crowns, crown_of = state.trees, state.crowns, state.labels.crown_of_tree
    near = np.flatnonzero(viewport.bounds.grown(_LONGEST_LINE).contains(trees.x, trees.y))
    x, y = viewport.pixels_of(trees.x[near], trees.y[near])
    matched = crown_of[near] >= 0
    radius = min(max(0.4 / viewport.pixel, 1.6), 4.5)
    picture = Picture.blank(viewport)
    with picture.painting(viewport) as painter:
        if radius > 2:
            rows = crown_of[near[matched]]
            tops = viewport.pixels_of(crowns.x[rows], crowns.y[rows])
            lines = _lines(np.column_stack([x[matched], y[matched], *tops]))
            for ink in (pen(CASING, 2.6), pen("white", 1)):
                painter.setPen(ink)
                for line in lines:
                    painter.drawLine(line)
        colour_of = np.array(colours, object)[near]
        for on_top in (False, True):
            for colour in sorted(set(colour_of)):
                progress.check()
                alike = (matched == on_top) & (colour_of == colour)
                mark = sprite(_rings(QColor(colour), radius, on_top), viewport.ratio)
                draw_marker(painter, mark, x[alike], y[alike])
    return picture


def _lines(ends: Array) -> list[QLineF]:
    return [QLineF(*line) for line in ends.tolist()]


def _rings(colour: QColor, radius: float, matched: bool) -> list[tuple[QColor, float]]:
    if matched:
        return [(CASING, radius * 1.4), (QColor("white"), radius * 1.15), (colour, radius * 0.85)]
    return [(CASING, radius * 1.1), (colour, radius * 0.9), (CASING, radius * 0.45)]
