import csv
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

from scripts.settings_page import PAGE, settings_page
from treespecies_app.cli.main import COMMANDS, command_parser, main
from treespecies_app.simulate.forest import write_forest

ROOT = Path(__file__).resolve().parents[2]
MANUAL = sorted((ROOT / "docs").glob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]


def text(page):
    return page.read_text("utf-8")


def command_lines(page):
    lines = re.findall(r"^    (?:treespecies|scripts/run) +(\w.*)", text(page), re.M)
    return [shlex.split(line, comments=True) for line in lines]


def python_examples(page):
    """Blocks without an import are excerpts of the source, not programs."""
    blocks = re.findall(r"^```python\n(.*?)^```", text(page), re.M | re.S)
    return [block for block in blocks if "from treespecies_app.api import" in block]


def anchors(page):
    """As the window's manual makes them. GitHub agrees while a heading has no punctuation."""
    headings = re.findall(r"^#+ ([\w -]+)$", text(page).replace("`", ""), re.M)
    return {heading.lower().replace(" ", "-") for heading in headings}


def test_the_settings_page_is_current():
    assert text(PAGE) == settings_page(), "run scripts/settings_page.py"


def test_every_command_is_in_the_manual():
    page = text(ROOT / "docs" / "command-line.md")
    assert [name for name in COMMANDS if f"`{name}" not in page] == []


def test_every_flag_in_the_manual_exists():
    usage = " ".join(command_parser(name).format_help() for name in COMMANDS)
    named = {flag for page in MANUAL for flag in re.findall(r"`(--[a-z-]+)", text(page))}
    assert named
    assert named - set(re.findall(r"--[a-z-]+", usage)) == set()


def test_every_link_leads_to_a_file_and_heading():
    links = [
        (page.parent / target if target else page, anchor)
        for page in PAGES
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text(page))
    ]
    assert [path for path, _ in links if not path.exists()] == []
    headings = [(path, anchor) for path, anchor in links if anchor]
    assert headings
    assert [(path.name, anchor) for path, anchor in headings if anchor not in anchors(path)] == []


def test_the_manual_names_no_folder_that_users_lack():
    assert [page.name for page in MANUAL if "../shared" in text(page)] == []


@pytest.fixture
def example_files(demo_copy, tmp_path, monkeypatch):
    """The project `valley`, its inputs, and two tables of features."""
    monkeypatch.chdir(tmp_path)
    forest = demo_copy.rename("valley") / "simulated-forest"
    Path("survey").mkdir()
    shutil.copy(forest / "simulated_forest.laz", "survey")
    shutil.copy(forest / "simulated_field_trees.csv", "trees.csv")
    shutil.copy(forest / "simulated_image.tif", "ortho.tif")
    noise = np.random.default_rng(0).normal(size=(60, 2))
    rows = [(n, n % 5, ("Fir", "Oak")[n % 2], *noise[n] + n % 2) for n in range(60)]
    for name in ("features.csv", "new.csv"):
        with Path(name).open("w", newline="") as file:
            csv.writer(file).writerows([("tree_id", "plot", "species", "a", "b"), *rows])


@pytest.mark.usefixtures("example_files")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if command_lines(p) or python_examples(p)], ids=lambda p: p.stem
)
def test_the_examples_run(page):
    if "waves.laz" in text(page):
        cloud = write_forest(Path(), trees=40, image=False, waveforms=True).lidar
        cloud.rename("waves.laz")
        cloud.with_suffix(".wdp").rename("waves.wdp")
    for words in command_lines(page):
        command_parser(words[0]).parse_args(words[1:])
        # These are only parsed: the full demo is slow, and the others reach outside the test.
        if words[0] not in ("demo", "install-desktop") and "--scheduler" not in words:
            assert main(words) == 0, shlex.join(words)
    for example in python_examples(page):
        exec(example, {})
