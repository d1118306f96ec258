"""How a job's options are declared, checked, and described to the command line and the app."""

import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal, Self, TypeVar, get_args, get_origin

from pydantic import ConfigDict, Field, ValidationError
from pydantic.fields import FieldInfo

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, capital
from bci_rt.core.remedies import Option
from bci_rt.core.settings import Settings, reason_for

T = TypeVar("T")
#: What the end of a field's name says: the unit in a form, and the placeholder in the help.
_UNITS = {"s": ("s", "SECONDS"), "ms": ("ms", "MS"), "hz": ("Hz", "HZ"), "uv": ("µV", "UV")}


@dataclass(frozen=True)
class Widget:
    """Annotates a type with how its value is asked for."""

    kind: Literal[
        "text", "number", "switch", "choice", "span", "bands", "events", "event", "channels",
        "column", "columns", "file", "folder", "new model", "recordings",
        "session or study", "study",
    ]  # fmt: skip
    metavar: str | None = None
    #: What the command line takes, as Typer declares it. A list is a flag that repeats.
    typed_as: Any = str
    #: How to type it on the command line, where the placeholder does not say.
    syntax: str = ""

    @property
    def repeats(self) -> bool:
        return get_origin(self.typed_as) is list


@dataclass(frozen=True)
class About:
    """What `option` says of a field, besides its default."""

    label: str
    help: str
    limits: tuple[float | None, float | None]
    choices: Mapping[str, str]
    metavar: str | None
    rare: bool
    positional: bool


def option(
    label: str,
    help: str,
    default: Any = None,
    limits: tuple[float | None, float | None] = (None, None),
    *,
    choices: Mapping[str, str] | None = None,
    flag: str | None = None,
    metavar: str | None = None,
    rare: bool = False,
    positional: bool = False,
) -> Any:
    """Declare a field of an `Options`. Its type gives the widget, and its name the unit.

    Parameters
    ----------
    label, help
        English literals, which the catalogue collects. The help must suit a form and a terminal.
    default
        As a user would type it, or ``...`` if the option is required.
    limits
        A number's lowest and highest value; None is no limit.
    choices
        The words for each value of a Literal or, for text, the values to suggest.
    flag
        The flag without dashes. By default it is the field's name, without a unit such as "_hz".
    metavar
        The placeholder in the help, in place of the widget's.
    rare
        Fold it away in the form.
    positional
        On the command line it is an argument, not a flag.
    """
    named: dict[str, Any] = {"alias": flag} if flag else {}
    info = Field(default, ge=limits[0], le=limits[1], **named)
    about = About(_(label), _(help), limits, choices or {}, metavar, rare, positional)
    info.metadata.append(about)
    return info


def argument(label: str, help: str, metavar: str | None = None) -> Any:
    """A required `option` that the command line takes by its place."""
    return option(label, help, ..., metavar=metavar, positional=True)


@dataclass(frozen=True)
class Offered:
    """One option, as a face needs it."""

    name: str
    #: Without the dashes that open it.
    flag: str
    about: About
    widget: Widget
    #: ``...`` if it is required.
    default: Any
    unit: str
    #: Its panel in the help and its fold in the form; "" for the usual options.
    section: str


class Uses(tuple[Any, ...]):
    """What an option that repeats was given under each of its names, as "bands" and "band"."""


def without_unit(name: str) -> str:
    return re.sub(f"_({'|'.join(_UNITS)})$", "", name)


class Options(Settings):
    """A job's options. Each is known by its field's name and by its flag's."""

    model_config = ConfigDict(
        alias_generator=without_unit, populate_by_name=True, validate_default=True
    )
    #: The section of the fields that this very class declares.
    section: ClassVar[str] = ""
    #: Inherited fields that this job does not offer. They keep their defaults.
    not_offered: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def offered(cls) -> list[Offered]:
        """The usual options in the order of their declaration, and then each section's."""
        owners = {name: c for c in cls.__mro__[::-1] for name in inspect.get_annotations(c)}
        found = [
            _describe(name, info, vars(owners[name]).get("section", ""))
            for name, info in cls.model_fields.items()
            if name not in cls.not_offered
        ]
        return sorted(found, key=lambda o: cls.__mro__.index(owners[o.name]) if o.section else -1)

    @classmethod
    def checked(cls, values: Mapping[str, Any]) -> Self:
        """The options from what a user gave, as text or as Python values. None is left out."""
        offered = {one.name: one for one in cls.offered()}
        flags = {name: one.flag for name, one in offered.items()}
        names = {flag.replace("-", "_"): name for name, flag in flags.items()}
        given: dict[str, Any] = {}
        for key, value in values.items():
            if value is None:
                continue
            if not (one := offered.get(names.get(key, key))):
                raise InputError(
                    _('There is no option "{name}".', name=key),
                    _("Use one of {names}.", names=", ".join(names)),
                )
            # Pydantic would take it for the number 1.
            if value is True and one.widget.kind != "switch":
                raise InputError(
                    _("{name} is not a switch.", name=Option(one.flag)), _("Give it a value.")
                )
            if one.name in given and not one.widget.repeats:
                raise InputError(
                    _("{name} is given twice.", name=Option(one.flag)), _("Give only one of them.")
                )
            given[one.name] = Uses((given[one.name], value)) if one.name in given else value
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            problem = error.errors()[0]
        if isinstance(cause := problem.get("ctx", {}).get("error"), InputError):
            raise cause
        key = str(problem["loc"][0])
        named = Option(flags[names.get(key, key)])
        if problem["type"] == "missing":
            raise InputError(_("{name} is missing.", name=named))
        raise InputError(
            _("Invalid value for {name}: {value}.", name=named, value=str(problem["input"])),
            capital(_("{text}.", text=reason_for(problem))),
        )

    def fill(self, settings: Callable[..., T], **others: Any) -> T:
        """Call a dataclass or function with ``others``, and the options that it has names for."""
        wanted = inspect.signature(settings).parameters
        own = {name: value for name, value in self if name in wanted and value is not None}
        return settings(**own | others)


class PrintsJson(Options):
    as_json: bool = option(
        "JSON", "Print one JSON value and nothing else.", False, flag="json", rare=True
    )


def _describe(name: str, info: FieldInfo, section: str) -> Offered:
    about = next(part for part in info.metadata if isinstance(part, About))
    unit, metavar = _UNITS.get(name.rpartition("_")[2], ("", None))
    plain = {
        bool: Widget("switch", typed_as=bool),
        int: Widget("number", "N", int),
        float: Widget("number", metavar, float),
        Path: Widget("file", typed_as=Path),
    }
    widgets = (
        Widget("choice", typed_as=part) if get_origin(part) is Literal else part
        for part in (*info.metadata[::-1], *_parts(info.annotation))
    )
    widget = next((w for w in widgets if isinstance(w, Widget)), None)
    widget = widget or next(plain[part] for part in _parts(info.annotation) if part in plain)
    # Pydantic 2.9 applies the alias generator only once the model is first used.
    flag = (info.alias or without_unit(name)).replace("_", "-")
    default = ... if info.is_required() else info.default
    section = _("Advanced") if about.rare else section
    return Offered(name, flag, about, widget, default, unit, section)


def _parts(annotation: Any) -> Iterator[Any]:
    """A type and all that is inside it. The last annotation of a type comes first."""
    yield annotation
    for inner in get_args(annotation)[::-1]:
        yield from _parts(inner)
