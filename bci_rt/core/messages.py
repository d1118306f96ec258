"""What users are told stays data, a template and its values, until it is shown."""

import functools
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, datetime
from pathlib import Path
from typing import Any, ClassVar, Self

CATALOGUES = Path(__file__).parent.with_name("locale")
_UNSAFE = re.compile(r"\{\w*[.[]|\{[^}]*(\d{3}|\{)")


class Message(str):
    """As a string it is the English text, so scripts, logs and JSON keep what they know.

    Any string operation gives plain English. Build on it with `_` or `joined`, and `show` it last.
    """

    kinds: ClassVar[dict[str, type["Message"]]] = {}
    template: str
    values: Mapping[str, Any]

    def __init_subclass__(cls) -> None:
        Message.kinds[cls.__name__] = cls

    @classmethod
    def of(cls, template: str, values: Mapping[str, Any]) -> Self:
        message = str.__new__(cls, cls.filled(template, values))
        message.template, message.values = template, values
        return message

    @staticmethod
    def filled(template: str, values: Mapping[str, Any]) -> str:
        return template.format(**values) if values else template

    def __str__(self) -> str:
        # So that ``str(error)`` is still a message.
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return self.of, (self.template, self.values)


class _Capital(Message):
    @staticmethod
    def filled(template: str, values: Mapping[str, Any]) -> str:
        text = Message.filled(template, values)
        return text[:1].upper() + text[1:]


class Remedy(Message):
    """What to do about a problem, in words that suit any face. `show` can reword it by type."""

    @classmethod
    def saying(cls, words: str) -> Self:
        assert isinstance(words, Message)
        return cls.of(words.template, words.values)


#: How one face words remedies: each function takes the remedy's values.
Rewordings = Mapping[type[Remedy], Callable[..., str]]
_READER: ContextVar[tuple[str | None, Rewordings]] = ContextVar("reader")
_LOCAL: ContextVar[bool] = ContextVar("local_formats", default=False)


def _(template: str, /, **values: object) -> str:
    """A message whose literal ``template`` is in the catalogue. Values may be messages too."""
    for name, value in values.items():
        if isinstance(value, BaseException):
            values[name] = reason_of(value)
    return Message.of(template, values)


def plural(count: float, one: str, many: str, /, **values: object) -> str:
    """The message that agrees with ``count``, which both templates may name."""
    return _(one if count == 1 else many, count=count, **values)


def tr(template: str, /, **values: object) -> str:
    """A message in the reader's language now, for what takes only plain text, such as a figure."""
    return show(_(template, **values) if values or type(template) is str else template)


def capital(text: str) -> str:
    """``text`` opening a sentence."""
    return _Capital.of("{text}", {"text": text})


def reason_of(error: BaseException) -> str:
    """What an exception says: its message, or a library's words as far as they are catalogued."""
    if len(error.args) == 1 and isinstance(error.args[0], Message):
        return error.args[0]
    return _(getattr(error, "strerror", None) or str(error))


def later(template: str) -> str:
    """Put a literal in the catalogue now, to be given to `_` when its values are known."""
    return template


def joined(parts: Iterable[str], between: str = "\n") -> str:
    """The parts that are not empty, each still translatable."""
    values = {f"p{i}": part for i, part in enumerate(filter(None, parts))}
    return Message.of(between.join(f"{{{name}}}" for name in values), values)


def when(moment: date) -> str:
    """A day or a time as a message: year first in plain text, and local within `local_formats`."""
    spec = ":%Y-%m-%d %H:%M" if isinstance(moment, datetime) else ""
    return Message.of(f"{{moment{spec}}}", {"moment": moment})


@contextmanager
def local_formats() -> Iterator[None]:
    """Within this block, in this thread, `show` writes decimals and dates as the language does.

    The app and patients' reports ask for it. Commands do not, since scripts read their text.
    """
    token = _LOCAL.set(True)
    try:
        yield
    finally:
        _LOCAL.reset(token)


def decimal_mark() -> str:
    """The reader's within `local_formats`, and otherwise a point."""
    return _decimal_mark(current_language()) if _LOCAL.get() else "."


def decimal(value: float, spec: str = "g") -> str:
    """``value`` in a format such as ".1f", with the `decimal_mark`."""
    return format(value, spec).replace(".", decimal_mark())


def short_day(day: date) -> str:
    """Such as "Apr 23" or "23 abr", where the year would not fit."""
    from babel.dates import format_skeleton

    midnight = datetime(day.year, day.month, day.day)
    return format_skeleton("MMMd", midnight, locale=_locale(current_language()))


class _Written:
    """A value in a template, whose text is made once the template has given its format."""

    def __init__(self, write: Callable[[str], str]) -> None:
        self._write = write

    def __format__(self, spec: str) -> str:
        return self._write(spec)

    def __repr__(self) -> str:
        return self._write("")


