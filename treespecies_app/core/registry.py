"""Named methods whose code loads only when used, so that listing them is instant."""

from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Generic, TypeVar

from treespecies_app.core.errors import Refusal


@dataclass(frozen=True)
class Entry:
    """`target` is `module:attribute` below `treespecies_app`; `needs` names the data it takes."""

    name: str
    title: str
    target: str
    needs: str = ""
    default: bool = True

    def load(self) -> Any:
        module, attribute = self.target.split(":")
        return getattr(import_module(f"treespecies_app.{module}"), attribute)


Item = TypeVar("Item", bound=Entry)


class Registry(Generic[Item]):
    def __init__(self, kind: str, *entries: Item) -> None:
        self.kind = kind
        self._entries = {entry.name: entry for entry in entries}

    def __iter__(self) -> Iterator[Item]:
        return iter(self._entries.values())

    def __getitem__(self, name: str) -> Item:
        if name not in self._entries:
            raise Refusal(
                name, f"There is no such {self.kind}.", f"Use one of {', '.join(self._entries)}."
            )
        return self._entries[name]
