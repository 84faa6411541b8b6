"""Small pieces of HTML. Whatever is not `Markup` is escaped."""

import math
from collections.abc import Iterable, Sequence
from html import escape

from treespecies_app.core.learning import Estimate


class Markup(str):
    """Text that is already HTML."""


def tag(name: str, /, *content: object, **attributes: object) -> Markup:
    """In an attribute's name, `_` stands for `-`, and a final one is dropped."""
    listed = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(_attribute(value))}"'
        for key, value in attributes.items()
    )
    inner = "".join(part if isinstance(part, Markup) else escape(str(part)) for part in content)
    return Markup(f"<{name}{listed}>" + ("" if name in ("img", "meta") else f"{inner}</{name}>"))


def _attribute(value: object) -> str:
    return f"{value:.1f}" if isinstance(value, float) else str(value)


def table(header: Sequence[object], rows: Iterable[Sequence[object]], kind: str = "") -> Markup:
    head = [tag("tr", *(tag("th", cell) for cell in header))] if header else []
    body = (tag("tr", *(tag("td", cell) for cell in row)) for row in rows)
    return tag("div", tag("table", *head, *body, class_=kind), class_="wide")


def note(text: str) -> Markup:
    return tag("p", text, class_="note")


def percent(value: float) -> str:
    return "–" if math.isnan(value) else f"{100 * value:.1f} %"


def interval(estimate: Estimate) -> str:
    return (
        ""
        if math.isnan(estimate.value)
        else f"{100 * estimate.low:.0f} to {100 * estimate.high:.0f}"
    )


def with_interval(estimate: Estimate) -> Markup:
    return tag("span", percent(estimate.value), " ", tag("small", interval(estimate)))


def swatch(name: str, colours: dict[str, str]) -> Markup:
    box = [tag("i", style=f"background:{colours[name]}")] if name in colours else []
    return tag("span", *box, name, class_="swatch")
