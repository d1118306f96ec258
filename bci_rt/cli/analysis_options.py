"""The flags that the EEG analyses share, and the running of one."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from bci_rt.cli import options
from bci_rt.cli.output import note, progress_bar
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, tr

if TYPE_CHECKING:
    from bci_rt.analysis.eeg.signal import Preparation
    from bci_rt.reports.analyses.run import Kind

_SIGNAL = tr("Channels and cleaning")
_WORK = tr("Many recordings")


def finite(value: float | None) -> float | None:
    """Refuse "nan" and "inf", which pass a flag's own range check."""
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter(_("give a number."))
    return value


def number(help: str, low: float, high: float, metavar: str, panel: str | None = None) -> Any:
    """A flag that takes a number within a range."""
    return typer.Option(
        min=low, max=high, metavar=metavar, help=help, callback=finite, rich_help_panel=panel
    )


def _signal(help: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel=_SIGNAL)


Inputs = Annotated[
    list[Path], typer.Argument(metavar="INPUT...", help=tr("Sessions or recordings."))
]
Out = Annotated[Path, typer.Option(metavar="DIR", help=tr("Where results.csv and report.html go."))]
Bands = Annotated[
    list[str] | None,
    typer.Option(
        "--band", metavar="BAND", help=tr("8,13 or 8-13 or alpha or NAME=8,13; repeatable.")
    ),
]
Baseline = Annotated[
    str, typer.Option(metavar="A,B", help=tr("The baseline, in seconds from the event."))
]
Window = Annotated[
    str, typer.Option(metavar="A,B", help=tr("What is measured, in seconds from the event."))
]
Affected = Annotated[
    Literal["left", "right"] | None,
    typer.Option(help=tr("The hemisphere with the lesion, opposite the paretic hand.")),
]
Alpha = Annotated[float, number(tr("The significance level."), 1e-9, 0.2, "P")]
Channels = Annotated[str | None, _signal(tr("Use only these channels."), metavar="A,B")]
Exclude = Annotated[str | None, _signal(tr("Leave out these channels."), metavar="A,B")]
Reference = Annotated[
    Literal["auto", "average", "none"],
    _signal(tr("auto is the common average on caps of 8 or more; for PDC it is none.")),
]
ReferenceChannel = Annotated[
    str | None, _signal(tr("Restore the amplifier's reference electrode."), metavar="NAME")
]
Mains = Annotated[
    float | None,
    number(tr("Notch this; 0 for none. Default: 50 or 60, if seen."), 0, 1000, "HZ", _SIGNAL),
]
NoFilter = Annotated[bool, _signal(tr("Skip the band-pass and the notch."), "--no-filter")]
Reject = Annotated[
    float,
    number(
        tr("Reject epochs over this many times the median SD; 0 keeps all."),
        0,
        1000,
        "RATIO",
        _SIGNAL,
    ),
]
Regions = Annotated[bool, _signal(tr("Analyse 68 cortical regions, by sLORETA."), "--regions")]
Freesurfer = Annotated[
    Path | None,
    _signal(tr("Take the regions from this FreeSurfer subject's folder."), metavar="DIR"),
]
Jobs = Annotated[int | None, number(tr("Recordings at once. Default: up to 4."), 1, 61, "N", _WORK)]
Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS", help=tr("Send the work to this Dask cluster."), rich_help_panel=_WORK
    ),
]


def name_list(text: str | None) -> tuple[str, ...]:
    """Read "A,B"."""
    return tuple(name.strip() for name in (text or "").split(",") if name.strip())


def preparation(context: typer.Context) -> "Preparation":
    """Gather the command's flags of the "Channels and cleaning" panel."""
    from bci_rt.analysis.eeg.signal import Preparation

    flags = context.params
    if flags["reference"] == "none" and flags["reference_channel"]:
        raise InputError(
            tr("The reference electrode is restored by the common average."),
            tr("Leave out --reference none or --reference-channel."),
        )
    if 0 < flags.get("reject", 0) <= 1:
        raise InputError(
            tr("--reject is a multiple of the median."), tr("Give more than 1, or 0 for none.")
        )
    return Preparation(
        channels=name_list(flags["channels"]),
        exclude=name_list(flags["exclude"]),
        reference=flags["reference"],
        reference_channel=flags["reference_channel"],
        mains_hz=flags.get("mains"),
        filtered=not flags.get("no_filter"),
        regions=flags["regions"] or flags["freesurfer"] is not None,
        freesurfer=Path(flags["freesurfer"]).absolute() if flags["freesurfer"] else None,
    )


def run(context: typer.Context, kind: "Kind") -> None:
    """Run ``kind`` on the command's inputs."""
    from bci_rt.reports.analyses.run import Batch, run_analysis

    flags = context.params
    source = options.source_options(*(flags[n] for n in ("labels", "unit", "rate", "xdf_stream")))
    inputs = [Path(path) for path in flags["inputs"]]
    batch = Batch(inputs, Path(flags["out"]), source, flags["jobs"], flags["scheduler"])
    notes: list[str] = []
    try:
        with progress_bar(kind.title) as progress:
            run_analysis(kind, batch, notes.append, progress)
    finally:
        for text in notes:
            note(text)
