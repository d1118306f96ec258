"""Text and TOML files as people save them."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any, TextIO

from bci_rt.core.errors import InputError, unreadable
from bci_rt.core.limits import MAX_SETTINGS_BYTES
from bci_rt.core.messages import _, later

_ELSE_WINDOWS = "bci-rt-windows-1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def detect_encoding(head: bytes) -> str:
    """The encoding of a file that starts with ``head``, which may end inside a character."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    start = head[:2000]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def decode(data: bytes) -> str:
    """All of a file's text, with ``\\n`` line ends."""
    encoding = detect_encoding(data + b"\n\n")
    text = data.decode(encoding, errors="replace")
    if encoding == "cp1252":
        as_utf8 = data.decode(errors="replace")
        # A stray byte in UTF-8 must not garble every accent around it.
        if 2 * as_utf8.count("\ufffd") < sum(character > "\x7f" for character in as_utf8):
            text = data.decode(errors=_ELSE_WINDOWS)
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def decode_label(data: bytes) -> str:
    """A name or marker from a binary file: UTF-8 or else Windows-1252, without its padding."""
    try:
        text = data.decode("utf-8")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    return text.partition("\0")[0].strip()


def open_text(path: Path, encoding: str) -> TextIO:
    """Open a file whose encoding was detected from its start, where all may have been ASCII."""
    errors = _ELSE_WINDOWS if encoding == "utf-8" else "replace"
    return path.open(encoding=encoding, errors=errors)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error(_ELSE_WINDOWS, _as_windows_1252)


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
                max_bytes=max_bytes / 1000000.0,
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


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file in any common encoding."""
    # Text pasted from a web page or a word processor brings no-break spaces, which nobody can see.
    text = read_text(path).replace("\u00a0", " ")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        remedy = _("Correct that line: text goes in quotes, and decimals take a point.")
        if any(quote in text for quote in "“”‘’"):
            remedy = _('Correct that line, and use straight quotes (") in place of curly ones.')
        elif "\\" in text:
            remedy = _("Correct that line; a Windows path goes in single quotes: 'C:\\data'.")
        raise InputError(
            _('"{path}" is not valid TOML: {error}.', path=path, error=_toml_reason(error)), remedy
        ) from None
