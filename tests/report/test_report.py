import json
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

from tests.models.trees import make_trees, trained
from treespecies_app.core.settings import Settings
from treespecies_app.report.facts import ReportContent
from treespecies_app.report.page import write_report

MARKUP = '<script src="x">&</script>'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def written(folder, content):
    write_report(folder, content)
    text = (folder / "report.json").read_text("utf-8")
    return Page(folder / "report.html"), json.loads(text, parse_constant=pytest.fail)


@pytest.fixture(scope="module")
def content():
    samples = make_trees((30, 1, 45))
    labels = np.where(samples.labels == "Beech", MARKUP, samples.labels)
    excluded = (np.arange(76) < 6) & (labels != "Fir")
    return ReportContent(
        MARKUP,
        {"lidar": [MARKUP]},
        Settings().changed({"folds": 3, "class_weights": "<b>=2"}).values(),
        [MARKUP],
        {"Crowns": {"crown_count": np.int64(12), MARKUP: {MARKUP: [np.nan, 1.5]}}},
        trained(replace(samples, labels=labels, excluded=excluded))[1],
        (),
        {MARKUP: '"><b>'},
    )


def test_the_page_is_self_contained_and_shows_user_text_as_text(tmp_path, content):
    page, _ = written(tmp_path, content)
    assert page.links == []
    assert "script" not in page.tags
    assert "svg" in page.tags
    for words in (MARKUP, "Confusion matrix", "as review left them", "Folds", "by plot"):
        assert words in page.text


def test_what_examples_taught_is_in_the_json_but_not_on_the_page(tmp_path, content):
    taught = replace(content, settings=content.settings | {"adaptation": "oCdIMNSp"})
    page, facts = written(tmp_path, taught)
    assert facts["settings"]["adaptation"] == "oCdIMNSp" and "oCdIMNSp" not in page.text


def test_the_json_has_the_accuracy_with_null_where_undefined(tmp_path, content):
    _, facts = written(tmp_path, content)
    accuracy = content.evaluation.accuracy
    assert (facts["overall_accuracy"], facts["kappa"]) == (
        accuracy.overall.value,
        accuracy.kappa.value,
    )
    assert facts["macro_f1_interval"] == [accuracy.macro_f1.low, accuracy.macro_f1.high]
    assert facts["classes"][MARKUP]["producer_accuracy"] == accuracy.producer[0].value
    assert facts["sections"]["Crowns"][MARKUP][MARKUP] == [None, 1.5]
    assert facts["without_excluded_labels"]["kappa"] == content.evaluation.accuracy_kept.kappa.value
    assert facts["sections"]["Crowns"]["crown_count"] == 12


def test_a_report_without_a_model_has_no_accuracy(tmp_path, content):
    page, facts = written(tmp_path, replace(content, evaluation=None))
    assert (facts["overall_accuracy"], facts["classes"]) == (None, {})
    assert "Confusion" not in page.text
