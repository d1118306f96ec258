"""The screens' text, in the operator's or the participant's language."""

import os
from datetime import date

from PyQt6.QtCore import QLocale

from bci_rt.core import messages
from bci_rt.core.messages import local_formats, reader
from bci_rt.protocol.fields import Language

LANGUAGES: dict[Language, str] = {
    code: messages.language_name(code) for code in messages.languages()
}


def system_language() -> Language:
    """That of BCI_RT_LANGUAGE if it is set, and otherwise the computer's."""
    told = os.environ.get("BCI_RT_LANGUAGE", "").strip()
    return _known((told or QLocale.system().name())[:2].lower())


def current_language() -> Language:
    return _known(messages.current_language())


def _known(code: str) -> Language:
    return code if code in LANGUAGES else "en"


def tr(template: str, /, **values: object) -> str:
    """A message in the screen's language, with that language's decimals and dates."""
    with local_formats():
        return messages.tr(template, **values)


def decimal(value: float, spec: str = "g") -> str:
    """``value`` in a format such as ".1f", with the decimal mark of the screen's language."""
    with local_formats():
        return messages.decimal(value, spec)


def dated(moment: date) -> str:
    """A day, or a day and a time, as the screen's language writes it."""
    return tr(messages.when(moment))


def tr_in(language: Language, english: str, /, **values: object) -> str:
    """``english`` in ``language``, with ``{names}`` filled in."""
    with reader(language):
        return tr(english, **values)


def clock(seconds: float) -> str:
    """A duration as m:ss or h:mm:ss."""
    minutes, second = divmod(max(0, round(seconds)), 60)
    hour, minute = divmod(minutes, 60)
    return f"{hour}:{minute:02}:{second:02}" if hour else f"{minute}:{second:02}"
