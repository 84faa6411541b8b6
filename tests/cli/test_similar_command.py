from treespecies_app.cli.main import main
from treespecies_app.project.crown_table import crown_table
from treespecies_app.project.project import Project


def test_the_command_line_lists_similar_crowns_and_accepts(demo_copy, capsys):
    assert main(["similar", str(demo_copy), "--count", "1"]) == 0
    assert capsys.readouterr().out.count("Group ") > 5
    assert main(["similar", str(demo_copy), "--ids", "3", "--count", "2"]) == 0
    ids = [line.split()[0] for line in capsys.readouterr().out.splitlines()[-2:]]
    assert main(["edit", str(demo_copy), "accept", "--ids", *ids]) == 0
    with Project.open(demo_copy) as project:
        accepted = crown_table(project, project.labels.rows[project.labels.accepted])
    assert accepted["crown_id"].tolist() == sorted(map(int, ids))
    assert accepted["label"].tolist() == accepted["predicted"].tolist()
