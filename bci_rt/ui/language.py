"""The screens' text, in the operator's or the participant's language."""

import functools
import re
import tomllib
from collections.abc import Callable
from pathlib import Path

from PyQt6.QtCore import QLocale

from bci_rt.core import messages
from bci_rt.core.messages import Message, show
from bci_rt.protocol.fields import Language

LANGUAGES: dict[Language, str] = {"en": "English", "es": "Español"}
_PLACE = re.compile(r"\\\{(\w+)\\\}")
_BETWEEN_SENTENCES = re.compile(r"(?<=\.) (?=[A-Z\"])")


def system_language() -> Language:
    return "es" if QLocale.system().language() == QLocale.Language.Spanish else "en"


def current_language() -> Language:
    return "es" if messages.current_language() == "es" else "en"


def tr(english: str, /, **values: object) -> str:
    """``english`` in the operator's language, with ``{names}`` filled in."""
    return tr_in(current_language(), english, **values)


def tr_in(language: Language, english: str, /, **values: object) -> str:
    """``english`` in ``language``, with ``{names}`` filled in."""
    message = Message.of(english, values) if values or type(english) is str else english
    return show(message, language)


def tr_message(message: str) -> str:
    """A message from the rest of bci-rt, with each sentence that the catalogue knows translated."""
    message = show(message)
    return message if current_language() == "en" else by_sentence(message, _spanish)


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
def _patterns() -> dict[str, dict[str, str]]:
    """Spanish for the sentences that are not yet a `Message`."""
    return tomllib.loads(Path(__file__).with_name("es.toml").read_text(encoding="utf-8"))


@functools.lru_cache(maxsize=256)
def _spanish(sentence: str) -> str:
    known = _patterns()["messages"]
    if sentence in known:
        return known[sentence]
    for english, spanish in known.items():
        if "{" in english and (parts := match_sentence(english, sentence)):
            return spanish.format(**{name: _spanish(part) for name, part in parts.items()})
    return sentence
