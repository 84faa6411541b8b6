"""The result of an analysis, as figures to save and as text to show."""

import math
from dataclasses import dataclass
from pathlib import Path

from treespecies_app.core.arrays import Array
from treespecies_app.formats.csv_file import write_csv

_FORMATS = {"accuracy": ".1%", "kappa": "z.3f", "correlation": ".2f", "p": ".2g"}
_BLANK = "-"


@dataclass(frozen=True)
class Findings:
    columns: dict[str, Array]  # accuracies are fractions
    summary: str

    def save(self, path: Path) -> None:
        write_csv(path, self.columns)

    def as_text(self) -> tuple[list[str], list[list[str]]]:
        """Titles and rows."""
        titles = [
            name if name == "p" else name.replace("_", " ").capitalize() for name in self.columns
        ]
        texts = [[_text(name, value) for value in values] for name, values in self.columns.items()]
        return titles, [list(row) for row in zip(*texts, strict=True)]


class CrossTable(Findings):
    """Saved with a row per figure, and shown as in the paper: feature sets by species groupings."""

    def as_text(self) -> tuple[list[str], list[list[str]]]:
        rows: dict[str, list[str]] = {}
        wanted = (self.columns[name] for name in ("features", "accuracy", "kappa"))
        for features, accuracy, kappa in zip(*wanted, strict=True):
            cell = f"{accuracy:.1%} ({kappa:z.2f})" if math.isfinite(accuracy) else _BLANK
            rows.setdefault(features, [features]).append(cell.replace("%", " %"))
        groupings = self.columns["grouping"][:: len(rows)]
        return ["Features", *groupings], list(rows.values())


def _text(column: str, value: float) -> str:
    if column not in _FORMATS:
        return str(value)
    return format(value, _FORMATS[column]).replace("%", " %") if math.isfinite(value) else _BLANK
