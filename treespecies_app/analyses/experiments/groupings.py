"""The ways to group species that feature sets are scored against (Vaughn 2012)."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import combinations

CONIFER, BROADLEAF = "Conifer", "Broadleaf"
_MIXED = "other"
_CONIFER_NAME = re.compile(
    r"\b(abies|picea|pinus|larix|tsuga|pseudotsuga|thuja|taxus|cedrus|calocedrus|cupressus"
    r"|chamaecyparis|cryptomeria|juniperus|sequoia\w*|taxodium|araucaria"
    r"|firs?|spruces?|pines?|larch|tamarack|hemlock|\w*cedar|yew|cypress|juniper|redwood|douglas\w*"
    r"|conifer\w*|softwoods?|\w*fichte|\w*tanne|\w*kiefer|\w*lärche|sapin|épicéa|pin|mélèze"
    r"|abete|larice|pino|abeto|gran|tall|furu|kuusi|mänty|ель|сосна|пихта|лиственница)\b",
    re.IGNORECASE,
)
# Four-letter codes of genus and species, such as PIAB.
_CONIFER_CODE = re.compile(r"(PI|AB|TS)[A-Z]{2}\d*|PSME|THPL|THOC|TABA|CADE\d*|LADE|LAOC|SESE\d*")

PAPER_MODEL = "svm"


@dataclass(frozen=True)
class Grouping:
    title: str
    classes: dict[str, str]  # each species that takes part, and the class that it counts as


def likely_conifers(species: Sequence[str]) -> list[str]:
    """A guess from Latin names, common names and codes, for the user to correct."""
    words = {name: name.replace("_", " ") for name in species}
    return [n for n in species if _CONIFER_NAME.search(words[n]) or _CONIFER_CODE.fullmatch(n)]


def groupings(species: Sequence[str], conifers: Collection[str], pairs: bool) -> list[Grouping]:
    """Those that have two classes at least, each once."""

    def among(title: str, names: Sequence[str]) -> Grouping:
        return Grouping(title, {name: name for name in names})

    pure = [name for name in species if name.casefold() != _MIXED]
    forms = {name: CONIFER if name in conifers else BROADLEAF for name in pure}
    found = [among("All species", species), Grouping(f"{CONIFER} / {BROADLEAF.lower()}", forms)]
    for title, form in (("Broadleaves", BROADLEAF), ("Conifers", CONIFER)):
        found.append(among(title, [name for name in pure if forms[name] == form]))
    if pairs:
        found[2:] = [grouping for grouping in found[2:] if len(grouping.classes) > 2]
        found += [among(" / ".join(pair), pair) for pair in combinations(species, 2)]
    return [
        grouping
        for number, grouping in enumerate(found)
        if len(set(grouping.classes.values())) > 1
        and all(grouping.classes != earlier.classes for earlier in found[:number])
    ]
