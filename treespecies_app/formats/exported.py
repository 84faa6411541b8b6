"""Our own exports, read back. Their `species` is mostly predicted, and must not be learnt."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.formats.tables import Table

NAME_FIELDS = ("species", "label", "predicted", "class")
MODEL_FIELDS = (
    *("confidence", "suspicion", "unusual", "accepted", "dbh_pred", "dbh_low", "dbh_high"),
    *("ba_pred", "vol_pred", "agb_pred", "c_pred"),
)


def is_export(table: Table) -> bool:
    return bool(table.find("predicted") and (table.find("species") or table.find("class")))


def without_predictions(table: Table) -> Table:
    """`species` and `class` keep only the labels, and the species that the user has changed."""
    if not is_export(table):
        return table
    blank = np.full(len(table), "", object)
    species, label, predicted, group = (
        table.text(name) if table.find(name) else blank for name in NAME_FIELDS
    )
    # `class` was written equal to `species`, so it tells which of two differing fields was edited.
    was_label = (label != "") & (group == label)
    changed = (species != "") & (species != label) & (species != group)
    changed &= (species != predicted) | was_label
    own = np.where(changed, species, label)
    of_model = (label == "") | ((group == predicted) & (species != label))
    kept = {"species": own, "class": np.where(changed | of_model, own, group)}
    columns = {
        found: "\0".join(values) for name, values in kept.items() if (found := table.find(name))
    }
    warnings = list(table.warnings)
    if dropped := int(((own == "") & (predicted != "")).sum()):
        warnings.append(
            f"This is an exported map. Its {((own != '') & ~changed).sum():,} labels and the"
            f" {changed.sum():,} species that you changed are learnt, and its {dropped:,}"
            " predictions are not. To confirm a prediction, enter it in the field label."
        )
    return replace(table, columns=table.columns | columns, warnings=warnings)


def were_accepted(fields: Mapping[str, Array], species: Array) -> Array:
    """Which labels had been accepted from a prediction, and have not been changed since."""
    fields = {name.lower(): values for name, values in fields.items()}
    if not {"accepted", "label", "predicted"} <= fields.keys():
        return np.zeros(len(species), bool)
    marked = np.isin(fields["accepted"].astype(str), ("1", "1.0", "True"))
    return np.asarray(marked & (fields["label"] == species))
