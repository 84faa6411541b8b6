"""Flags made from the declared settings."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from treespecies_app.core.settings import DECLARED, GROUPS, flag_of
from treespecies_app.core.settings.declare import Declaration

if TYPE_CHECKING:
    from treespecies_app.project.project import Project


def add_project(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("project", type=Path, metavar="PROJECT", help="the project's folder")


def open_project(args: argparse.Namespace, read_only: bool = True) -> "Project":
    from treespecies_app.project.project import Project

    return Project.open(args.project, read_only)


def add_settings(parser: argparse.ArgumentParser, *groups: str) -> None:
    """A flag for each setting of these groups. A flag left out keeps the project's value."""
    for group in groups:
        section = parser.add_argument_group(f"{group} settings")
        for name, declared in GROUPS[group].items():
            form: dict[str, Any] = {"metavar": _metavar(declared)}
            if declared.kind is bool:
                form = {"action": argparse.BooleanOptionalAction}
            help_text = explain(declared).replace("%", "%%")
            section.add_argument(flag_of(name), default=argparse.SUPPRESS, help=help_text, **form)


def chosen_settings(args: argparse.Namespace) -> dict[str, Any]:
    """The settings given as flags, by name, for `Settings.changed`."""
    return {name: value for name, value in vars(args).items() if name in DECLARED}


def explain(declared: Declaration) -> str:
    """The help text with the choices and the default."""
    from treespecies_app.project.catalog import choices

    names = list(declared.choices)
    if declared.registry:
        names = [entry.name for entry in choices(declared.registry)]
    parts = [declared.help]
    if names:
        lead = "Any of these, joined by commas" if declared.several else "One of"
        parts.append(f"{lead}: {', '.join(names)}.")
    if declared.kind is bool:
        parts.append(f"Default: {'on' if declared.default else 'off'}.")
    elif declared.default not in (None, ""):
        parts.append(f"Default: {f'{declared.default} {declared.unit}'.strip()}.")
    elif declared.unit:
        parts.append(f"In {declared.unit}.")
    return " ".join(parts)


def _metavar(declared: Declaration) -> str:
    if declared.choices or declared.registry:
        return "NAMES" if declared.several else "NAME"
    return "TEXT" if declared.kind is str else "M" if declared.unit == "m" else "N"
