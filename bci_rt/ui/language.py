"""English and Spanish. The English sentence is the key; ``es.toml`` holds its translation."""

import functools
import re
import tomllib
from collections.abc import Callable
from pathlib import Path

from PyQt6.QtCore import QLocale

from bci_rt.protocol.fields import Language

LANGUAGES: dict[Language, str] = {"en": "English", "es": "Español"}
_PLACE = re.compile(r"\\\{(\w+)\\\}")
_BETWEEN_SENTENCES = re.compile(r"(?<=\.) (?=[A-Z\"])")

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
    """A message from the rest of bci-rt, with each sentence that the catalogue knows translated."""
    return message if _current == "en" else by_sentence(message, _spanish)


def by_sentence(message: str, change: Callable[[str], str]) -> str:
    lines = (_BETWEEN_SENTENCES.split(line) for line in message.splitlines())
    return "\n".join(" ".join(filter(None, map(change, line))) for line in lines).strip()


def match_sentence(pattern: str, sentence: str) -> dict[str, str] | None:
    """The text at each ``{name}`` of ``pattern``, if ``sentence`` fits it."""
    match = re.fullmatch(_PLACE.sub(r"(?P<\1>.+?)", re.escape(pattern)), sentence)
    return match.groupdict() if match else None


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
def _spanish(sentence: str) -> str:
    known = catalogue()["messages"]
    if sentence in known:
        return known[sentence]
    for english, spanish in known.items():
        if "{" in english and (parts := match_sentence(english, sentence)):
            return spanish.format(**{name: _spanish(part) for name, part in parts.items()})
    return sentence
