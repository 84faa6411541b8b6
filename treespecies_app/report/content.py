"""What a report says."""

from dataclasses import dataclass, field
from typing import Any

from treespecies_app.core.learning import Evaluation, MapAccuracy


@dataclass(frozen=True)
class ReportContent:
    title: str
    inputs: dict[str, list[str]]  # paths by kind
    settings: dict[str, Any]  # by name
    warnings: list[str]
    sections: dict[str, dict[str, Any]] = field(default_factory=dict)  # further facts, by title
    evaluation: Evaluation | None = None
    map_png: bytes | None = None
    colours: dict[str, str] = field(default_factory=dict)  # "#rrggbb" by class
    map_accuracy: MapAccuracy | None = None
    methods: str = ""  # how crowns, features and labels were made; the model's part is added
