"""English and Spanish. The English sentence is the key; ``es.toml`` holds its translation."""

import functools
import re
import tomllib
from pathlib import Path

from PyQt6.QtCore import QLocale

from bci_rt.protocol.fields import Language

LANGUAGES: dict[Language, str] = {"en": "English", "es": "Español"}
_PLACE = re.compile(r"\\\{(\w+)\\\}")

_current: Language = "en"


def system_language() -> Language:
    return "es" if QLocale.system().language() == QLocale.Language.Spanish else "en"


def set_language(language: Language) -> None:
    """Choose the operator's language."""
    global _current
    _current = language


def current_language() -> Language:
    return _current


def tr(english: str, /, **values: object) -> str:
    """``english`` in the operator's language, with ``{names}`` filled in."""
    return say(_current, english, **values)


def say(language: Language, english: str, /, **values: object) -> str:
    """``english`` in ``language``, with ``{names}`` filled in."""
    text = catalogue()["screens"].get(english, english) if language == "es" else english
    return text.format(**values) if values else text


def later(english: str) -> str:
    """Mark a sentence in a table, to be passed to `tr` or `say` when it is shown."""
    return english


def tr_message(message: str) -> str:
    """A message from the rest of bci-rt, with each line that the catalogue knows translated."""
    if _current == "en":
        return message
    return "\n".join(map(_spanish_line, message.splitlines()))


def clock(seconds: float) -> str:
    """A duration as m:ss or h:mm:ss."""
    minutes, second = divmod(max(0, round(seconds)), 60)
    hour, minute = divmod(minutes, 60)
    return f"{hour}:{minute:02}:{second:02}" if hour else f"{minute}:{second:02}"


@functools.cache
def catalogue() -> dict[str, dict[str, str]]:
    """Spanish for the screens' own text ("screens") and for other layers' ("messages")."""
    return tomllib.loads(Path(__file__).with_name("es.toml").read_text(encoding="utf-8"))


@functools.lru_cache(maxsize=256)
def _spanish_line(line: str) -> str:
    for english, spanish in catalogue()["messages"].items():
        if match := re.fullmatch(_PLACE.sub(r"(?P<\1>.+?)", re.escape(english)), line):
            return spanish.format(**match.groupdict())
    return line
