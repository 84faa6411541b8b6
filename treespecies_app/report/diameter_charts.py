"""The charts of diameters."""

from collections.abc import Mapping

import numpy as np
from markupsafe import Markup

from treespecies_app.core.stands import CLASS_WIDTH, DiameterCheck, StandTable
from treespecies_app.report.charts import PALETTE, ticks
from treespecies_app.report.svg import INK, line, svg, tag, text

_LEFT, _TOP = 50, 28
_MOST_DOTS = 1500
NO_COLOUR = "#999999"


def distribution_chart(table: StandTable, colours: Mapping[str, str], stand: int = 0) -> Markup:
    """A stand's trees per hectare in each diameter class, stacked by species."""
    counts = np.nan_to_num(table.distribution[stand, :-1])
    classes = max(int(np.flatnonzero(counts.sum(axis=0)).max(initial=0)) + 1, 8)
    levels, width, height = ticks(0, counts.sum(axis=0).max()), 560, 150
    parts = _axes("Trees per hectare", "Diameter (cm)", levels, width, height)
    step, below = width / classes, np.zeros(counts.shape[1])
    for name, trees in zip(table.species, counts * height / levels[-1], strict=True):
        below += trees
        for at in np.flatnonzero(trees).tolist():
            place = {"x": _LEFT + step * at + 1, "y": _TOP + height - below[at]}
            colour = colours.get(name, NO_COLOUR)
            parts.append(tag("rect", **place, width=step - 2, height=trees[at], fill=colour))
    for at in range(min(classes + 1, counts.shape[1])):
        parts.append(text(_LEFT + step * at, _TOP + height + 16, str(CLASS_WIDTH * at)))
    present = table.present(stand)
    for at, species in enumerate(present):
        x, y = _LEFT + width / 4 * (at % 4), _TOP + height + 56 + 18 * (at // 4)
        colour, name = colours.get(table.species[species], NO_COLOUR), table.species[species]
        parts.append(tag("rect", x=x, y=y - 10, width=12, height=12, fill=colour))
        parts.append(text(x + 17, y, name[:18] or "Not classified", "start"))
    return svg(
        _LEFT + width + 20,
        _TOP + height + 46 + 18 * -(-len(present) // 4),
        "Diameter distribution",
        *parts,
    )


def scatter_chart(check: DiameterCheck) -> Markup:
    levels, side = ticks(0, max(check.measured.max(), check.predicted.max())), 250
    parts = _axes("Measured diameter (cm)", "Estimated diameter (cm)", levels, side, side)
    scale, bottom, step = side / levels[-1], _TOP + side, len(check.measured) // _MOST_DOTS + 1
    parts += [text(_LEFT + scale * level, bottom + 16, f"{level:g}") for level in levels]
    parts += [
        tag("circle", cx=_LEFT + scale * x, cy=bottom - scale * y, r=1.8, fill=PALETTE[0])
        for x, y in zip(
            check.predicted[::step].tolist(), check.measured[::step].tolist(), strict=True
        )
    ]
    parts.append(line(_LEFT, bottom, _LEFT + side, _TOP, INK))
    return svg(_LEFT + side + 20, bottom + 42, "Measured against estimated diameter", *parts)


def _axes(title: str, x_title: str, levels: list[float], width: int, height: int) -> list[Markup]:
    parts = [text(_LEFT, 16, title, "start", font_weight="bold")]
    parts.append(text(_LEFT + width / 2, _TOP + height + 34, x_title))
    for level in levels:
        y = _TOP + height * (1 - level / levels[-1])
        parts += [line(_LEFT, y, _LEFT + width, y), text(_LEFT - 6, y + 4, f"{level:,g}", "end")]
    return parts
