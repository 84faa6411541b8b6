"""Keeps the latest result of each step for as long as its project is open."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from treespecies_app.project.project import Project

T = TypeVar("T")
_RESULTS: WeakKeyDictionary[Project, dict[str, tuple[object, Any]]] = WeakKeyDictionary()
_GUARD = threading.Lock()


def remembered(project: Project, step: str, key: object, compute: Callable[[], T]) -> T:
    """`key` is all that the result depends on."""
    with _GUARD:
        results = _RESULTS.setdefault(project, {})
    known = results.get(step)
    if known is None or known[0] != key:
        known = results[step] = key, compute()
    result: T = known[1]
    return result
