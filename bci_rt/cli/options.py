"""Flags that several commands take."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, languages, tr
from bci_rt.core.terms import listed

if TYPE_CHECKING:
    from bci_rt.core.recording import SourceOptions

Labels = Annotated[
    str | None,
    typer.Option(metavar="A,B,-,C", help=tr("Name the source's columns in order; - skips one.")),
]
Unit = Annotated[
    str | None, typer.Option(help=tr("The signal's unit: V, mV, uV, or the microvolts per count."))
]
Rate = Annotated[
    float | None,
    typer.Option(metavar="HZ", help=tr("The sampling rate, if the source omits or misstates it.")),
]
ReferenceChannel = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help=tr(
            "The electrode that the cap is recorded against, which the source omits "
            "or sends as zeros."
        ),
    ),
]
XdfStream = Annotated[
    str | None,
    typer.Option(metavar="NAME", help=tr("Which stream of an XDF file: a name or an id.")),
]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help=tr("Change one key of the protocol, such as baseline.seconds=60. Repeatable."),
    ),
]
Headless = Annotated[bool, typer.Option("--headless", help=tr("Open no window."))]
Language = Annotated[
    str | None,
    typer.Option(
        metavar="|".join(languages()), help=tr("The participant's and the report's language.")
    ),
]
Home = Annotated[
    Path, typer.Argument(metavar="FOLDER", help=tr("A study, or the app's data folder."))
]
By = Annotated[
    str | None,
    typer.Option(metavar="NAME", help=tr("Who is doing this. Default: the user's account.")),
]
Json = Annotated[bool, typer.Option("--json", help=tr("Print one JSON value and nothing else."))]


def check_language(code: str | None) -> None:
    if code is not None and code not in languages():
        raise InputError(
            _('There is no language "{code}".', code=code),
            _("Use {codes}.", codes=listed(languages(), either=True)),
        )


def source_options(
    labels: str | None,
    unit: str | None,
    rate: float | None,
    xdf_stream: str | None = None,
    reference: str | None = None,
) -> "SourceOptions":
    """Gather ``--labels``, ``--unit``, ``--rate``, ``--xdf-stream`` and the reference."""
    from bci_rt.core.recording import SourceOptions

    names = None if labels is None else tuple(label.strip() for label in labels.split(","))
    return SourceOptions(names, unit, rate, xdf_stream, reference)
