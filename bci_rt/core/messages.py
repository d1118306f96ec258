"""What users are told stays data, a template and its values, until it is shown."""

import functools
import os
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, ClassVar, Self

CATALOGUES = Path(__file__).parent.with_name("locale")
_UNSAFE = re.compile(r"\{\w*[.[]|\{[^}]*(\d{3}|\{)")


class Message(str):
    """As a string it is the English text, so scripts, logs and JSON keep what they know.

    Any string operation gives plain English. Build on it with `_` or `joined`, and `show` it last.
    """

    template: str
    values: Mapping[str, Any]

    @classmethod
    def of(cls, template: str, values: Mapping[str, Any]) -> Self:
        message = str.__new__(cls, template.format(**values) if values else template)
        message.template, message.values = template, values
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return self.of, (self.template, self.values)


class Remedy(Message):
    """What to do about a problem, in words that suit any face. `show` can reword it by type."""

    kinds: ClassVar[dict[str, type["Remedy"]]] = {}

    def __init_subclass__(cls) -> None:
        Remedy.kinds[cls.__name__] = cls

    @classmethod
    def saying(cls, words: Message) -> Self:
        return cls.of(words.template, words.values)


#: How one face words remedies: each function takes the remedy's values.
Rewordings = Mapping[type[Remedy], Callable[..., str]]


def _(template: str, /, **values: object) -> Message:
    """A message whose literal ``template`` is in the catalogue. Values may be messages too."""
    return Message.of(template, values)


def later(template: str) -> str:
    """Put a literal in the catalogue now, to be given to `_` when its values are known."""
    return template


def joined(parts: Iterable[str], between: str = "\n") -> Message:
    """The parts that are not empty, each still translatable."""
    values = {f"p{i}": part for i, part in enumerate(filter(None, parts))}
    return Message.of(between.join(f"{{{name}}}" for name in values), values)


def show(text: str, language: str | None = None, rewordings: Rewordings | None = None) -> str:
    """``text`` for a reader of ``language``. A plain string is a user's own, and is left alone."""
    if not isinstance(text, Message):
        return text
    language = language or current_language()
    if rewordings and isinstance(text, Remedy) and (reword := rewordings.get(type(text))):
        return show(reword(**text.values), language)
    template = catalogue(language).get(text.template, text.template)
    values = {
        name: show(value, language, rewordings) if isinstance(value, str) else value
        for name, value in text.values.items()
    }
    return template.format(**values) if values else template


def current_language() -> str:
    """The two letters that BCI_RT_LANGUAGE starts with. Child processes inherit it."""
    return os.environ.get("BCI_RT_LANGUAGE", "").strip()[:2].lower() or "en"


def set_language(language: str) -> None:
    os.environ["BCI_RT_LANGUAGE"] = language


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
    """The messages among ``texts`` as JSON values, by their English text."""
    return {str(text): _packed(text) for text in texts if isinstance(text, Message)}


def from_data(english: str, data: Mapping[str, Any]) -> str:
    """The message that `to_data` stored for ``english``, or else the text as it is."""
    try:
        message = _unpacked(data[english])
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError):
        return english
    return message if message == english else english


def _packed(value: object) -> Any:
    if isinstance(value, Message):
        kind = {"remedy": type(value).__name__} if isinstance(value, Remedy) else {}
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
    kind: type[Message] = Remedy.kinds.get(data.get("remedy", ""), Message)
    return kind.of(data["id"], values)
