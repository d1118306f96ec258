"""Text and TOML files as people save them."""

import codecs
import math
import re
import tomllib
import unicodedata
from collections.abc import Collection
from itertools import chain
from pathlib import Path
from typing import Any

from bci_rt.core.errors import InputError, unreadable
from bci_rt.core.limits import MAX_SETTINGS_BYTES
from bci_rt.core.messages import _, later

_ENCODINGS = ["utf_8", "cp1252", "utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_SAMPLE_BYTES = 1 << 16
_MOST_LEVELS = 10
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+{_KEY_PART}[ \t]*+){{{_MOST_LEVELS}}}")
#: UTF-8 and Windows-1252 are decoded as one, because a file's start may be ASCII in either, and
#: because charset-normalizer takes some short UTF-8 tables for Windows-1252.
ELSE_WINDOWS = "bci-rt-windows-1252"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error(ELSE_WINDOWS, _as_windows_1252)


def detect_encoding(head: bytes) -> str:
    """The encoding of a file that starts with ``head``, to be decoded with `ELSE_WINDOWS`."""
    # UTF-16 and UTF-32 hold zero bytes. Without this, the library sees them in some tiny tables.
    if b"\0" not in head:
        return "utf-8-sig"
    from charset_normalizer import from_bytes

    # A table of numbers and signs looks like noise to it, so nothing is refused for that.
    best = from_bytes(head[:_SAMPLE_BYTES], cp_isolation=_ENCODINGS, threshold=math.inf).best()
    return best.encoding if best and best.encoding not in ("utf_8", "cp1252") else "utf-8-sig"


def decode(data: bytes) -> str:
    """All of a file's text, with ``\\n`` line ends."""
    text = data.decode(detect_encoding(data), ELSE_WINDOWS).lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def decode_label(data: bytes) -> str:
    """A name or marker from a binary file: UTF-8 or else Windows-1252, without its padding."""
    return data.decode(errors=ELSE_WINDOWS).partition("\0")[0].strip()


def read_text(path: Path, max_bytes: int = MAX_SETTINGS_BYTES) -> str:
    """Read a text file of at most ``max_bytes``."""
    return decode(read_bytes(path, max_bytes))


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """Read a file of at most ``max_bytes``."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise unreadable(path, error) from None
    if len(data) > max_bytes:
        raise InputError(
            _(
                '"{path}" is over the limit of {max_bytes:g} MB for this kind of file.',
                path=path,
                max_bytes=max_bytes / 1e6,
            ),
            _("Check that it is the right file."),
        )
    return data


#: The parser's commonest complaints. It gives no code for them, so the rest stay in its words.
_TOML_SAYS = (
    later("Invalid value"),
    later("Invalid statement"),
    later("Cannot overwrite a value"),
    later("Expected newline or end of document after a statement"),
    later("Expected '=' after a key in a key/value pair"),
    later("Expected ']' at the end of a table declaration"),
    later("Unclosed array"),
    later("Unterminated string"),
    later("Illegal character '\\n'"),
    later("Unescaped '\\' in a string"),
    later("Invalid hex value"),
)


def _toml_reason(error: Exception) -> str:
    reason, __, place = str(error).rpartition(" (at ")
    if not reason:
        return str(error)
    if len(numbers := re.findall(r"\d+", place)) != 2:
        return _("{reason} (at end of document)", reason=_(reason))
    return _(
        "{reason} (at line {line}, column {column})",
        reason=_(reason),
        line=numbers[0],
        column=numbers[1],
    )


def _is_too_deep(values: Collection[Any]) -> bool:
    for __ in range(_MOST_LEVELS):
        inner = (
            v.values() if isinstance(v, dict) else v for v in values if isinstance(v, dict | list)
        )
        values = list(chain.from_iterable(inner))
    return bool(values)


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file in any common encoding."""
    # Text pasted from a web page or a word processor brings no-break spaces, which nobody can see.
    # Nor can they see that a Mac has written an accent apart from its letter.
    text = unicodedata.normalize("NFC", read_text(path).replace("\u00a0", " "))
    try:
        # The parser's time and memory grow with the square of a dotted key's length.
        data = None if _LONG_KEY.search(text) else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        remedy = _("Correct that line: text goes in quotes, and decimals take a point.")
        if any(quote in text for quote in "“”‘’"):
            remedy = _('Correct that line, and use straight quotes (") in place of curly ones.')
        elif "\\" in text:
            remedy = _("Correct that line; a Windows path goes in single quotes: 'C:\\data'.")
        raise InputError(
            _('"{path}" is not valid TOML: {error}.', path=path, error=_toml_reason(error)), remedy
        ) from None
    if data is None or _is_too_deep(data.values()):
        raise InputError(
            _('"{path}" nests its keys over {most} deep.', path=path, most=_MOST_LEVELS),
            _("Check that it is the right file."),
        )
    return data
