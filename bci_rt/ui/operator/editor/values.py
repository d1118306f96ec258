"""The field for one value. An empty one leaves the key out, so that its default holds."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from PyQt6.QtWidgets import QCheckBox, QLineEdit, QWidget

from bci_rt.core.text.toml_document import as_toml, from_toml
from bci_rt.ui.language import LANGUAGES, tr
from bci_rt.ui.operator.editor.names import option_name
from bci_rt.ui.operator.editor.shapes import Shape
from bci_rt.ui.operator.fields import text_field
from bci_rt.ui.widgets import Choice, Form, holding, label, menu_button, row

Changed = Callable[[Any], None]


def value_field(
    shape: Shape, value: Any, default: Any, changed: Changed, offers: Sequence[str] = ()
) -> QWidget:
    """What cannot be read is passed on as text, for the schema to say what is wrong with it."""
    match shape.kind:
        case "switch":
            switch = QCheckBox()
            switch.setChecked(bool(default if value is None else value))
            switch.toggled.connect(changed)
            return switch
        case "choice":
            chosen = default if value is None else value
            unset = [None] if shape.optional or chosen is None else []
            unknown = [] if chosen in (None, *shape.inner) else [chosen]
            options = ((one, option_name(one)) for one in (*unset, *shape.inner, *unknown))
            return Choice(options, chosen, chosen=changed)
        case "pair" if value is None or (isinstance(value, list) and len(value) == 2):
            return _pair(value, default, changed)
        case "text by language" if isinstance(value, str | dict | None):
            return _by_language({"en": value} if isinstance(value, str) else value or {}, changed)
        case "list":
            return _list(value, default, changed, offers or shape.inner.inner or ())
        case "word":
            return _line(value, default, str, str, changed)
    return _line(value, default, as_toml, _number if shape.kind == "number" else from_toml, changed)


def _line(
    value: Any,
    default: Any,
    write: Callable[[Any], str],
    read: Callable[[str], Any],
    changed: Changed,
) -> QLineEdit:
    field = text_field(*("" if known is None else write(known) for known in (default, value)))
    field.setCursorPosition(0)
    field.textEdited.connect(lambda text: changed(read(text.strip()) if text.strip() else None))
    return field


def _number(text: str) -> Any:
    """4,5 is 4.5. 1,000 could be either, and is left for the check to refuse."""
    if re.fullmatch(r"[-+]?[0-9]{1,15}", text):
        return int(text)
    decimal = re.fullmatch(r"[-+]?([0-9]+[.,][0-9]*|[.,][0-9]+)", text)
    if decimal and not re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", text):
        return float(text.replace(",", "."))
    return from_toml(text)


def _pair(value: list[Any] | None, default: Any, changed: Changed) -> QWidget:
    usual, typed = list(default or (None, None)), list(value or (None, None))

    def take(place: int, number: Any) -> None:
        typed[place] = number
        whole = [a if a is not None else b for a, b in zip(typed, usual, strict=True)]
        changed(None if typed == [None, None] else [n for n in whole if n is not None])

    low, high = (_line(typed[i], usual[i], as_toml, _number, partial(take, i)) for i in (0, 1))
    return _holding(row((low, 1), label(tr("to"), "muted"), (high, 1)), low)


def _by_language(texts: dict[str, str], changed: Changed) -> QWidget:
    texts = dict(texts)

    def take(language: str, text: str | None) -> None:
        texts[language] = text or ""
        changed({code: words for code, words in texts.items() if words} or None)

    fields = {c: _line(texts.get(c), None, str, str, partial(take, c)) for c in LANGUAGES | texts}
    form = Form(*((LANGUAGES.get(c, c), field) for c, field in fields.items()), name_width=60)
    return _holding(form, fields["en"])


def _list(value: Any, default: Any, changed: Changed, offers: Sequence[str]) -> QWidget:
    def write(words: Any) -> str:
        return ", ".join(map(str, words)) if isinstance(words, list | tuple) else str(words)

    def read(text: str) -> list[str]:
        return [word.strip() for word in text.split(",") if word.strip()]

    def add(word: str) -> None:
        field.setText(write([*read(field.text()), word]))
        changed(read(field.text()))

    field = _line(value, default, write, read, changed)
    if not offers:
        return field
    entries = [(word.replace("&", "&&"), partial(add, word)) for word in offers]
    return _holding(row((field, 1), menu_button(tr("Add"), entries)), field)


def _holding(layout: Any, first: QWidget) -> QWidget:
    holder = holding(layout)
    holder.setFocusProxy(first)
    return holder