def _in_local_format(value: object, language: str) -> object:
    if isinstance(value, float):
        return _Written(lambda spec: format(value, spec).replace(".", _decimal_mark(language)))
    if isinstance(value, date):
        from babel.dates import format_date

        day = format_date(value, "medium", _locale(language))
        return _Written(lambda spec: f"{day}, {value:%H:%M}" if spec else day)
    return value


@functools.cache
def _decimal_mark(language: str) -> str:
    from babel.numbers import get_decimal_symbol

    return get_decimal_symbol(_locale(language))


def _locale(language: str) -> str:
    """A language that has no catalogue is shown in English, and so are its numbers."""
    return language if catalogue(language) else "en"


@contextmanager
def reader(language: str | None = None, rewordings: Rewordings | None = None) -> Iterator[None]:
    """Within this block, in this thread, `show` assumes this language or this face."""
    outer = current_reader()
    token = _READER.set((language or outer[0], outer[1] if rewordings is None else rewordings))
    try:
        yield
    finally:
        _READER.reset(token)


def current_reader() -> tuple[str | None, Rewordings]:
    return _READER.get((None, {}))


def show(text: str, language: str | None = None, rewordings: Rewordings | None = None) -> str:
    """``text`` for a reader of ``language``. A plain string is a user's own, and is left alone."""
    if not isinstance(text, Message):
        return text
    language = language or current_language()
    rewordings = current_reader()[1] if rewordings is None else rewordings
    if isinstance(text, Remedy) and (reword := rewordings.get(type(text))):
        return show(reword(**text.values), language, {})
    template = catalogue(language).get(text.template, text.template)
    values = {
        name: show(value, language, rewordings) if isinstance(value, str) else value
        for name, value in text.values.items()
    }
    if _LOCAL.get():
        values = {name: _in_local_format(value, language) for name, value in values.items()}
    return text.filled(template, values)


def current_language() -> str:
    """The `reader`'s, or the two letters that BCI_RT_LANGUAGE starts with, as children inherit."""
    name = current_reader()[0] or os.environ.get("BCI_RT_LANGUAGE", "")
    return name.strip()[:2].lower() or "en"


def set_language(language: str) -> None:
    os.environ["BCI_RT_LANGUAGE"] = language


def languages() -> list[str]:
    """English, and each language that has a catalogue."""
    return ["en", *sorted(path.stem for path in CATALOGUES.glob("*.po"))]


def language_name(code: str) -> str:
    """A language's name in that language, such as "Español"."""
    from babel import Locale

    return (Locale(code).display_name or code).capitalize()


@functools.cache
def catalogue(language: str) -> dict[str, str]:
    """The translations by English template; none for English or an unknown language."""
    path = CATALOGUES / f"{language}.po"
    if not (language.isalpha() and path.is_file()):
        return {}
    from babel.messages.pofile import read_po

    with path.open("rb") as file:
        return {
            str(m.id): str(m.string) for m in read_po(file) if m.id and m.string and not m.fuzzy
        }


def to_data(texts: Iterable[object]) -> dict[str, Any]:
    """The messages among ``texts``, and in their lists and tables, as JSON values by their text."""
    data = {}
    for text in texts:
        if isinstance(text, Message):
            data[str(text)] = _packed(text)
        elif isinstance(text, dict | list | tuple):
            data |= to_data(text.values() if isinstance(text, dict) else text)
    return data


def from_data(english: str, data: Mapping[str, Any]) -> str:
    """The message that `to_data` stored for ``english``, or else the text as it is."""
    try:
        message = _unpacked(data[english])
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError):
        return english
    return message if message == english else english


def restored(value: Any, data: Mapping[str, Any]) -> Any:
    """A JSON value with `from_data` applied to each of its strings."""
    if isinstance(value, dict):
        return {key: restored(item, data) for key, item in value.items()}
    if isinstance(value, list):
        return [restored(item, data) for item in value]
    return from_data(value, data) if isinstance(value, str) else value


def _packed(value: object) -> Any:
    if isinstance(value, Message):
        kind = {} if type(value) is Message else {"kind": type(value).__name__}
        values = {name: _packed(part) for name, part in value.values.items()}
        return {"id": value.template, "values": values, **kind}
    if hasattr(value, "item"):
        value = value.item()
    return value if value is None or isinstance(value, int | float) else str(value)


def _unpacked(data: Any) -> Any:
    if not isinstance(data, dict):
        return data
    # A stored template is a file's text: it may name values, but not reach into them or pad them.
    if _UNSAFE.search(data["id"]):
        raise ValueError(data["id"])
    values = {name: _unpacked(value) for name, value in data["values"].items()}
    return Message.kinds.get(data.get("kind", ""), Message).of(data["id"], values)
