"""Flags that several commands take."""

from typing import TYPE_CHECKING, Annotated

import typer

from bci_rt.core.errors import InputError

if TYPE_CHECKING:
    from bci_rt.core.recording import SourceOptions

Labels = Annotated[
    str | None,
    typer.Option(metavar="A,B,-,C", help="Name the source's columns in order; - skips one."),
]
Unit = Annotated[str | None, typer.Option(help="V, mV, uV, or microvolts per count.")]
Rate = Annotated[float | None, typer.Option(metavar="HZ", help="The source's sampling rate.")]
XdfStream = Annotated[
    str | None, typer.Option(metavar="NAME", help="Which stream of an XDF file: a name or an id.")
]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a setting; repeatable."),
]
Events = Annotated[
    list[str] | None,
    typer.Option("--event", metavar="CLASS=NAME[,NAME]", help="Events of a class; repeatable."),
]
Headless = Annotated[bool, typer.Option("--headless", help="Open no window.")]
Language = Annotated[str | None, typer.Option(metavar="en|es", help="The participant's language.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON value and nothing else.")]


def source_options(
    labels: str | None, unit: str | None, rate: float | None, xdf_stream: str | None = None
) -> "SourceOptions":
    """Gather ``--labels``, ``--unit``, ``--rate`` and ``--xdf-stream``."""
    from bci_rt.core.recording import SourceOptions

    names = None if labels is None else tuple(label.strip() for label in labels.split(","))
    return SourceOptions(names, unit, rate, xdf_stream)


def event_classes(assignments: list[str] | None) -> dict[str, tuple[str, ...]]:
    """Read ``--event CLASS=NAME[,NAME]`` flags. A bare NAME is a class of its own."""
    classes: dict[str, tuple[str, ...]] = {}
    for assignment in assignments or ():
        name, equals, events = (part.strip() for part in assignment.partition("="))
        names = tuple(event.strip() for event in (events if equals else name).split(","))
        if not (name and all(names)):
            raise InputError(
                f'--event "{assignment}" is not CLASS=NAME[,NAME].\n'
                "For example: --event imagery=T1,T2"
            )
        classes[name] = classes.get(name, ()) + names
    return classes
