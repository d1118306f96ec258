"""Validation of settings files, with messages that name the key."""

import difflib
import re
import typing
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, WrapValidator

from bci_rt.core.errors import InputError
from bci_rt.core.messages import Message, _, capital, joined, later, reason_of

#: Text that stays a `Message` if it is one. Validation would otherwise leave only its English.
Said = Annotated[
    str, WrapValidator(lambda text, check: text if isinstance(text, Message) else check(text))
]


#: What pydantic checks, by its type of error; failing that, by the first word of that type.
_RULES = {
    "greater_than": later("It should be greater than {gt}"),
    "greater_than_equal": later("It should be greater than or equal to {ge}"),
    "less_than": later("It should be less than {lt}"),
    "less_than_equal": later("It should be less than or equal to {le}"),
    "multiple_of": later("It should be a multiple of {multiple_of}"),
    "finite_number": later("It should be a finite number"),
    "too_short": later("It should have at least {min_length} of them, not {actual_length}"),
    "too_long": later("It should have at most {max_length} of them"),
    "string_too_short": later("Its length should be at least {min_length}"),
    "string_too_long": later("It should have at most {max_length} characters"),
    "string_pattern_mismatch": later("It should match pattern '{pattern}'"),
}
_TYPES = {
    "int": later("It should be a valid integer"),
    "float": later("It should be a valid number"),
    "bool": later("It should be a valid boolean, true or false"),
    "string": later("It should be a valid string, in quotes"),
    **dict.fromkeys(("list", "tuple", "set", "frozenset"), later("It should be a list")),
    **dict.fromkeys(("dict", "model"), later("It should be a table")),
    **dict.fromkeys(("date", "datetime"), later("It should be a valid date")),
    "path": later("It should be a path"),
}


class Settings(BaseModel):
    """A table of settings: immutable, with unknown keys and non-finite numbers as errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


S = TypeVar("S", bound=BaseModel)


def validate(schema: type[S], data: Mapping[str, Any], what: str) -> S:
    """Check ``data`` against ``schema``. ``what`` opens the message, as in 'Protocol "theta"'.

    A schema's own validators raise `InputError`, which pydantic takes as the `ValueError` it is.
    """
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        problems = error.errors()
        if (respelt := _with_choices_respelt(data, problems)) != data:
            return validate(schema, respelt, what)
        # A misspelt key also shows as a missing one; the misspelling is the cause.
        first = next((p for p in problems if p["type"] == "extra_forbidden"), problems[0])
        raise InputError(_("{what}: {schema}", what=what, schema=_explain(schema, first))) from None


def _with_choices_respelt(data: Mapping[str, Any], problems: Sequence[Mapping[str, Any]]) -> Any:
    """``data`` with "laplacian" for "Laplacian ", wherever one of several words is expected."""
    for problem in problems:
        if problem["type"] == "literal_error" and isinstance(typed := problem["input"], str):
            choices = re.findall(r"'([^']*)'", problem["ctx"]["expected"])
            if meant := [word for word in choices if word.casefold() == typed.strip().casefold()]:
                data = _replaced(data, problem["loc"], meant[0])
    return data


def _replaced(value: Any, location: tuple[Any, ...], word: str) -> Any:
    if not location:
        return word if isinstance(value, str) else value
    key, rest = location[0], location[1:]
    if isinstance(value, Mapping) and key in value:
        return {**value, key: _replaced(value[key], rest, word)}
    if isinstance(value, list) and isinstance(key, int):
        return [_replaced(item, rest, word) if i == key else item for i, item in enumerate(value)]
    # This part of the location names one of several types, and is no key.
    return _replaced(value, rest, word)


def _explain(schema: type[BaseModel], problem: Mapping[str, Any]) -> str:
    location = problem["loc"]
    key = ".".join(str(part) for part in location if "[" not in str(part))
    if problem["type"] == "extra_forbidden":
        known = _keys_at(schema, location[:-1])
        close = difflib.get_close_matches(str(location[-1]).lower(), known, n=1)
        hint = (
            _('Did you mean "{close}"?', close=close[0])
            if close
            else _("The keys here are {known}.", known=", ".join(known))
        )
        return joined([_('unknown key "{key}".', key=key), hint])
    if problem["type"] == "missing":
        return joined([_('"{key}" is missing.', key=key), _("Add it.")])
    reason = reason_for(problem)
    if not reason.endswith("."):
        reason = _("{text}.", text=reason)
    if not key:
        return reason
    if isinstance(problem["input"], dict):
        return _("in [{key}], {reason}", key=key, reason=reason)
    cause = _('"{key}" cannot be {value}.', key=key, value=repr(problem["input"])[:80])
    return joined([cause, capital(reason)])


def reason_for(problem: Mapping[str, Any]) -> str:
    """One of pydantic's complaints, as a message that can be translated."""
    kind, context = problem["type"], problem.get("ctx", {})
    if kind == "value_error":
        return reason_of(context["error"])
    if kind in ("literal_error", "enum"):
        others, __, last = context["expected"].rpartition(" or ")
        choices = _("{others} or {last}", others=others, last=last) if others else last
        return _("It should be {expected}", expected=choices)
    template = _RULES.get(kind) or _TYPES.get(kind.partition("_")[0])
    return _(template, **context) if template else problem["msg"]


def _keys_at(schema: type[BaseModel], location: tuple[Any, ...]) -> list[str]:
    for part in location:
        field = schema.model_fields.get(part) if isinstance(part, str) else None
        schema = (_table_in(field.annotation) if field else None) or schema
    return list(schema.model_fields)


def _table_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_table_in, typing.get_args(annotation))), None)
