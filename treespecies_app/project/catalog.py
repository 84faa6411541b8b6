"""The methods that a setting can name, and the feature sets that they call for."""

from typing import Any

from treespecies_app.canopy.registry import SEGMENTERS
from treespecies_app.core.registry import Entry, Registry
from treespecies_app.core.settings import DECLARED, Settings
from treespecies_app.features.registry import FEATURE_SETS
from treespecies_app.models.registry import MODELS

_REGISTRIES: dict[str, Registry[Any]] = {
    "segmenters": SEGMENTERS,
    "feature_sets": FEATURE_SETS,
    "extra_feature_sets": Registry(
        "extra feature set", *(entry for entry in FEATURE_SETS if not entry.default)
    ),
    "models": MODELS,
}
_WORTH_TRYING = ("structure", "voxel")


def choices(registry: str) -> list[Entry]:
    return list(_REGISTRIES[registry])


def check_choices(settings: Settings) -> None:
    """Refuse a method that does not exist."""
    for name, value in settings.values().items():
        declared = DECLARED[name]
        if declared.registry and value and value != declared.default:
            for choice in value.split(",") if declared.several else [value]:
                _REGISTRIES[declared.registry][choice.strip()]


def with_needed_features(settings: Settings, has_label_files: bool) -> Settings:
    """Adds the sets chosen to learn from, and with labels to learn from, the point and voxel sets.

    They do not depend on the classifier, so that trying another never finds the crowns again.
    """
    listed = f"{settings.features.extra_features},{settings.learning.feature_sets}"
    wanted = {*map(str.strip, listed.split(",")), *(_WORTH_TRYING if has_label_files else ())}
    extra = [entry.name for entry in FEATURE_SETS if entry.name in wanted and not entry.default]
    return settings.changed({"extra_features": ",".join(extra)})
