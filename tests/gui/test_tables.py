from treespecies_app.gui.tables import TextTable


def test_new_rows_never_select_an_old_one(show):
    table, chosen = show(TextTable(["Name"])), []
    table.set_rows([("a",), ("b",), ("c",)])
    table.setCurrentItem(table.topLevelItem(2))
    table.itemSelectionChanged.connect(lambda: chosen.extend(table.chosen_lines()))
    table.set_rows([])
    assert chosen == []
