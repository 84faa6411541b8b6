"""One name for each species, however the table writes it."""

import re
from collections import Counter

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.core.words import listed
from treespecies_app.formats.inventory.columns import column_for
from treespecies_app.formats.inventory.names import words_of
from treespecies_app.formats.table.cells import Table, merge_spellings, spelling_key

_CODE = re.compile(r"(\d+)[.,]0+")
# As `words_of` spells them: lower case, without accents.
_UNKNOWN = re.compile(
    r"(species |tree )?(unkn?|unkw|unid|unident|undet|indet|spp?|no ?id|tbd|2plant|2tree"
    r"|(unknown|unspecified|unidentifi|undetermin|indetermin|undefined|unclassified|unlabell?ed"
    r"|unrecorded|unbekannt|unbestimmt|inconnu|desconocid|desconhecid|sconosciut|onbekend|okand"
    r"|ukjent|ukendt|tuntematon|nieznan|neznam|неизвест|不明|未知)\w*"
    r"|(not|non|no|nicht) (known|identifi|determin|record|specifi|available|bestimmt)\w*)"
    r"( ?\d+)?( (spp?|species|tree|plant|taxon|conifer|hardwood|softwood|broadleaf))*( ?\d+)?|"
)


def read_species(table: Table, column: str, reading: ReadingSettings) -> Array:
    """Empty where the species is not known. Adds to the table's warnings."""
    if not reading.tidy_tables:
        return table.labels(column)
    names, warnings = tidy_species(_with_genus(table, column, reading))
    table.warnings += [warning for warning in warnings if warning not in table.warnings]
    return names


def tidy_species(names: Array) -> tuple[Array, list[str]]:
    """The names, and what was changed."""
    counts = Counter(names.tolist())
    unknown = {name: count for name, count in counts.items() if name and _is_unknown(name)}
    plain = {name: "" if name in unknown else _plain(name) for name in counts}
    names = np.array([plain[name] for name in names.tolist()], object)
    names, warnings = merge_spellings(names, species_key)
    if unknown:
        words = listed([f"“{name}”" for name in unknown], 8)
        warnings.append(f"Trees called {words} are of unknown species: {sum(unknown.values())}.")
    return names, warnings


def species_key(name: str) -> str:
    """The same for all spellings of a species. Spreadsheets drop the zeros before a code."""
    key = spelling_key(name).rstrip(".")
    return key.lstrip("0") or key if key.isdecimal() else key


def _is_unknown(name: str) -> bool:
    if not any(map(str.isalnum, name)):
        return "?" in name
    # Alone, "SP" is a code for spruce or Scots pine.
    return name not in ("SP", "Sp", "sp") and bool(_UNKNOWN.fullmatch(" ".join(words_of(name))))


def _plain(name: str) -> str:
    """The stop in `Quercus sp.` or `Fagus sylvatica L.` belongs there."""
    if code := _CODE.fullmatch(name):
        return code[1]
    last = name.split()[-1] if name else ""
    is_abbreviation = " " in name and (len(last) <= 4 or last[0].isupper())
    return name if is_abbreviation else name.rstrip(". ")


def _with_genus(table: Table, column: str, reading: ReadingSettings) -> Array:
    genus_column = column_for(table, "genus", reading)
    if genus_column == column and not reading.species_column:
        column = column_for(table, "epithet", reading) or column
    if genus_column in (None, column):
        return table.text(column)
    pairs = list(zip(table.text(str(genus_column)), table.text(column), strict=True))
    if not _are_epithets({(genus, name) for genus, name in pairs if genus and name}):
        return table.text(column)
    joined = {pair: _binomial(*pair) for pair in set(pairs)}
    return np.array([joined[pair] for pair in pairs], object)


def _are_epithets(pairs: set[tuple[str, str]]) -> bool:
    """Rather than whole names, common names or codes such as `quru`."""
    bare = [(g, n) for g, n in pairs if not _is_unknown(n) and not _has_genus(g, n)]
    in_two_genera = len({(g.casefold(), n) for g, n in bare}) > len({n for _, n in bare})
    latin = [n.isalpha() and n.islower() and n[:2] != g[:2].lower() for g, n in bare]
    return in_two_genera or 2 * sum(latin) > len(bare)


def _has_genus(genus: str, name: str) -> bool:
    first, *rest = name.casefold().replace("_", " ").replace(".", ". ").split()
    return bool(rest) and first in (genus.casefold(), f"{genus[0].casefold()}.")


def _binomial(genus: str, epithet: str) -> str:
    if not genus or (epithet and _has_genus(genus, epithet)):
        return epithet
    if _is_unknown(genus):
        return genus
    is_known = epithet.casefold() != "sp" and not _is_unknown(epithet) and epithet
    return f"{genus.capitalize()} {epithet.lower() if is_known else 'sp.'}"
