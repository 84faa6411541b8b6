"""The look that all plots share."""

import pyqtgraph as pg

from treespecies_app.gui.theme import current_theme


def style_plot(plot: pg.PlotWidget, across: str = "", up: str = "") -> None:
    """In the theme's colours. The titles of the axes are read as rich text, so never the user's."""
    theme = current_theme()
    plot.setBackground(theme.base)
    for side, title in (("bottom", across), ("left", up)):
        axis = plot.getAxis(side)
        axis.setLabel(title)
        axis.enableAutoSIPrefix(False)
        axis.setPen(theme.border)
        axis.setTextPen(theme.muted)
