"""The report as one page that needs no other file and runs no script."""

import json
import re
from dataclasses import replace
from datetime import date
from functools import cache
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Any

from treespecies_app import __version__
from treespecies_app.cache.atomic import replacing
from treespecies_app.core.flags import without_flags
from treespecies_app.core.numbers import MISSING, decimal, interval, percent, span
from treespecies_app.core.resources import shipped_folder
from treespecies_app.core.settings import DECLARED
from treespecies_app.core.stands import FIGURES
from treespecies_app.report.charts import bar_chart, calibration_chart
from treespecies_app.report.diameter_charts import distribution_chart, scatter_chart
from treespecies_app.report.facts import ReportContent, methods_paragraph, plain, report_facts
from treespecies_app.report.maps import map_figure
from treespecies_app.report.svg import tint

if TYPE_CHECKING:
    from jinja2 import Environment


def write_report(folder: Path, content: ReportContent) -> str:
    """Returns the page."""
    page = report_page(content)
    facts = json.dumps(report_facts(content), indent=1, ensure_ascii=False, allow_nan=False)
    # A file name that is not valid Unicode must not cost the report.
    with replacing(folder / "report.html") as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")
        temporary.with_suffix(".json").write_text(facts + "\n", encoding="utf-8", errors="replace")
    return page


def report_page(content: ReportContent) -> str:
    # The page goes to clients, who have no use for the folders of the one who made it.
    files = {kind: [PurePath(p).name for p in paths] for kind, paths in content.inputs.items()}
    page = _templates().get_template("report.html")
    return page.render(
        content=replace(content, warnings=list(map(without_flags, content.warnings))),
        today=date.today().isoformat(),
        methods=methods_paragraph(content),
        sections=plain({"Inputs": files, **content.sections}),
        changed=[n for n, value in content.settings.items() if value != DECLARED[n].default],
    )


@cache
def _templates() -> "Environment":
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    from treespecies_app.report.template_cache import TemplateCache

    templates = Environment(
        loader=FileSystemLoader(shipped_folder("resources") / "report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        bytecode_cache=TemplateCache(),
    )
    templates.filters |= {
        "percent": percent,
        "decimal": decimal,
        "count": lambda value: decimal(value, 0),
        "interval": interval,
        "decimal_interval": lambda estimate: span(estimate.low, estimate.high, 2),
        "heading": _heading,
        "fact": _fact,
        "setting": _setting,
        "figure_heading": lambda name: FIGURES[name].heading,
    }
    templates.globals |= {"version": __version__, "declared": DECLARED, "figures": FIGURES}
    drawings = bar_chart, calibration_chart, distribution_chart, scatter_chart, map_figure
    templates.globals |= {each.__name__: each for each in (*drawings, span, tint)}
    return templates


def _heading(name: str) -> str:
    words = re.sub(r"_(m|ha|nm|s)$", r" (\1)", name).replace("_", " ").replace("lidar", "LiDAR")
    return words[:1].upper() + words[1:]


def _fact(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{name}: {_fact(item)}" for name, item in value.items() if item != name)
        return "; ".join(pairs) or MISSING
    if isinstance(value, list):
        return ", ".join(map(_fact, value)) or MISSING
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return f"{value:,}" if isinstance(value, int) else MISSING if value in (None, "") else value


def _setting(value: Any, unit: str) -> str:
    return "not stated" if value in (None, "") else f"{_fact(value)} {unit}".strip()
