from dataclasses import replace

import numpy as np

from treespecies_app.canopy.doubts import are_scraps
from treespecies_app.core.crowns import CrownEdit, Crowns
from treespecies_app.core.table import ATTRIBUTES, FeatureTable


def test_a_crown_goes_when_it_is_both_faint_and_doubtful_unless_the_user_made_it():
    x = np.arange(4) * 10.0
    crowns = replace(Crowns.empty(), x=x, y=0 * x, area=np.full(4, 20.0))
    values = np.array([[1, 0.2], [1, 0.6], [0, 0.2], [1, 0.2]])
    features = FeatureTable.of(ATTRIBUTES, ["doubt", "score"], values)
    edits = [CrownEdit(0, "add_top", ((30, 0),))]
    assert are_scraps(crowns, features, edits).tolist() == [True, False, False, False]
