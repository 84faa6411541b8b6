"""The report as one page that needs no other file and runs no script."""

import base64
import json
import re
from pathlib import Path
from typing import Any

from treespecies_app import __version__
from treespecies_app.cache.atomic import replacing
from treespecies_app.core.settings import DECLARED, flag_of
from treespecies_app.report.accuracy import accuracy_sections, map_accuracy_section
from treespecies_app.report.facts import ReportContent, methods_paragraph, plain, report_facts
from treespecies_app.report.markup import Markup, note, swatch, table, tag

_STYLE = Markup("""
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 58rem;
  margin: 2rem auto; padding: 0 1rem; }
h1 { margin-bottom: 0; } h2 { margin-top: 2.2rem; border-bottom: 2px solid #2e6b4f; }
h3 { margin: 1.6rem 0 .3rem; } .note, small { color: #595959; } .note { margin: .3rem 0 .7rem; }
img, svg { max-width: 100%; height: auto; } img { max-height: 42rem; } svg { margin-top: .8rem; }
.wide { overflow-x: auto; } table { border-collapse: collapse; }
td, th { padding: .2rem .7rem; text-align: left; vertical-align: top;
  border-bottom: 1px solid #e4e4e4; }
td:first-child { white-space: nowrap; } td + td { overflow-wrap: anywhere; }
.figures td + td, .figures th + th { text-align: right; font-variant-numeric: tabular-nums; }
.figures td + td { white-space: nowrap; }
.figures small { display: inline-block; min-width: 5.4em; }
.matrix td:has(div) { padding: 0; } .matrix td div { padding: .2rem .7rem; }
.cards { display: flex; flex-wrap: wrap; gap: .7rem; }
.cards div { flex: 1; min-width: 9rem; padding: .6rem .9rem; background: #eff5f1;
  border-radius: 6px; }
.cards b { display: block; font-size: 1.6rem; }
.swatch { white-space: nowrap; margin-right: 1rem; }
.swatch i { display: inline-block; width: .8em; height: .8em; margin-right: .4em;
  border-radius: 2px; }
.warnings { background: #fff6e0; border-left: 4px solid #e69f00; padding: .6rem 1rem .6rem 2rem; }
@media print { * { print-color-adjust: exact; } h2, h3 { break-after: avoid; } }
""")


def report_page(content: ReportContent) -> str:
    body = [tag("h1", content.title), note(f"Report by TreeSpecies {__version__}")]
    if content.map_png:
        source = "data:image/png;base64," + base64.b64encode(content.map_png).decode()
        key = tag(
            "p",
            *(part for name in content.colours for part in (swatch(name, content.colours), " ")),
        )
        body += [tag("h2", "Map"), tag("img", src=source, alt="Map of the crowns"), key]
    if content.evaluation:
        body += accuracy_sections(content.evaluation, content.colours)
    if content.map_accuracy:
        body += map_accuracy_section(content.map_accuracy, content.colours)
    if content.warnings:
        items = (tag("li", warning) for warning in content.warnings)
        body += [tag("h2", "Warnings"), tag("ul", *items, class_="warnings")]
    body += [tag("h2", "Methods"), tag("p", methods_paragraph(content))]
    for title, facts in {"Inputs": content.inputs, **content.sections}.items():
        rows = ((_heading(name), _value(value)) for name, value in plain(facts).items())
        body += [tag("h2", title), table((), rows)]
    body += [tag("h2", "Settings"), *_settings(content.settings)]
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", content.title),
        tag("style", _STYLE),
    )
    return "<!DOCTYPE html>\n" + tag("html", head, tag("body", *body), lang="en") + "\n"


def _heading(name: str) -> str:
    words = re.sub(r"_(m|ha|nm|s)$", r" (\1)", name).replace("_", " ").replace("lidar", "LiDAR")
    return words[:1].upper() + words[1:]


def _value(value: Any) -> object:
    if isinstance(value, dict):
        return table((), ((name, _value(item)) for name, item in value.items()))
    if isinstance(value, list):
        if any(isinstance(item, dict | list) or len(str(item)) > 30 for item in value):
            return tag("div", *(tag("div", _value(item)) for item in value))
        return "; ".join(str(_value(item)) for item in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return f"{value:,}" if isinstance(value, int) else "–" if value in (None, "") else value


def _settings(settings: dict[str, Any]) -> list[Markup]:
    def listing(names: list[str]) -> Markup:
        rows = (
            (DECLARED[n].title, _setting(n, settings[n]), tag("code", flag_of(n))) for n in names
        )
        return table(("Setting", "Value", "Option"), rows)

    changed = [name for name, value in settings.items() if value != DECLARED[name].default]
    everything = tag("details", tag("summary", "All settings"), listing(list(settings)))
    if not changed:
        return [note("All settings are at their defaults."), everything]
    return [note("These differ from the defaults."), listing(changed), everything]


def _setting(name: str, value: Any) -> str:
    return "not stated" if value in (None, "") else f"{_value(value)} {DECLARED[name].unit}".strip()


def write_report(folder: Path, content: ReportContent) -> None:
    facts = json.dumps(report_facts(content), indent=1, ensure_ascii=False, allow_nan=False)
    # A file name that is not valid Unicode must not cost the report.
    with replacing(folder / "report.html") as temporary:
        temporary.write_text(report_page(content), encoding="utf-8", errors="replace")
        temporary.with_suffix(".json").write_text(facts + "\n", encoding="utf-8", errors="replace")
