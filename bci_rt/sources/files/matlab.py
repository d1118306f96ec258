"""A check of a MATLAB file's structure, because SciPy's reader can crash on a damaged one."""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

from bci_rt.core.messages import _

_MATRIX, _COMPRESSED = 14, 15
_NUMBERS_AND_TEXT = frozenset((1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18))
_STRUCT, _CHARACTERS, _SPARSE, _LAST_PLAIN_CLASS = 2, 4, 5, 15
_COMPLEX = 0x08
#: Only the start of each variable is checked; what lies beyond it is samples.
_CHECKED_BYTES = 1 << 25


def check_matlab(path: Path) -> None:
    """Raise `ValueError` if a little-endian version 5 file has an element that cannot be right."""
    with path.open("rb") as file:
        if file.read(128)[124:] != b"\x00\x01IM":
            return
        file_size = path.stat().st_size
        while len(tag := file.read(8)) == 8:
            kind, size = struct.unpack("<II", tag)
            end = file.tell() + size
            if end > file_size + 8:
                raise ValueError(_("it is cut short"))
            data = file.read(min(size, _CHECKED_BYTES))
            if kind == _COMPRESSED:
                data = zlib.decompressobj().decompress(data, _CHECKED_BYTES)
                size, data = struct.unpack_from("<I", data, 4)[0], data[8:]
            _check_matrix(memoryview(data), size)
            file.seek(end)


def _check_matrix(data: memoryview, size: int) -> None:
    parts = list(_elements(data, size))
    if size and not _is_sound(parts, size, whole=len(data) >= size):
        raise ValueError(_("one of its MATLAB arrays is damaged"))
    for kind, part_size, body in parts:
        if kind == _MATRIX:
            _check_matrix(body, part_size)


def _is_sound(parts: list[tuple[int, int, memoryview]], size: int, whole: bool) -> bool:
    """An array is its flags, its shape, its name, and then values or more arrays."""
    if len(parts) < 3 or len(parts[0][2]) != 8:
        return not whole
    flags, shape = parts[0][2], parts[1][2]
    if flags[0] > _LAST_PLAIN_CLASS:
        return True
    if len(shape) < 8 or len(shape) % 4:
        return False
    n_items = math.prod(struct.unpack(f"<{len(shape) // 4}i", shape))
    if flags[0] < _CHARACTERS:
        # A structure with no fields takes no room, however many items it has.
        return n_items <= size or (flags[0] == _STRUCT and len(parts) <= 5)
    n_parts = 4 + bool(flags[1] & _COMPLEX) + 2 * (flags[0] == _SPARSE)
    return (len(parts) >= n_parts or not whole) and all(kind != _MATRIX for kind, _, _ in parts)


def _elements(data: memoryview, size: int) -> Iterator[tuple[int, int, memoryview]]:
    """The type, stated size and bytes of each element, as far as ``data`` goes."""
    at = 0
    while at + 8 <= len(data):
        kind, length = struct.unpack_from("<II", data, at)
        start, step = at + 8, 8 + -(-length // 8) * 8
        if kind >> 16:
            # Up to four bytes are packed into the tag itself.
            kind, length, start, step = kind & 0xFFFF, kind >> 16, at + 4, 8
        if (kind != _MATRIX and kind not in _NUMBERS_AND_TEXT) or start + length > size:
            raise ValueError(_("one of its MATLAB elements is damaged"))
        yield kind, length, data[start : start + length]
        at += step
