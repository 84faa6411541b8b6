"""Lists of names: in messages, and in order."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path


def listed(items: Sequence[str], most: int = 5, separator: str = ", ") -> str:
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return separator.join(items[:most]) + more or "none"


def file_names(paths: Iterable[Path]) -> dict[Path, str]:
    """Files that share a name get their whole paths."""
    names = {path: path.name for path in paths}
    counts = Counter(names.values())
    return {path: name if counts[name] == 1 else str(path) for path, name in names.items()}


def natural_order(name: str) -> str:
    """A key for sorting, by which B2 comes before B10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.casefold())
