"""Lists of names: in messages, and in order."""

import re
from collections.abc import Sequence


def listed(items: Sequence[str], most: int = 5, separator: str = ", ") -> str:
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return separator.join(items[:most]) + more or "none"


def natural_order(name: str) -> str:
    """A key for sorting, by which B2 comes before B10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.casefold())
