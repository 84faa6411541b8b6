"""The settings that a model carries to another project, so that its features mean the same."""

import json
from collections.abc import Sequence
from typing import Any

from treespecies_app.core.bands import FALSE_COLOUR, NAMED_BANDS, TRUE_COLOUR
from treespecies_app.core.settings import DECLARED, FORMAT_1, GROUPS, Settings, stored_as
from treespecies_app.core.settings.crowns import CrownSettings
from treespecies_app.core.settings.declare import declarations

_CROWNS = declarations(CrownSettings).keys() - {"ground"}
_DATA = {"tidy_tables", "check_heights", "non_trees"}  # these change what is read, not its features
_FEATURES = FORMAT_1.keys() - _CROWNS - GROUPS["learning"].keys() - GROUPS["labels"].keys() - _DATA
_FEATURES |= {"model_images", "model_intensity"}


def made_with(settings: Settings) -> dict[str, Any]:
    return {name: v for name, v in settings.values().items() if name in _CROWNS | _FEATURES}


def settings_for(
    recorded: dict[str, Any] | None, own: Settings, has_crowns: bool
) -> dict[str, Any]:
    """What a project takes from a model. Crowns that it has, and settings that it states, stay."""
    stated = {name for name, value in own.values().items() if value != DECLARED[name].default}
    wanted = _FEATURES | (set() if has_crowns else _CROWNS - stated)
    return {name: v for name, v in stored_as(recorded or {}).values().items() if name in wanted}


def images_named_in(features: Sequence[str]) -> str | None:
    """The setting `model_images` for a model that does not record it."""
    colours = {"rgb": TRUE_COLOUR, "cir": FALSE_COLOUR, "nir": (NAMED_BANDS["nir"],)}
    sources = {name.partition("_")[0] for name in features}
    images = {name: {"wavelengths": colours[name]} for name in colours if name in sources}
    return json.dumps(images) if images else None
