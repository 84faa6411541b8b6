"""Numbers as the window and the report show them."""

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from treespecies_app.core.learning import Estimate

MISSING = "–"


def percent(fraction: float) -> str:
    return f"{100 * fraction:.0f} %" if math.isfinite(fraction) else MISSING


def decimal(value: float, digits: int = 2, unit: str = "") -> str:
    return f"{value:z,.{digits}f} {unit}".strip() if math.isfinite(value) else MISSING


def span(low: float, high: float, digits: int = 0) -> str:
    return f"{decimal(low, digits)}–{decimal(high, digits)}" if math.isfinite(low + high) else ""


def interval(estimate: "Estimate") -> str:
    ends = span(100 * estimate.low, 100 * estimate.high)
    return ends and f"{ends} %"


def round_length(at_most: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(at_most))
    return max(step * power for step in (1, 2, 5) if step == 1 or step * power <= at_most)
