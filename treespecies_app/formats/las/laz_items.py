"""The items of a LAZ file: the groups of fields that it compresses, each in some version."""

import struct
from pathlib import Path

from treespecies_app.core.errors import Refusal
from treespecies_app.formats.las.header import Header, damaged

_ITEMS_AT, _ITEM = 34, struct.Struct("<3H")  # kind, size and version
_OLD_WAVE_PACKET = 9  # its versions 1 and 2 are the same


def check_items(path: Path, header: Header) -> None:
    if [(kind, size) for kind, size, _ in _items(header)] != _expected(header):
        raise damaged(path, "its compression does not fit its points")
    if header.is_layered and not has_current_items(header):
        cause = "It is compressed in an unknown version of LAZ."
        raise Refusal(path, cause, "Export the points as LAS, or as LAZ 1.4.")


def has_current_items(header: Header) -> bool:
    """Whether their versions are those that `decoding` knows."""
    current = 3 if header.is_layered else 2
    return all(
        version == current or (kind, version) == (_OLD_WAVE_PACKET, 1)
        for kind, _, version in _items(header)
    )


def _items(header: Header) -> list[tuple[int, ...]]:
    record = header.laszip or b""
    count = int.from_bytes(record[_ITEMS_AT - 2 : _ITEMS_AT], "little")
    starts = range(_ITEMS_AT, len(record) - _ITEM.size + 1, _ITEM.size)
    return [_ITEM.unpack_from(record, start) for start in starts[:count]]


def _expected(header: Header) -> list[tuple[int, int]]:
    """The kinds and sizes that the point format calls for."""
    time, rgb, nir, wave, extra_at = header.layout
    extra = header.record_length - extra_at
    if header.is_layered:
        colours = (12, 8) if nir else (11, 6)
        wanted = {(10, 30): 1, colours: rgb, (13, 29): wave, (14, extra): extra}
    else:
        wanted = {(6, 20): 1, (7, 8): time, (8, 6): rgb, (9, 29): wave, (0, extra): extra}
    return [item for item, is_there in wanted.items() if is_there]
