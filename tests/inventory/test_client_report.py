import json
import re
from dataclasses import replace

import numpy as np
import pypdfium2
import pytest
import shapely

from tests.inventory.plantation import write_stands
from treespecies_app.cli.main import main
from treespecies_app.core.progress import Progress
from treespecies_app.export.report import export_report
from treespecies_app.project.project import Project
from treespecies_app.report import template_cache
from treespecies_app.report.facts import ReportContent
from treespecies_app.report.page import _templates, report_page
from treespecies_app.report.pdf import write_pdf


def pages(path):
    document = pypdfium2.PdfDocument(path)
    assert np.allclose(document[0].get_size(), (595, 842), atol=1)
    return [" ".join(page.get_textpage().get_text_range().split()) for page in document]


def test_the_report_opens_with_what_a_client_asks(plantation):
    export = plantation() / "export"
    first, *_ = texts = pages(export / "report.pdf")
    for words in ("Mapped area 0.71 ha", "Trees mapped 144", "Oak", "Mapped crowns only", "20 m"):
        assert words in first
    body, appendix = " ".join(texts).split("Appendix")
    order = ["half outside", "0.06 of 0.12", "How right are the species", "Measured against"]
    assert sorted(order, key=body.rindex) == order
    assert not re.search(r"--\w|\.tif|\.csv", body)
    assert "Chave" in appendix
    assert str(export.parent.parent) not in (export / "report.html").read_text("utf-8")
    facts = json.loads((export / "report.json").read_text("utf-8"))
    assert f"Kappa {facts['kappa']:.2f}" in body
    assert facts["inventory"]["mapped_crowns"]["trees"] == 144


@pytest.mark.parametrize("lines_before", range(20, 60, 2))
def test_a_heading_stays_with_its_table_and_chart(tmp_path, lines_before):
    table = f'<table class="figures">{"<tr><td>Oak</td></tr>" * 6}</table>'
    table = f'<div class="wide">{table}</div>'
    chart = '<svg width="300" height="200"><text x="9" y="20" font-size="12">Chart</text></svg>'
    body = f"{'<p>Line</p>' * lines_before}<h3>Heading</h3><p>About</p>{table}{chart}"
    write_pdf(tmp_path / "r.pdf", f"<html><body>{body}</body></html>", Progress())
    last = pages(tmp_path / "r.pdf")[-1]
    assert "Heading About Oak" in last and "Chart" in last


def test_a_cell_too_long_for_its_column_wraps(tmp_path):
    cells = f"<td>{'oak ' * 20}</td>" * 4
    body = f"<table><tr>{cells}</tr></table>"
    write_pdf(tmp_path / "r.pdf", f"<html><body>{body}</body></html>", Progress())
    text = pypdfium2.PdfDocument(tmp_path / "r.pdf")[0].get_textpage()
    boxes = np.array([text.get_rect(at) for at in range(text.count_rects())])
    assert boxes[:, 2].max() < 595 - 48
    assert np.ptp(boxes[boxes[:, 1] > 48, 1]) > 15


def test_the_page_is_the_same_whatever_the_cache_of_templates_holds(tmp_path, monkeypatch):
    def page_with(folder):
        monkeypatch.setattr(template_cache, "cache_folder", lambda: folder)
        _templates.cache_clear()
        return report_page(ReportContent("Valley", {}, {}, []))

    first = page_with(tmp_path)
    kept = list(tmp_path.glob("*/*"))
    assert kept and page_with(tmp_path) == first
    for file in kept:
        file.write_bytes(file.read_bytes()[:30])
    assert page_with(tmp_path) == first
    assert page_with(kept[0] / "no folder") == first
    _templates.cache_clear()


def test_areas_that_lie_apart_get_a_map_each_and_no_heights_give_no_volumes(tmp_path):
    shapes = [shapely.box(x + by, 0, x + by + 4, 4) for x in (0, 5, 10) for by in (0, 3000)]
    crowns = write_stands(tmp_path / "crowns.geojson", zip("abcdef", shapes, strict=True))
    assert main(["run", "--crowns", str(crowns), "--out", str(tmp_path / "apart")]) == 0
    assert main(["export", str(tmp_path / "apart"), "--report", str(tmp_path / "r.pdf")]) == 0
    first = pages(tmp_path / "r.pdf")[0]
    assert "Area 1" in first and "Area 2" in first
    assert "Mapped area 0.01 ha" in first
    assert "Volume (" not in first and "There are no diameters" in first


def test_the_page_names_settings_by_their_titles():
    warning = "Set the lowest tree (--min-tree-height), or change --cell-size."
    page = report_page(ReportContent("Valley", {}, {}, [warning]))
    assert "Set the lowest tree, or change “Cell size”." in page


@pytest.mark.parametrize("grid", [None, 5])
def test_odd_names_and_long_tables_reach_the_pdf(own_plantation, tmp_path, grid):
    progress = Progress()
    with Project.open(own_plantation) as project:
        project.edit.rename_species("Oak", "Дуб <b>&")
        project.edit.rename_species("Pine", "松")
        if grid:
            project.configure(replace(project.inputs, stands=None), {"stand_grid": grid})
        export_report(project, tmp_path / "report.pdf", progress)
    texts = pages(tmp_path / "report.pdf")
    assert "Дуб <b>&" in texts[0]
    assert "lacks some letters (松)" in progress.warnings[0]
    assert (sum("Main species" in text for text in texts) > 2) == bool(grid)
