"""Writes report.html and report.json, both or neither."""

import json
from pathlib import Path

from treespecies_app.cache.atomic import replacing
from treespecies_app.report.content import ReportContent
from treespecies_app.report.facts import report_facts
from treespecies_app.report.page import report_page


def write_report(folder: Path, content: ReportContent) -> None:
    facts = json.dumps(report_facts(content), indent=1, ensure_ascii=False, allow_nan=False)
    # A file name that is not valid Unicode must not cost the report.
    with replacing(folder / "report.html") as temporary:
        temporary.write_text(report_page(content), encoding="utf-8", errors="replace")
        temporary.with_suffix(".json").write_text(facts + "\n", encoding="utf-8", errors="replace")
