"""What the window may say of crowns: a preview if there is one, and no guess during a check."""

import numpy as np

from treespecies_app.analyses.preview import with_preview
from treespecies_app.core.arrays import Array
from treespecies_app.gui.session import Session
from treespecies_app.project.crown_table import crown_table


def shown_table(session: Session, rows: Array) -> dict[str, Array]:
    assert session.project is not None
    table = with_preview(crown_table(session.project, rows), rows, session.preview)
    blanks = {"predicted": "", "confidence": np.nan, "suspicion": np.nan, "unusual": False}
    if session.blind:
        table |= {name: np.full_like(table[name], blank) for name, blank in blanks.items()}
    return table
