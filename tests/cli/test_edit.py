from treespecies_app.cli.main import main
from treespecies_app.project.project import Project


def test_a_bare_number_discards_no_crown_edit(demo_copy, capsys):
    with Project.open(demo_copy) as project:
        project.edit.drop([0])
        item = str(project.crown_edits[-1].number)
    assert main(["edit", str(demo_copy), "discard", item]) == 2
    assert f"{item}: This names no label" in capsys.readouterr().err
    assert main(["edit", str(demo_copy), "discard", f"edit-{item}"]) == 0
    with Project.open(demo_copy) as project:
        assert not project.crown_edits
