"""All settings, in groups. A setting's name is unique across the groups and is also its flag."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from treespecies_app.core.errors import Refusal
from treespecies_app.core.settings.computing import ComputingSettings
from treespecies_app.core.settings.crowns import CrownSettings
from treespecies_app.core.settings.declare import Declaration, declarations
from treespecies_app.core.settings.features import FeatureSettings, WaveformSettings
from treespecies_app.core.settings.imagery import ImagerySettings
from treespecies_app.core.settings.inventory import InventorySettings
from treespecies_app.core.settings.labels import LabelSettings
from treespecies_app.core.settings.model import ModelSettings
from treespecies_app.core.settings.reading import ReadingSettings


@dataclass(frozen=True)
class Settings:
    reading: ReadingSettings = field(default_factory=ReadingSettings)
    crowns: CrownSettings = field(default_factory=CrownSettings)
    features: FeatureSettings = field(default_factory=FeatureSettings)
    imagery: ImagerySettings = field(default_factory=ImagerySettings)
    waveform: WaveformSettings = field(default_factory=WaveformSettings)
    labels: LabelSettings = field(default_factory=LabelSettings)
    learning: ModelSettings = field(default_factory=ModelSettings)
    inventory: InventorySettings = field(default_factory=InventorySettings)
    computing: ComputingSettings = field(default_factory=ComputingSettings)

    def values(self) -> dict[str, Any]:
        return {name: getattr(getattr(self, group), name) for name, group in _GROUP_OF.items()}

    def changed(self, values: Mapping[str, Any]) -> "Settings":
        """A copy with these settings checked and replaced."""
        groups = dict(vars(self))
        for name, value in values.items():
            if name not in _GROUP_OF:
                raise Refusal(name, "There is no such setting.", "The manual lists the settings.")
            group = _GROUP_OF[name]
            groups[group] = replace(groups[group], **{name: DECLARED[name].validate(value)})
        return Settings(**groups)


_ALL = {group.name: declarations(group.type) for group in fields(Settings)}
GROUPS: dict[str, dict[str, Declaration]] = {
    group: {name: declared for name, declared in members.items() if not declared.internal}
    for group, members in _ALL.items()
}
DECLARED = {name: declared for group in _ALL.values() for name, declared in group.items()}
_GROUP_OF = {name: group for group, members in _ALL.items() for name in members}
FORMAT_1 = {n: d.in_format_1 for n, d in DECLARED.items() if d.in_format_1 != d.default}


def stored_as(values: Mapping[str, Any]) -> Settings:
    """From a record of all settings, in which those of format 1 lack the ones added since."""
    return Settings().changed(FORMAT_1 | {n: v for n, v in values.items() if n in DECLARED})


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")
