"""The serial frame, ``<seq> <WORDS>*<crc>\\n``."""

import binascii
import re
from typing import NamedTuple

MAX_FRAME_BYTES = 64
_FRAME = re.compile(rb"((\d{1,3}) ([ -)+-~]+))\*([0-9A-F]{4})\r?")


class Frame(NamedTuple):
    seq: int
    words: str


def encode(seq: int, words: str) -> bytes:
    """The bytes of one frame, with its CRC-16/CCITT-FALSE."""
    body = f"{seq} {words}".encode("ascii")
    return b"%s*%04X\n" % (body, binascii.crc_hqx(body, 0xFFFF))


def decode(line: bytes) -> Frame | None:
    """The frame in ``line``, which has no newline, or None if anything about it is wrong."""
    match = _FRAME.fullmatch(line) if len(line) < MAX_FRAME_BYTES else None
    if not match:
        return None
    body, seq, words, crc = match.groups()
    if int(seq) > 255 or int(crc, 16) != binascii.crc_hqx(body, 0xFFFF):
        return None
    return Frame(int(seq), words.decode("ascii"))


class FrameReader:
    """Finds the good frames in a stream of bytes, however it is cut up."""

    def __init__(self) -> None:
        self._partial = b""

    def feed(self, data: bytes) -> list[Frame]:
        """The frames that ``data`` completes."""
        if not data:
            return []
        *lines, rest = (self._partial + data).split(b"\n")
        # A line of this length is already too long, so the rest of it need not be kept.
        self._partial = rest[:MAX_FRAME_BYTES]
        return [frame for frame in map(decode, lines) if frame]
