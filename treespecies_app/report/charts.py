"""The charts of accuracy."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle

from markupsafe import Markup

from treespecies_app.core.learning import Estimate
from treespecies_app.report.svg import INK, line, svg, tag, text

# Okabe and Ito's colours, which readers with a colour deficiency can tell apart.
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#555555")
PANEL_WIDTH, PANEL_HEIGHT = 300, 230
_LONGEST_NAME = 26
_LEAST_SPAN = 10.0

Series = Mapping[str, tuple[Sequence[float], Sequence[float]]]


def legend(names: Sequence[str], x: float, y: float) -> list[Markup]:
    parts = []
    for name, colour in zip(names, cycle(PALETTE), strict=False):
        parts.append(tag("rect", x=x, y=y - 10, width=12, height=12, fill=colour))
        parts.append(text(x + 17, y, name, "start"))
        x += 36 + 6.5 * len(name)
    return parts


def bar_chart(title: str, names: Sequence[str], series: Mapping[str, Sequence[Estimate]]) -> Markup:
    """Fractions with their intervals: a group of bars per name."""
    shown = [
        name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…" for name in names
    ]
    left, span, top, group = 20 + 7 * max(map(len, shown)), 380, 30, 12 * len(series) + 10
    bottom = top + group * len(names)
    parts = legend(list(series), left, 16)
    for step in range(0, 101, 25):
        x = left + span * step / 100
        parts += [line(x, top, x, bottom), text(x, bottom + 16, f"{step} %")]
    for row, name in enumerate(shown):
        parts.append(text(left - 8, top + group * (row + 0.5) + 4, name, "end"))
        for place, (estimates, colour) in enumerate(zip(series.values(), PALETTE, strict=False)):
            found, y = estimates[row], top + group * row + 5 + 12 * place
            if not math.isnan(found.value):
                parts.append(
                    tag("rect", x=left, y=y, width=span * found.value, height=11, fill=colour)
                )
                parts.append(
                    line(left + span * found.low, y + 5.5, left + span * found.high, y + 5.5, INK)
                )
    return svg(left + span + 25, bottom + 24, title, *parts)


def ticks(low: float, high: float) -> list[float]:
    """Round numbers that cover `low` to `high` in about four steps."""
    rough = max(high - low, 1.0) / 5
    unit = 10 ** math.floor(math.log10(rough))
    step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= rough)
    first = math.floor(low / step)
    return [step * index for index in range(first, max(math.ceil(high / step), first + 1) + 1)]


def line_panel(title: str, x_title: str, series: Series, x: int = 0, y: int = 0) -> Markup:
    """Lines of percentages, in the order and colours of `legend`, placed at `x`, `y`."""
    lines = [
        [(a, b) for a, b in zip(*pair, strict=True) if not math.isnan(b)]
        for pair in series.values()
    ]
    points = [point for curve in lines for point in curve] or [(0.0, 0.0)]
    xs, ys = zip(*points, strict=True)
    # A narrower axis would make noise look like a trend.
    margin = max(_LEAST_SPAN - (max(ys) - min(ys)), 0) / 2
    x_ticks = ticks(min(xs), max(xs))
    y_ticks = ticks(max(min(ys) - margin, min(*ys, 0)), min(max(ys) + margin, 100))
    left, right, top, bottom = 50, PANEL_WIDTH - 18, 30, PANEL_HEIGHT - 42

    def across(value: float) -> float:
        return left + (right - left) * (value - x_ticks[0]) / (x_ticks[-1] - x_ticks[0])

    def up(value: float) -> float:
        return bottom - (bottom - top) * (value - y_ticks[0]) / (y_ticks[-1] - y_ticks[0])

    parts = [text(left, 18, title, "start", font_weight="bold")]
    parts.append(text((left + right) / 2, bottom + 34, x_title))
    for tick in y_ticks:
        parts += [line(left, up(tick), right, up(tick))]
        parts += [text(left - 6, up(tick) + 4, f"{tick:g} %", "end")]
    parts += [text(across(tick), bottom + 16, f"{tick:g}") for tick in x_ticks]
    for curve, colour in zip(lines, cycle(PALETTE), strict=False):
        path = " ".join(f"{across(a):.1f},{up(b):.1f}" for a, b in curve)
        parts.append(tag("polyline", points=path, fill="none", stroke=colour, stroke_width=2))
        parts += [tag("circle", cx=across(a), cy=up(b), r=2.5, fill=colour) for a, b in curve]
    return tag("g", *parts, transform=f"translate({x} {y})")


def line_charts(title: str, x_title: str, panels: Mapping[str, Series], columns: int = 3) -> Markup:
    """Panels of the same series under one legend."""
    parts = legend(list(next(iter(panels.values()))), 50, 18)
    for index, (name, series) in enumerate(panels.items()):
        row, column = divmod(index, columns)
        parts.append(
            line_panel(name, x_title, series, column * PANEL_WIDTH, 28 + row * PANEL_HEIGHT)
        )
    rows = math.ceil(len(panels) / columns)
    return svg(min(len(panels), columns) * PANEL_WIDTH, 28 + rows * PANEL_HEIGHT, title, *parts)


def calibration_chart(confidence: Sequence[float], accuracy: Sequence[float]) -> Markup:
    said, right = ([100 * value for value in values] for values in (confidence, accuracy))
    series = {"Measured": (said, right), "Ideal": ((0.0, 100.0), (0.0, 100.0))}
    return line_charts("Calibration", "Confidence (%)", {"Right answers": series})
