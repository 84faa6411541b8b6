"""Point clouds that come zipped, as text or as PLY. They are read through a copy in LAS."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.formats.archives import is_zip, members, unpacked, working_copy
from treespecies_app.formats.files import first_bytes, opened
from treespecies_app.formats.las.header import SIGNATURE

OTHER_SUFFIXES = (".xyz", ".ply", ".pts")
_TEXT_SUFFIXES = (".txt", ".csv", ".asc")  # a cloud only when it is given as one
_BATCH = 200_000
_FIELDS = {
    **{name: name for name in ("x", "y", "z", "intensity", "classification")},
    **{name: colour for colour in ("red", "green", "blue") for name in (colour, colour[0])},
    **{"easting": "x", "northing": "y", "elevation": "z", "i": "intensity"},
    **{"class": "classification", "returnnumber": "return_number"},
    **{"numberofreturns": "number_of_returns"},
}
_WITHOUT_HEADER = {4: ("intensity",), 7: ("intensity", "red", "green", "blue")}
_WITHOUT_HEADER |= dict.fromkeys((6, 9), ("red", "green", "blue"))
_PLY_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4"}
_PLY_TYPES |= {"uint": "u4", "float": "f4", "double": "f8"}
_HIGHEST = {"classification": 255, "return_number": 15, "number_of_returns": 15}
Columns = dict[str, Array]


def holds_clouds(path: Path) -> bool:
    if is_zip(path):
        return bool(members(path, (".las", ".laz", *OTHER_SUFFIXES)))
    return path.suffix.lower() in OTHER_SUFFIXES


def as_las(path: Path) -> list[Path]:
    """The file itself if it needs no copy."""
    if is_zip(path):
        found = members(path, (".las", ".laz")) or members(path, OTHER_SUFFIXES)
        if not found:
            raise Refusal(path, "It holds no point cloud.", "Unpack it, and choose the files.")
        return [las for member in found for las in as_las(unpacked(path, member))]
    is_other = path.suffix.lower() in (*OTHER_SUFFIXES, *_TEXT_SUFFIXES)
    if not is_other or first_bytes(path, 4) == SIGNATURE:
        return [path]
    # Under the same name, by which warnings speak of it.
    return [working_copy(path, path.name, lambda target: _convert(path, target))]


def _convert(source: Path, target: Path) -> None:
    with opened(source) as file:
        try:
            _write(_ply(file) if source.suffix.lower() == ".ply" else _text(file), target)
        except (ValueError, LookupError, OverflowError, TypeError, StopIteration) as error:
            cause = "This is not a list of points with x, y and z, or it is damaged."
            raise Refusal(source, cause, "Convert the points to LAS or LAZ.") from error


def _text(
    file: BinaryIO, names: list[str] | None = None, count: int | None = None
) -> Iterator[Columns]:
    lines = islice(
        filter(None, (line.decode("utf-8-sig", "replace").strip() for line in file)), count
    )
    first = next(lines, "")
    while first and not re.match(r"[-+.\d]\S*[\s,;]+[-+.\d]", first):
        names = names if first.isdecimal() else re.findall(r"[^\s,;/#\"]+", first)
        first = next(lines, "")
    if not first:
        raise ValueError("No line holds numbers.")
    rows = chain([first], lines)
    has_decimal_comma = bool(re.search(r"\d,\d", first) and re.search(r"\d[\s;]", first))
    marks = str.maketrans(";,", " ." if has_decimal_comma else "  ")
    while batch := [line.translate(marks) for line in islice(rows, _BATCH)]:
        values = np.loadtxt(batch, ndmin=2)
        if not names or not {"x", "y", "z"} <= set(map(_field, names)):
            names = ["x", "y", "z", *_WITHOUT_HEADER.get(values.shape[1], ())]
        yield {_field(name): column for name, column in zip(names, values.T, strict=False)}


def _ply(file: BinaryIO) -> Iterator[Columns]:
    layout: list[tuple[str, str]] = []
    count, order, element = 0, "", ""
    while (words := file.readline(1000).decode("latin-1").split() or ["?"])[0] != "end_header":
        match words:
            case ["format", form, _]:
                order = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}[form]
            case ["element", element, number]:
                count = count or int(number)
                if not layout and element != "vertex":
                    raise ValueError("The points do not come first.")
            case ["property", kind, name] if element == "vertex":
                layout.append((name, order + np.dtype(_PLY_TYPES.get(kind, kind)).str[1:]))
            case ["?"]:
                raise ValueError("The header does not end.")
    if not order:
        yield from _text(file, [name for name, _ in layout], count)
    record = np.dtype(layout)
    for start in range(0, count if order else 0, _BATCH):
        size = min(_BATCH, count - start)
        batch = np.frombuffer(file.read(size * record.itemsize), record, size)
        yield {_field(name): batch[name] for name, _ in layout}


def _field(name: str) -> str:
    return _FIELDS.get(re.sub(r"^scalar|^diffuse|[\W_]", "", name.lower()), "")


def _write(batches: Iterator[Columns], target: Path) -> None:
    import laspy

    first = next(batches)
    header = laspy.LasHeader(version="1.4", point_format=7 if "red" in first else 6)
    header.offsets = np.floor([np.nanmedian(first[axis]) for axis in "xyz"])
    in_degrees = all(np.nanmax(np.abs(first[a])) <= 360 and np.ptp(first[a]) < 0.1 for a in "xy")
    header.scales = np.array([*[1e-8 if in_degrees else 0.001] * 2, 0.001])
    # Intensities and colours may run from 0 to 1.
    fractions = {n for n in first.keys() - {*"xyz", *_HIGHEST} if np.nanmax(first[n]) <= 1}
    with laspy.open(target, "w", header=header) as writer:
        for columns in chain([first], batches):
            known = np.isfinite(columns["x"] + columns["y"] + columns["z"])
            records = laspy.ScaleAwarePointRecord.zeros(int(known.sum()), header=header)
            for name in columns.keys() - {""}:
                values = columns[name][known].astype(np.float64)
                if name not in "xyz":
                    values = np.nan_to_num(values) * (65535 if name in fractions else 1)
                    values = np.rint(values).clip(0, _HIGHEST.get(name, 65535)).astype(np.uint16)
                setattr(records, name, values)
            writer.write_points(records)
