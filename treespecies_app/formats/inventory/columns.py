"""Which column of a field table holds what."""

from dataclasses import dataclass

from treespecies_app.core.errors import Question
from treespecies_app.core.settings.reading import NO_COLUMN, ReadingSettings
from treespecies_app.formats.inventory import names as usual
from treespecies_app.formats.inventory.names import ColumnName, parse_name
from treespecies_app.formats.tables import Table

_NOT_POSITIONS = usual.VETO - usual.CENTRE_WORDS - {"gps", "gnss"} | usual.EXTENT_WORDS


@dataclass(frozen=True)
class Axes:
    x: str
    y: str
    in_degrees: bool = False  # by their names

    @property
    def of_plot_centre(self) -> bool:
        return bool(usual.CENTRE_WORDS.intersection(parse_name(self.x).words))


def column_for(table: Table, role: str, reading: ReadingSettings) -> str | None:
    """The column that the user names, else the one with the most usual name."""
    setting = f"{role}_column"
    if stated := getattr(reading, setting, None):
        return _stated(table, stated, setting)
    ranks = {name: _rank(parse_name(name), role) for name in table.names}
    found = [name for name in ranks if ranks[name] is not None]
    filled = [name for name in found if table.columns[name].strip("\0")] or found
    best = min((ranks[name] or 0 for name in filled), default=None)
    alike = [name for name in filled if ranks[name] == best]
    same_thing = len({table.columns[name] for name in alike}) == 1
    units = {parse_name(name).unit for name in alike}
    in_other_units = None not in units and len(units) == len(alike)
    if len(alike) > 1 and role in usual.TELLING_WORDS and not same_thing and not in_other_units:
        cause = f"Several columns could hold the {role}: {', '.join(alike)}."
        raise Question(table.path, cause, "Choose one.", setting, alike)
    return alike[0] if alike else None


def _stated(table: Table, name: str, setting: str) -> str | None:
    found = table.find(name)
    if found is None and name.lower() != NO_COLUMN:
        raise missing_column(table, f"It has no column “{name}”.", setting)
    return found


def missing_column(table: Table, cause: str, setting: str) -> Question:
    remedy = f"Choose one of its columns: {table.listed_names()}."
    return Question(table.path, cause, remedy, setting, table.names)


def _rank(name: ColumnName, role: str) -> int | None:
    names = usual.USUAL_NAMES[role]
    if name.key in names:
        return names.index(name.key)
    telling = set(name.words).intersection(usual.TELLING_WORDS.get(role, ()))
    return len(names) if telling and usual.VETO.isdisjoint(name.words) else None


def position_columns(table: Table, reading: ReadingSettings) -> list[Axes]:
    """Every pair of columns that may hold positions, the likeliest first."""
    x = _stated(table, reading.x_column, "x_column") if reading.x_column else None
    y = _stated(table, reading.y_column, "y_column") if reading.y_column else None
    pairs = _pairs(table, usual.X_WORDS, usual.Y_WORDS, in_degrees=False)
    pairs += _pairs(table, usual.LONGITUDE_WORDS, usual.LATITUDE_WORDS, in_degrees=True)
    if x or y:
        x = x or next((pair.x for pair in pairs if pair.y == y), None) or _lone(table, "x")
        y = y or next((pair.y for pair in pairs if pair.x == x), None) or _lone(table, "y")
        return [Axes(x, y, any((p.x, p.y) == (x, y) and p.in_degrees for p in pairs))]
    if table.places:
        return []
    extents = extent_columns(table, reading) or ()
    pairs = [pair for pair in pairs if pair.x not in extents]
    ordered = sorted(pairs, key=lambda pair: (pair.of_plot_centre, pair.in_degrees))
    local = [pair for pair in all_position_columns(table)[:1] if pair.x not in extents]
    return ordered or local or [Axes(_lone(table, "x"), _lone(table, "y"))]


def all_position_columns(table: Table) -> list[Axes]:
    """Also those of places within a plot, and whichever the user has named."""
    by_key = {parse_name(name).key: name for name in reversed(table.names)}
    local = zip(usual.LOCAL_X_WORDS, usual.LOCAL_Y_WORDS, strict=True)
    return [
        *(Axes(by_key[x], by_key[y]) for x, y in local if x in by_key and y in by_key),
        *_pairs(table, usual.X_WORDS, usual.Y_WORDS, in_degrees=False),
        *_pairs(table, usual.LONGITUDE_WORDS, usual.LATITUDE_WORDS, in_degrees=True),
    ]


def _lone(table: Table, axis: str) -> str:
    words = usual.X_WORDS + usual.LONGITUDE_WORDS
    words = words if axis == "x" else usual.Y_WORDS + usual.LATITUDE_WORDS
    found = [name for name in table.names if parse_name(name).key in words]
    if len(found) != 1:
        holds = "x, easting or longitude" if axis == "x" else "y, northing or latitude"
        headless = "" if table.has_header else " The table has no header."
        raise missing_column(table, f"No column is named like {holds}.{headless}", f"{axis}_column")
    return found[0]


def _pairs(
    table: Table, x_words: tuple[str, ...], y_words: tuple[str, ...], in_degrees: bool
) -> list[Axes]:
    """Columns whose names differ only in the word for the axis, such as utm_x and utm_y."""
    xs, ys = _by_other_words(table, x_words), _by_other_words(table, y_words)
    pairs = [
        (len(rest), rank, Axes(x, ys[rest, rank][0], in_degrees))
        for (rest, rank), (x, *_) in xs.items()
        if (rest, rank) in ys
    ]
    return [axes for *_, axes in sorted(pairs, key=lambda pair: pair[:2])]


def _by_other_words(
    table: Table, axis_words: tuple[str, ...]
) -> dict[tuple[tuple[str, ...], int], list[str]]:
    # Any name for longitude pairs with any name for latitude.
    any_rank = axis_words in (usual.LONGITUDE_WORDS, usual.LATITUDE_WORDS)
    found: dict[tuple[tuple[str, ...], int], list[str]] = {}
    for name in table.names:
        words = parse_name(name).words
        axis = next((word for word in axis_words if word in words), None)
        if axis and _NOT_POSITIONS.isdisjoint(words):
            rest = tuple(word for word in words if word != axis)
            found.setdefault((rest, 0 if any_rank else axis_words.index(axis)), []).append(name)
    return found


def extent_columns(table: Table, reading: ReadingSettings) -> tuple[str, ...] | None:
    """The columns of crown radius to the north, east, south and west."""
    if reading.extent_columns:
        if reading.extent_columns.lower() == NO_COLUMN:
            return None
        stated = [table.find(name.strip()) or "" for name in reading.extent_columns.split(",")]
        if len(stated) != 4 or not all(stated):
            cause = f"“{reading.extent_columns}” does not name four of its columns."
            remedy = "Name those for north, east, south and west, joined by commas."
            raise Question(table.path, cause, remedy, "extent_columns")
        return tuple(stated)
    found: list[str] = []
    for words in usual.DIRECTIONS:
        fitting = (n for word in words for n in table.names if _is_extent(parse_name(n), word))
        found.append(next((name for name in fitting if name not in found), ""))
    return tuple(found) if all(found) else None


def _is_extent(name: ColumnName, direction: str) -> bool:
    if direction in name.words:
        return usual.EXTENT_WORDS.issuperset(set(name.words) - {direction})
    return name.key.endswith(direction) and name.key[: -len(direction)] in usual.EXTENT_WORDS
