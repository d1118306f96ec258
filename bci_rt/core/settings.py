"""Validation of settings files, with messages that name the key."""

import difflib
import typing
from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, WrapValidator

from bci_rt.core.errors import InputError
from bci_rt.core.messages import Message

#: Text that stays a `Message` if it is one. Validation would otherwise leave only its English.
Said = Annotated[
    str, WrapValidator(lambda text, check: text if isinstance(text, Message) else check(text))
]


class Settings(BaseModel):
    """A table of settings: immutable, with unknown keys and non-finite numbers as errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


S = TypeVar("S", bound=BaseModel)


def validate(schema: type[S], data: Mapping[str, Any], what: str) -> S:
    """Check ``data`` against ``schema``. ``what`` opens the message, as in 'Protocol "theta"'."""
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        problems = error.errors()
        # A misspelt key also shows as a missing one; the misspelling is the cause.
        first = next((p for p in problems if p["type"] == "extra_forbidden"), problems[0])
        raise InputError(f"{what}: {_explain(schema, first)}") from None


def _explain(schema: type[BaseModel], problem: Mapping[str, Any]) -> str:
    location = problem["loc"]
    key = ".".join(str(part) for part in location if "[" not in str(part))
    if problem["type"] == "extra_forbidden":
        known = _keys_at(schema, location[:-1])
        close = difflib.get_close_matches(str(location[-1]).lower(), known, n=1)
        hint = f'Did you mean "{close[0]}"?' if close else f"The keys here are {', '.join(known)}."
        return f'unknown key "{key}".\n{hint}'
    if problem["type"] == "missing":
        return f'"{key}" is missing.\nAdd it.'
    reason = problem["msg"].removeprefix("Value error, ").rstrip(".")
    if not key or isinstance(problem["input"], dict):
        return f"{f'in [{key}], ' if key else ''}{reason}."
    reason = reason.replace("Input should", "It should")
    return f'"{key}" cannot be {repr(problem["input"])[:80]}.\n{reason[0].upper()}{reason[1:]}.'


def _keys_at(schema: type[BaseModel], location: tuple[Any, ...]) -> list[str]:
    for part in location:
        field = schema.model_fields.get(part) if isinstance(part, str) else None
        schema = (_table_in(field.annotation) if field else None) or schema
    return list(schema.model_fields)


def _table_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_table_in, typing.get_args(annotation))), None)
