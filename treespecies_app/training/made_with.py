"""The settings that a model carries to another project, so that its features mean the same."""

from typing import Any

from treespecies_app.core.settings import DECLARED, FORMAT_1, GROUPS, Settings, stored_as
from treespecies_app.core.settings.crowns import CrownSettings
from treespecies_app.core.settings.declare import declarations

_CROWNS = declarations(CrownSettings).keys() - {"ground"}
_FEATURES = FORMAT_1.keys() - _CROWNS - GROUPS["learning"].keys() - GROUPS["labels"].keys()


def made_with(settings: Settings) -> dict[str, Any]:
    return {name: v for name, v in settings.values().items() if name in _CROWNS | _FEATURES}


def settings_for(
    recorded: dict[str, Any] | None, own: Settings, has_crowns: bool
) -> dict[str, Any]:
    """What a project takes from a model. Crowns that it has, and settings that it states, stay."""
    stated = {name for name, value in own.values().items() if value != DECLARED[name].default}
    wanted = _FEATURES | (set() if has_crowns else _CROWNS - stated)
    return {name: v for name, v in stored_as(recorded or {}).values().items() if name in wanted}
