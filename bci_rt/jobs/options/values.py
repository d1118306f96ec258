"""The types of options. Each takes the text that a user types, or the natural Python value."""

from collections.abc import Iterable, Mapping
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainValidator, ValidationInfo

from bci_rt.analysis.eeg.bands import Band, parse_bands, parse_span
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import Option
from bci_rt.jobs.options.base import Uses, Widget, without_unit


def as_text(value: Any) -> str:
    """A value as it is typed: a sequence is A,B and a mapping is NAME=A,B."""
    if isinstance(value, Mapping):
        return ",".join(_repeated(value))
    if isinstance(value, Iterable) and not isinstance(value, str):
        return ",".join(map(str, value))
    return str(value)


def _repeated(value: Any) -> list[str]:
    """The text of each use of a flag that repeats. Numbers, such as (8, 13), are one use."""
    if isinstance(value, Uses):
        return [text for use in value for text in _repeated(use)]
    if isinstance(value, Mapping):
        return [f"{name}={as_text(part)}" for name, part in value.items()]
    parts = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    numbers = parts and all(isinstance(part, Real) for part in parts)
    return [as_text(parts)] if numbers else [as_text(part) for part in parts]


def _names(value: Any) -> tuple[str, ...]:
    return tuple(name.strip() for name in as_text(value).split(",") if name.strip())


def _column_levels(value: Any) -> tuple[str, tuple[str, ...]]:
    column, __, levels = as_text(value).partition("=")
    return column.strip(), _names(levels)


def _kept_rows(value: Any) -> tuple[tuple[str, tuple[str, ...]], ...]:
    for text in (texts := _repeated(value)):
        if not _column_levels(text)[1]:
            raise InputError(
                _('{only} "{text}" is not COLUMN=A[,B].', only=Option("only"), text=text),
                _("For example: {example}", example="channel=O1,O2"),
            )
    return tuple(map(_column_levels, texts))


def _electrode_groups(value: Any) -> tuple[tuple[str, tuple[str, ...]], ...]:
    """A group without a name goes by its electrodes."""
    groups = []
    for text in _repeated(value):
        name, __, listed = text.rpartition("=")
        if not (members := _names(listed)):
            raise InputError(
                _('{roi} "{text}" names no electrode.', roi=Option("roi"), text=text),
                _("For example: {example}", example="motor=C3,Cz,C4"),
            )
        groups.append((name.strip() or "+".join(members), members))
    return tuple(groups)


def _event_classes(value: Any) -> dict[str, tuple[str, ...]]:
    """A bare NAME is a class of its own."""
    classes: dict[str, tuple[str, ...]] = {}
    for text in _repeated(value):
        name, equals, events = (part.strip() for part in text.partition("="))
        names = tuple(event.strip() for event in (events if equals else name).split(","))
        if not (name and all(names)):
            raise InputError(
                _('{event} "{text}" is not CLASS=NAME[,NAME].', event=Option("event"), text=text),
                _("For example: {example}", example="imagery=T1,T2"),
            )
        classes[name] = classes.get(name, ()) + names
    return classes


def as_overrides(value: Any) -> dict[str, Any]:
    """A protocol's settings by dotted key, from a mapping or from KEY=VALUE words."""
    from bci_rt.protocol.load import parse_settings

    return dict(value) if isinstance(value, Mapping) else parse_settings(_repeated(value))


def _span(value: Any, info: ValidationInfo) -> tuple[float, float]:
    return parse_span(as_text(value), Option(without_unit(info.field_name or "")))


def _inputs(value: Any) -> list[Any]:
    """One or several. A DataFrame is one, although it can be iterated."""
    is_one = isinstance(value, str) or hasattr(value, "to_csv") or not isinstance(value, Iterable)
    if not (inputs := [value] if is_one else list(value)):
        raise InputError(_("There is no recording to work on."), _("Give at least one."))
    return [one if hasattr(one, "to_csv") else _path(one) for one in inputs]


def _path(value: Any) -> Path:
    if not isinstance(value, str | PathLike):
        raise InputError(
            _("An input is of the type {kind}.", kind=type(value).__name__),
            _("Give a path or a session."),
        )
    return Path(value)


def _only_one(value: Any) -> Any:
    return value[0] if isinstance(value, list | tuple) and len(value) == 1 else value


Text = Annotated[str, BeforeValidator(as_text), Widget("text", "NAME")]
Folder = Annotated[Path, Widget("folder", "DIR", Path)]
NewModel = Annotated[Path, Widget("new model", "MODEL", Path)]
Table = Annotated[Path, Widget("file", "TABLE", Path)]
#: Paths, or from the API also DataFrames.
Tables = Annotated[list[Any], PlainValidator(_inputs), Widget("file", "TABLE...", list[Path])]
Column = Annotated[Text, Widget("column", "COLUMN")]
Names = Annotated[tuple[str, ...], BeforeValidator(_names), Widget("text", "A,B")]
Channels = Annotated[Names, Widget("channels", "A,B")]
Columns = Annotated[Names, Widget("columns", "A,B")]
#: Left as text, since only the table can tell a comma in a column's name from one between two.
ColumnList = Annotated[Text, Widget("columns", "A,B", list[str])]
ColumnLevels = Annotated[
    tuple[str, tuple[str, ...]], BeforeValidator(_column_levels), Widget("text", "COLUMN=A,B")
]
KeptRows = Annotated[
    tuple[tuple[str, tuple[str, ...]], ...],
    BeforeValidator(_kept_rows),
    Widget("text", "COLUMN=A[,B]", list[str]),
]
ElectrodeGroups = Annotated[
    tuple[tuple[str, tuple[str, ...]], ...],
    BeforeValidator(_electrode_groups),
    Widget("text", "NAME=A,B", list[str]),
]
Span = Annotated[tuple[float, float], BeforeValidator(_span), Widget("span", "A,B")]
Events = Annotated[
    dict[str, tuple[str, ...]],
    BeforeValidator(_event_classes),
    Widget("events", "CLASS=NAME[,NAME]", list[str]),
]
Bands = Annotated[
    tuple[Band, ...] | None,
    PlainValidator(lambda value: None if value is None else parse_bands(_repeated(value)) or None),
    Widget("bands", "BAND", list[str], _("Give 8,13 or 8-13 or alpha or NAME=8,13.")),
]
Overrides = Annotated[
    dict[str, Any], BeforeValidator(as_overrides), Widget("text", "KEY=VALUE", list[str])
]
#: The app fills these three from its list of studies and recordings.
Recordings = Annotated[
    list[Path], BeforeValidator(_inputs), Widget("recordings", "INPUT...", list[Path])
]
Study = Annotated[Path, BeforeValidator(_only_one), Widget("study", "STUDY", Path)]
SessionOrStudy = Annotated[Path, Widget("session or study", "DIR", Path)]
