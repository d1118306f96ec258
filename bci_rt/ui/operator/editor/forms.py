"""A form for one part of a TOML document, made from the schema that checks it."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from PyQt6.QtWidgets import QCheckBox, QVBoxLayout, QWidget

from bci_rt.core.text.toml_document import KeyPath, TomlDocument
from bci_rt.ui.language import tr
from bci_rt.ui.operator.editor.names import key_name
from bci_rt.ui.operator.editor.shapes import Shape, is_section, shape_of
from bci_rt.ui.operator.editor.values import value_field
from bci_rt.ui.operator.fields import text_field
from bci_rt.ui.signals import Signal
from bci_rt.ui.widgets import Form, button, card, column, holding, label, row

#: The program sets the first, and Save as gives the second.
_NOT_EDITED = (("format_version",), ("name",))


def sections(schema: type[BaseModel]) -> list[str]:
    """The top-level keys that get a page of their own."""
    return [
        key for key, info in schema.model_fields.items() if is_section(shape_of(info.annotation))
    ]


class SchemaForm(QWidget):
    """``section`` is one of `sections`, or "" for the other top-level keys."""

    changed = Signal()
    #: A table came or went, so the form must be made anew.
    reshaped = Signal()

    def __init__(
        self,
        schema: type[BaseModel],
        document: TomlDocument,
        section: str,
        offers: Mapping[str, Sequence[str]],
    ) -> None:
        """``offers`` has what can be added to the lists with those keys."""
        super().__init__()
        self._document, self._offers = document, offers
        #: Every field and button, by its dotted key. A button's ends in "+" or "-".
        self.fields: dict[str, QWidget] = {}
        if section:
            info = schema.model_fields[section]
            inside = self._section(shape_of(info.annotation), (section,), _default(info))
        else:
            inside = self._table(schema, (), None, deep=False)
        self.setLayout(column(inside, None))

    def _table(
        self, schema: type[BaseModel], path: KeyPath, usual: Any, *, deep: bool = True
    ) -> QVBoxLayout:
        form, boxes = Form(name_width=210), []
        for key, info in schema.model_fields.items():
            shape, inner = shape_of(info.annotation), (*path, key)
            default = _default(info) if usual is None else getattr(usual, key)
            if is_section(shape) and deep:
                boxes.append(card(key_name(inner), self._section(shape, inner, default)))
            elif not is_section(shape) and inner not in _NOT_EDITED:
                form.add(key_name(inner), self._value(shape, inner, default))
        return column(form, *boxes)

    def _value(self, shape: Shape, path: KeyPath, default: Any) -> QWidget:
        offers = self._offers.get(str(path[-1]), ())
        field = value_field(
            shape, self._document.get(path), default, partial(self._set, path), offers
        )
        field.setToolTip(_dotted(path).replace("<", "‹"))
        return self._named(path, field)

    def _section(self, shape: Shape, path: KeyPath, default: Any) -> QVBoxLayout:
        given = self._document.get(path)
        if shape.kind == "table":
            if not shape.optional:
                return self._table(shape.inner, path, default)
            used = QCheckBox(tr("Use this part"))
            used.setChecked(given is not None)
            used.toggled.connect(lambda on: self._reshape(path, {} if on else None))
            inside = [] if given is None else [self._table(shape.inner, path, None)]
            return column(self._named(path, used), *inside)
        if shape.kind == "tables":
            places = range(len(given) if isinstance(given, list) else 0)
            boxes = [self._box(shape.inner, (*path, i), str(i + 1)) for i in places]
            add = button(tr("Add"), partial(self._reshape, (*path, len(places)), {}))
            return column(*boxes, row(self._named((*path, "+"), add), None))
        given = given if isinstance(given, dict) else {}
        if shape.kind == "named tables":
            boxes = [self._box(shape.inner, (*path, name), name) for name in given]
            return column(*boxes, self._adder(path, tr("Name of the new entry"), {}))
        form = Form(name_width=210)
        for leaf in _leaves(given, ()):
            field = self._value(Shape("toml"), (*path, *leaf), None)
            form.add(_dotted(leaf), row((field, 1), self._remover(self._alone(path, leaf))))
        return column(form, self._adder(path, key_name((*path, "+")), ""))

    def _box(self, schema: type[BaseModel], path: KeyPath, title: str) -> QWidget:
        heading = row(label(title, "heading"), None, self._remover(path))
        return card("", heading, self._table(schema, path, None))

    def _alone(self, path: KeyPath, leaf: KeyPath) -> KeyPath:
        """The key, or the highest table above it that holds nothing else."""
        while len(leaf) > 1 and len(self._document.get((*path, *leaf[:-1]))) == 1:
            leaf = leaf[:-1]
        return *path, *leaf

    def _remover(self, path: KeyPath) -> QWidget:
        return self._named((*path, "-"), button(tr("Remove"), partial(self._reshape, path, None)))

    def _adder(self, path: KeyPath, hint: str, empty: Any) -> QWidget:
        def add() -> None:
            text = name.text().strip()
            keys = [text] if empty == {} else [key.strip() for key in text.split(".")]
            taken = (self._document.get((*path, *keys[:n])) for n in range(1, len(keys)))
            free = self._document.get((*path, *keys)) is None
            if all(keys) and free and all(isinstance(above, dict | None) for above in taken):
                self._reshape((*path, *keys), empty)

        name = text_field(hint)
        name.setAccessibleName(hint)
        name.returnPressed.connect(add)
        return holding(row((self._named((*path, "+"), name), 1), button(tr("Add"), add)))

    def _named(self, path: KeyPath, field: QWidget) -> QWidget:
        self.fields[_dotted(path)] = field
        return field

    def _set(self, path: KeyPath, value: Any) -> None:
        old = self._document.get(path)
        if isinstance(old, dict) and isinstance(value, dict):
            # Key by key, so that the lines and their comments stay.
            for key in [*value, *(key for key in old if key not in value)]:
                self._document.set((*path, key), value.get(key))
        else:
            self._document.set(path, value)
        self.changed.emit()

    def _reshape(self, path: KeyPath, value: Any) -> None:
        self._document.set(path, value)
        self.reshaped.emit()


def _default(info: FieldInfo) -> Any:
    return None if info.is_required() else info.get_default(call_default_factory=True)


def _dotted(path: KeyPath) -> str:
    return ".".join(map(str, path))


def _leaves(table: Mapping[str, Any], path: KeyPath) -> Iterator[KeyPath]:
    for key, value in table.items():
        yield from _leaves(value, (*path, key)) if isinstance(value, dict) else [(*path, key)]
