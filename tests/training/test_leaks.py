"""What a table must not teach: ids, positions, codes of the label, and a model's own output."""

import numpy as np
import pytest

from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import Settings
from treespecies_app.formats.csv_file import write_csv
from treespecies_app.training.feature_file import TableInputs, read_feature_file

CODES = np.repeat([0, 1, 2], [40, 30, 20])
SPECIES = np.array(["Fir", "Oak", "Yew"], object)[CODES]


def noise(seed=0):
    return np.random.default_rng(seed).normal(size=len(CODES))


@pytest.fixture
def read(tmp_path):
    def read(columns, **options):
        write_csv(tmp_path / "trees.csv", {"species": SPECIES} | columns)
        progress, inputs = Progress(), TableInputs(tmp_path / "trees.csv", **options)
        return read_feature_file(inputs, Settings().reading, progress), " ".join(progress.warnings)

    return read


def test_ids_and_positions_are_known_by_name_and_measurements_stay(read):
    leaks = (
        "OBJECTID",
        "treeID",
        "plotID",
        "TREEID",
        "tree_no",
        "fold",
        "longitude",
        "POINT_X",
        "y_m",
    )
    features = "solid", "grid", "Elev.P99.x", "zmax", "return_number", "plot_slope", "long_axis"
    found, warnings = read({name: noise(at) for at, name in enumerate(leaks + features)})
    assert found.features.names == features
    assert all(name in warnings for name in leaks)


def test_codes_row_numbers_and_coordinates_are_known_by_their_values(read):
    mistyped = np.where(np.arange(90) % 45 == 7, 2, CODES) * 10
    columns = {"a": mistyped, "b": np.arange(90), "c": 5_213_000 + noise(), "d": 0.4 + CODES / 9}
    found, _ = read(
        columns | {"returns": np.rint(50 + 5 * noise() + 8 * CODES), "dead": np.arange(90) == 3}
    )
    assert list(found.left_out) == list(columns)
    assert found.left_out["a"] == "gives the label away"


def test_a_column_that_is_asked_for_or_measured_stays_with_a_warning(read):
    found, warnings = read({"code": CODES, "nir": 20 * CODES + noise()}, keep=["CODE"])
    assert found.features.names == ("code", "nir")
    assert "code, nir" in warnings


def test_a_table_of_nothing_else_is_learnt_with_a_warning(read):
    assert "give the label away" in read({"code": CODES})[1]


@pytest.mark.parametrize(
    ("species", "label", "predicted", "group", "learnt"),
    [
        ("Oak", "", "Oak", "Oak", ""),
        ("Oak", "", "Oak", "Broadleaf", ""),
        ("Fir", "Fir", "Oak", "Fir", "Fir"),
        ("Yew", "", "Oak", "Oak", "Yew"),  # the user changed the prediction
        ("Oak", "Fir", "Oak", "Fir", "Oak"),  # changed the species of a labelled crown
        ("Fir", "Yew", "Oak", "Fir", "Yew"),  # changed its label
        ("Oak", "Oak", "Oak", "Oak", "Oak"),
    ],
)
def test_an_export_gives_its_labels_and_what_the_user_changed(
    read, species, label, predicted, group, learnt
):
    first = {"species": species, "label": label, "predicted": predicted, "class": group}
    columns = {name: np.array([value, *SPECIES[1:]], object) for name, value in first.items()}
    found, _ = read(columns | {"zmax": noise(), "confidence": noise(1), "vol_pred": noise(2)})
    assert found.labels[0] == learnt
    assert found.features.names == ("zmax",)
