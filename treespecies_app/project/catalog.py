"""The methods that a setting can name, and the feature sets that they call for."""

from collections.abc import Mapping
from typing import Any

from treespecies_app.canopy.registry import SEGMENTERS
from treespecies_app.core.registry import Entry, Registry
from treespecies_app.core.settings import DECLARED, FORMAT_1, GROUPS, Settings
from treespecies_app.core.settings.crowns import OF_THE_RULES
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


def keeping_added_features(
    changes: Mapping[str, Any], present: Settings, inputs: Mapping[str, Any]
) -> dict[str, Any]:
    """Extra sets named with label files leave those that the labels brought, as in a first run."""
    if not (changes.get("extra_features") and (inputs.get("field") or inputs.get("crowns"))):
        return dict(changes)
    added = [name for name in _WORTH_TRYING if name in present.features.extra_features.split(",")]
    return {**changes, "extra_features": ",".join([changes["extra_features"], *added])}


def with_crown_method(
    changes: Mapping[str, Any], present: Settings, keep_found: bool
) -> dict[str, Any]:
    """Leaving the rules leaves their settings too, and the defaults of format 1.

    With `keep_found`, field trees label the crowns found in a photograph instead of replacing them.
    """
    values, more = present.values(), {}
    if values["segmenter"] == "rules" != changes.get("segmenter", "rules"):
        old = FORMAT_1.keys() & GROUPS["crowns"].keys()
        more = {name: DECLARED[name].default for name in old if values[name] == FORMAT_1[name]}
    if changes.get("segmenter") == "auto" != values["segmenter"]:
        more |= {name: DECLARED[name].default for name in OF_THE_RULES}
    elif keep_found and values["segmenter"] == "auto":
        more = {"segmenter": "learned"}
    return more | dict(changes)
