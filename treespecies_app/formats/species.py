"""One spelling for each species."""

import unicodedata
from collections import Counter

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.words import listed


def merge_spellings(names: Array) -> tuple[Array, list[str]]:
    """Names that differ only in case or spacing become their commonest form; and a warning."""
    forms: dict[str, list[str]] = {}
    for name, _ in Counter(names.tolist()).most_common():
        key = "".join(unicodedata.normalize("NFKC", name).casefold().split())
        forms.setdefault(key, []).append(name)
    chosen = {name: " ".join(alike[0].split()) for alike in forms.values() for name in alike}
    merged = [f"“{name}” as “{usual}”" for name, usual in chosen.items() if name != usual]
    warnings = [f"Spellings are merged: {listed(merged, 8)}."] if merged else []
    return np.array([chosen[name] for name in names.tolist()], object), warnings
