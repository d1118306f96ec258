"""What kind of field each type in a schema needs."""

from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic import BaseModel

Kind = Literal[
    "table", "tables", "named tables", "keys", "text by language",
    "switch", "choice", "number", "word", "pair", "list", "toml",
]  # fmt: skip


class Shape(NamedTuple):
    kind: Kind
    #: A table's schema, a choice's options, or the `Shape` of a list's items.
    inner: Any = None
    optional: bool = False


def shape_of(annotation: Any) -> Shape:
    """Whatever has no field of its own is typed as TOML, so a new key always has one."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return shape_of(parts[0])
    if origin in (Union, UnionType):
        given = [part for part in parts if part is not NoneType]
        shape = shape_of(given[0]) if len(given) == 1 else Shape("toml")
        return shape._replace(optional=len(given) < len(parts))
    if origin is Literal:
        return Shape("choice", parts)
    if origin is tuple:
        item = shape_of(parts[0])
        if parts[-1] is not Ellipsis:
            return Shape("pair" if len(parts) == 2 and item.kind == "number" else "toml")
        if item.kind == "table":
            return Shape("tables", item.inner)
        return Shape("list", item) if item.kind in ("word", "choice") else Shape("toml")
    if origin is dict:
        item = shape_of(parts[1])
        if item.kind == "table":
            return Shape("named tables", item.inner)
        return Shape("text by language" if parts[1] is str else "keys")
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return Shape("table", annotation)
    plain: dict[Any, Kind] = {bool: "switch", int: "number", float: "number", str: "word"}
    return Shape(plain.get(annotation, "toml"))


def is_section(shape: Shape) -> bool:
    """Whether it holds several fields, and so gets a page or a box of its own."""
    return shape.kind in ("table", "tables", "named tables", "keys")
