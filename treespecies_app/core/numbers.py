"""Numbers as the window and the report show them."""

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from treespecies_app.core.learning import Estimate

MISSING = "–"


def percent(fraction: float) -> str:
    return f"{100 * fraction:.0f} %" if math.isfinite(fraction) else MISSING


def decimal(value: float, digits: int = 2, unit: str = "") -> str:
    return f"{value:,.{digits}f} {unit}".strip() if math.isfinite(value) else MISSING


def span(low: float, high: float, digits: int = 0) -> str:
    return f"{decimal(low, digits)}–{decimal(high, digits)}" if math.isfinite(low + high) else ""


def interval(estimate: "Estimate") -> str:
    ends = span(100 * estimate.low, 100 * estimate.high)
    return ends and f"{ends} %"
