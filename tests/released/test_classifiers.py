"""Classifiers that users saved with joblib under earlier releases. Their files never change."""

from pathlib import Path

import joblib
import numpy as np
import pytest
from sklearn.base import clone

from treespecies_app.api import SpeciesClassifier

FOLDER = Path(__file__).with_name("classifiers-1")
SVMS = ("svm", "wsvm-class", "wsvm-kmeans", "wsvm-unlabeled")
OTHERS = ("auto", "forest", "knn", "bayes-mean", "bayes-two-stage", "one-class")


@pytest.mark.parametrize("name", SVMS + OTHERS)
def test_it_loads_and_gives_the_same_answers(name):
    classifier, values, predicted, probabilities = joblib.load(FOLDER / f"{name}.joblib")
    assert type(classifier) is SpeciesClassifier
    np.testing.assert_array_equal(classifier.predict(values), predicted)
    # Rounding differs between processors.
    np.testing.assert_allclose(classifier.predict_proba(values), probabilities, atol=1e-4)
    assert clone(classifier).get_params() == classifier.get_params()
