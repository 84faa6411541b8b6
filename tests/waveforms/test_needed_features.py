import pytest

from treespecies_app.core.settings import Settings
from treespecies_app.project.catalog import with_needed_features


@pytest.mark.parametrize(
    ("values", "labelled", "computed"),
    [
        ({}, False, ""),
        ({}, True, "structure,voxel"),
        ({"feature_sets": "height, voxel"}, False, "voxel"),
        ({"extra_features": "voxel,shape"}, True, "shape,structure,voxel"),
    ],
)
def test_optional_sets_are_computed_when_a_model_can_use_them(values, labelled, computed):
    settings = with_needed_features(Settings().changed(values), labelled)
    assert settings.features.extra_features == computed
