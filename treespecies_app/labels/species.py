"""The project's species, in a steady order and with steady colours."""

import colorsys
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from treespecies_app.samples.classes import OTHER

# The colours of Okabe and Ito, then of Tol's muted scheme: distinct to colour-blind users.
_PALETTE = (
    *("#009e73", "#e69f00", "#56b4e9", "#cc79a7", "#f0e442", "#d55e00", "#0072b2"),
    *("#882255", "#999933", "#332288", "#44aa99", "#ddcc77", "#aa4499", "#117733"),
)
_OTHER_COLOUR = "#a6a6a6"


@dataclass(frozen=True)
class Species:
    name: str
    group: str  # as the user grouped it, or empty
    colour: str
    count: int  # labelled crowns


def order_species(from_files: Iterable[str], stored: Mapping[str, Any]) -> list[str]:
    """The files' species, commonest first, then those the user added.

    Labelling never changes the order, so a number key keeps its meaning.
    """
    counts = Counter(name for name in from_files if name)
    added = [name for name in stored if "order" in stored[name]]
    names = sorted(counts, key=lambda name: (-counts[name], name))
    in_files = {name.casefold() for name in names}
    added.sort(key=lambda name: stored[name]["order"])
    return names + [name for name in added if name.casefold() not in in_files]


def choose_colours(species: Sequence[str], stored: Mapping[str, Any]) -> dict[str, str]:
    """A colour for each species and group; grouped species take that of their group."""
    colours = {OTHER: stored.get(OTHER, {}).get("colour", _OTHER_COLOUR)}
    for position, name in enumerate(species):
        shown = stored.get(name, {}).get("group") or name
        colours.setdefault(shown, stored.get(shown, {}).get("colour") or palette_colour(position))
        colours[name] = colours[shown]
    return colours


def palette_colour(position: int) -> str:
    if position < len(_PALETTE):
        return _PALETTE[position]
    golden_turn = 0.618034
    parts = colorsys.hls_to_rgb(position * golden_turn % 1, 0.4 + 0.1 * (position % 3), 0.6)
    return "#" + "".join(f"{round(part * 255):02x}" for part in parts)
