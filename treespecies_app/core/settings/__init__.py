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


GROUPS: dict[str, dict[str, Declaration]] = {
    group.name: declarations(group.type) for group in fields(Settings)
}
DECLARED = {name: declared for group in GROUPS.values() for name, declared in group.items()}
_GROUP_OF = {name: group for group, members in GROUPS.items() for name in members}


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")
