"""docs/protocol-keys.md, from the protocol's schema and the ``#:`` comments above its fields."""

import inspect
import json
from collections.abc import Iterator, Sequence
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from bci_rt.protocol.fields import Label, Language, Word
from bci_rt.protocol.schema import BODIES, Protocol
from tools.reference import text

_OWN_CHOICE = "†"


def page() -> Iterator[str]:
    yield text.introduction("protocol-keys.md")
    yield "## Top-level keys"
    bodies = text.listed((f"`[{body}]`" for body in BODIES), "and")
    yield text.fill(
        "These keys come before the first table of the file. Of the tables that follow, a protocol "
        f"must have exactly one of {bodies}, which says what the participant does."
    )
    yield from keys(Protocol, "")


def keys(model: type[BaseModel], prefix: str) -> Iterator[str]:
    """The list of a table's own keys, and then a section for each table inside it."""
    comments = text.field_comments(model.__module__, model.__name__)
    tables = {name: _table_in(field.annotation) for name, field in model.model_fields.items()}
    yield "\n".join(
        _key(prefix + name, model.model_fields[name], comments[name])
        for name, table in tables.items()
        if not table
    )
    for name, table in tables.items():
        if not table:
            continue
        path, container = prefix + name, get_origin(model.model_fields[name].annotation)
        heading, inside = {
            dict: (f"[{path}.NAME]", f"{path}.NAME."),
            tuple: (f"[[{path}]]", f"{path}.N."),
        }.get(container, (f"[{path}]", f"{path}."))
        if not table.__doc__:
            raise text.Undescribed(f"The table {heading}")
        yield f"## {heading}"
        yield from text.paragraphs(inspect.cleandoc(table.__doc__))
        if container is tuple:
            yield "Repeat the heading for each of them. In `--set`, `N` counts them from 0."
        yield from keys(table, inside)


def _table_in(annotation: Any) -> type[BaseModel] | None:
    if not get_args(annotation):
        is_table = isinstance(annotation, type) and issubclass(annotation, BaseModel)
        return annotation if is_table else None
    return next(filter(None, map(_table_in, get_args(annotation))), None)


def _key(path: str, field: FieldInfo, comment: str) -> str:
    if not (meaning := comment.removeprefix(_OWN_CHOICE).strip()):
        raise text.Undescribed(f"The key {path}")
    default = field.get_default(call_default_factory=True)
    # The loader names a protocol after its file.
    if default is None or path == "name":
        usual = "optional"
    elif field.is_required():
        usual = "required"
    elif default in ("", (), {}):
        usual = "empty by default"
    else:
        usual = f"default `{_toml(default)}`"
    mark = _OWN_CHOICE if comment.startswith(_OWN_CHOICE) else ""
    values = _values(field.annotation, field.metadata)
    return text.entry(f"**`{path}`** ({values}; {usual}{mark})", text.markdown(meaning))


def _toml(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return text.number(value) if isinstance(value, float) else json.dumps(value)


def _values(annotation: Any, metadata: Sequence[Any] = ()) -> str:
    """What a type accepts, in words. ``metadata`` holds its constraints."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _values(parts[0], [*parts[1:], *metadata])
    if origin in (Union, UnionType):
        return ", or ".join(_values(part, metadata) for part in parts if part is not NoneType)
    if origin is Literal:
        return text.listed(f"`{choice}`" for choice in parts)
    if annotation is bool:
        return "`true` or `false`"
    if annotation in (int, float):
        return _number("a whole number" if annotation is int else "a number", metadata)
    if annotation is str:
        return _string(metadata)
    if origin is dict:
        if parts[0] == Language:
            return "a text"
        return f"a table that maps {_values(parts[0])} to {_values(parts[1])}"
    if parts == (float, float):
        return "a band"
    if origin is tuple and parts[1] is not ...:
        return "a list of two such numbers"
    if origin is tuple:
        size = text.limits(_limit(metadata, "min_length"), _limit(metadata, "max_length"))
        size = {"": "", "at least 1": "one or more "}.get(size, f"{size.removeprefix('from ')} ")
        if parts[0] == Label:
            return f"a list of {size}channels"
        return f"a list of {size}items, each {_values(parts[0])}"
    raise TypeError(f"tools/reference/protocol_keys.py has no words for {annotation}.")


def _limit(metadata: Sequence[Any], name: str) -> Any:
    """The constraint ``name``, given on its own or inside a ``Field``."""
    for item in metadata:
        nested = isinstance(item, FieldInfo)
        if (
            found := _limit(item.metadata, name) if nested else getattr(item, name, None)
        ) is not None:
            return found
    return None


def _number(kind: str, metadata: Sequence[Any]) -> str:
    above, low, high = (_limit(metadata, name) for name in ("gt", "ge", "le"))
    words = [f"above {text.number(above)}" if above is not None else "", text.limits(low, high)]
    bounds = " and ".join(filter(None, words))
    return f"{kind}{',' * bounds.startswith('at ')} {bounds}".strip()


def _string(metadata: Sequence[Any]) -> str:
    if get_args(Label)[-1] in metadata:
        return "a channel's name"
    pattern, longest = _limit(metadata, "pattern"), _limit(metadata, "max_length")
    if pattern:
        return "a word" if pattern == _limit(get_args(Word), "pattern") else "a name with no spaces"
    return f"a string of up to {longest} characters" if longest else "a string"
