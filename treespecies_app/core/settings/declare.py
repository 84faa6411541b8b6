"""How a setting is declared. Forms, flags, checks and the manual's table all come from this."""

import math
from dataclasses import dataclass, field, fields
from typing import Any

from treespecies_app.core.errors import Refusal

AS_DEFAULT = object()


@dataclass(frozen=True)
class Declaration:
    """`kind` is bool, int, float or str. A default of None means automatic, or not stated.

    `registry` names a list of methods to choose from; with `several`, the value is any number of
    them joined by commas. `check` takes a text value and raises ValueError with the cause.

    `format_1` is the value under which projects and models of format 1 give the results they gave;
    `added` marks a setting that they lack. An `internal` one has no field and no flag.
    """

    default: Any
    title: str
    help: str
    kind: type
    unit: str = ""
    bounds: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    registry: str = ""
    several: bool = False
    advanced: bool = False
    check: Any = None
    format_1: Any = AS_DEFAULT
    added: bool = False
    internal: bool = False

    @property
    def in_format_1(self) -> Any:
        return self.default if self.format_1 is AS_DEFAULT else self.format_1

    def validate(self, value: Any) -> Any:
        """The value in its declared type, or a refusal."""
        if value is None and self.default is None:
            return None
        low, high = self.bounds or (-math.inf, math.inf)
        in_range = f"Use {low:g} to {high:g} {self.unit}".strip() + "."
        try:
            value = self.kind(value)
            if self.check:
                self.check(value)
        except (TypeError, ValueError) as error:
            if self.check:
                raise Refusal(self.title, str(error), self.help) from error
            kind = "whole number" if self.kind is int else "number"
            raise Refusal(self.title, f"{value!r} is not a {kind}.", in_range) from error
        if self.kind in (int, float) and not low <= value <= high:
            raise Refusal(self.title, f"{value:g} is out of range.", in_range)
        if self.choices and value not in self.choices:
            allowed = ", ".join(self.choices)
            raise Refusal(self.title, f"{value!r} is not known.", f"Use one of {allowed}.")
        return value


def setting(default: Any, title: str, help: str, kind: type | None = None, **more: Any) -> Any:
    declaration = Declaration(default, title, help, kind or type(default), **more)
    return field(default=default, metadata={"declaration": declaration})


def declarations(group: Any) -> dict[str, Declaration]:
    """The settings of a group (class or instance), by name."""
    return {item.name: item.metadata["declaration"] for item in fields(group)}


def key_values(group: Any) -> dict[str, Any]:
    """A group's values for the key of a result. Results of format 1 keep their keys."""
    declared = declarations(group)
    return {
        name: value
        for name, value in vars(group).items()
        if not declared[name].added or value != declared[name].in_format_1
    }
