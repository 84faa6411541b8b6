"""Shrinks the Linux bundle by about a quarter, without taking away anything that it uses."""

import hashlib
import os
import re
import sqlite3
import struct
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

from treespecies_app.desktop.entry import WINDOWED_NAME

# `strip` breaks the alignment of the patched libraries in these.
_NOT_STRIPPED = ("numpy.libs", "scipy.libs", "pillow.libs")
_WORTH_A_LINK = 20_000  # bytes
_ICU_UNUSED = re.compile(rb"/(?!coll/).+/|/(?!res_)[a-z]{2,3}(_\w+)?\.res$|\.cnv$")


def slim(folder: Path) -> None:
    for library in _real(folder, "*.so*"):
        if library.parent.name not in _NOT_STRIPPED:
            subprocess.run(["strip", "--strip-unneeded", library], check=True)
    # Linux knows no difference between a windowed and a console program.
    _link(folder / WINDOWED_NAME, folder / "treespecies")
    # PROJ reads any database of its own layout or a later one.
    *older, newest = sorted(_real(folder, "proj.db"), key=_layout)
    for database in older:
        if _layout(database)[0] == _layout(newest)[0]:
            _link(database, newest)
    for library in _real(folder, "libicudata.so.*"):
        _trim_icu(library)
    _link_copies(folder)


def _link_copies(folder: Path) -> None:
    """numpy and scipy each bring the Fortran runtime, and rasterio and pyogrio GDAL's tables."""
    first: dict[tuple[str, bytes], Path] = {}
    for path in sorted(_real(folder, "*")):
        if path.stat().st_size >= _WORTH_A_LINK:
            key = path.name, hashlib.sha256(path.read_bytes()).digest()
            if first.setdefault(key, path) != path:
                _link(path, first[key])


def _real(folder: Path, pattern: str) -> list[Path]:
    return [path for path in folder.rglob(pattern) if path.is_file() and not path.is_symlink()]


def _link(path: Path, target: Path) -> None:
    path.unlink()
    path.symlink_to(os.path.relpath(target, path.parent))


def _layout(database: Path) -> list[int]:
    query = "SELECT value FROM metadata WHERE key LIKE 'DATABASE.LAYOUT.VERSION.%' ORDER BY key"
    with closing(sqlite3.connect(database)) as connection:
        return [int(value) for (value,) in connection.execute(query)]


def _trim_icu(library: Path) -> None:
    """Qt has its own data of each language. It sorts with ICU, whose general order will do."""
    symbol = f"icudt{library.name.split('.')[2]}_dat"
    with tempfile.TemporaryDirectory() as scratch:

        def run(*command: object) -> None:
            subprocess.run(list(map(str, command)), cwd=scratch, check=True)

        data = Path(scratch) / "data"
        run("objcopy", "--output-target=binary", "--only-section=.rodata", library, data)
        data.write_bytes(_without_unused_items(data.read_bytes()))
        source = f".section .rodata\n.balign 16\n.globl {symbol}\n.type {symbol}, %object\n"
        source += f'{symbol}: .incbin "data"\n.size {symbol}, . - {symbol}\n'
        Path(scratch, "data.s").write_text(source)
        run("as", "--noexecstack", "-o", "data.o", "data.s")
        run("ld", "-shared", "-soname", library.name, "-o", library, "data.o")


def _without_unused_items(package: bytes) -> bytes:
    """An ICU package is a header, a count, the offsets of each name and item, and then those."""
    if package[12:16] != b"CmnD":
        raise ValueError("This is not an ICU data package")
    (start,) = struct.unpack_from("<H", package)
    body = package[start:]
    (count,) = struct.unpack_from("<I", body)
    entries = list(struct.iter_unpack("<II", body[4 : 4 + 8 * count]))
    ends = [item for _, item in entries[1:]] + [len(body)]
    kept = {}
    for (name_at, item_at), end in zip(entries, ends, strict=True):
        name = body[name_at : body.index(0, name_at)]
        if not _ICU_UNUSED.search(name):
            kept[name + b"\0"] = body[item_at:end]
    table, names = struct.pack("<I", len(kept)), b"".join(kept)
    name_at = 4 + 8 * len(kept)
    names += bytes(-(name_at + len(names)) % 16)
    item_at = name_at + len(names)
    for name, item in kept.items():
        table += struct.pack("<II", name_at, item_at)
        name_at, item_at = name_at + len(name), item_at + len(item)
    return package[:start] + table + names + b"".join(kept.values())
