"""The flags that the EEG analyses share, and the running of one."""

import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from bci_rt.cli import options
from bci_rt.cli.app import analyze_app
from bci_rt.cli.output import note, progress_bar
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, tr

if TYPE_CHECKING:
    from bci_rt.analysis.eeg.signal import Preparation
    from bci_rt.reports.analyses.kind import Kind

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
UsualBaseline = Annotated[
    str | None, typer.Option(metavar="A,B", help=tr("The baseline, in seconds from the event."))
]
UsualWindow = Annotated[
    str | None,
    typer.Option(
        metavar="A,B",
        help=tr("Seconds from the event. Default: the study's, or all of a long condition."),
    ),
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
Limit = Annotated[
    float | None,
    number(
        tr("Reject epochs over ± this, outside alpha; 0 keeps all. Default: 100."),
        0,
        1e7,
        "UV",
        _SIGNAL,
    ),
]
IcaRemove = Annotated[
    str | None,
    _signal(
        tr('What to remove: "suggested", "blinks", 0,3 or an ica.csv. "none" only looks.'),
        metavar="LIST",
    ),
]
Names = Annotated[
    str | None,
    typer.Option(
        metavar="PATTERN",
        help=tr('Whose each input is: "{participant}_{visit}_{run}.edf".'),
        rich_help_panel=_WORK,
    ),
]
People = Annotated[
    Path | None,
    typer.Option(
        "--design", metavar="TABLE", help=tr("Each participant's age, sex, group or other facts.")
    ),
]
Pool = Annotated[
    bool,
    typer.Option("--pool", help=tr("Pool the runs of each person's visit."), rich_help_panel=_WORK),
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


@dataclass(frozen=True, kw_only=True)
class Flags:
    """The flags of every EEG analysis, as Typer declares them."""

    inputs: Inputs
    out: Out
    events: options.Events = None
    bands: Bands = None
    channels: Channels = None
    exclude: Exclude = None
    reference: Reference = "auto"
    reference_channel: ReferenceChannel = None
    mains: Mains = None
    no_filter: NoFilter = False
    reject: Reject = 3.0
    limit: Limit = None
    ica_remove: IcaRemove = None
    regions: Regions = False
    freesurfer: Freesurfer = None
    labels: options.Labels = None
    unit: options.Unit = None
    rate: options.Rate = None
    xdf_stream: options.XdfStream = None
    names: Names = None
    pool: Pool = False
    jobs: Jobs = None
    scheduler: Scheduler = None

    def preparation(self) -> "Preparation":
        from bci_rt.analysis.eeg.review import parse_removal
        from bci_rt.analysis.eeg.signal import LIMIT_UV, Preparation

        if self.reference == "none" and self.reference_channel:
            raise InputError(
                tr("The reference electrode is restored by the common average."),
                tr("Leave out --reference none or --reference-channel."),
            )
        if 0 < self.reject <= 1:
            raise InputError(
                tr("--reject is a multiple of the median."), tr("Give more than 1, or 0 for none.")
            )
        return Preparation(
            channels=name_list(self.channels),
            exclude=name_list(self.exclude),
            # Whoever names the reference electrode asks for the average that restores it.
            reference="average" if self.reference_channel else self.reference,
            mains_hz=self.mains,
            filtered=not self.no_filter,
            ica=(self.ica_remove or "").lower() == "none",
            removal=None if self.ica_remove is None else parse_removal(self.ica_remove),
            limit_uv=LIMIT_UV * bool(self.reject) if self.limit is None else self.limit,
            regions=self.regions or self.freesurfer is not None,
            freesurfer=self.freesurfer.absolute() if self.freesurfer else None,
        )


def analysis(help: str, without: Sequence[str] = ()) -> Callable[[Callable[..., "Kind"]], None]:
    """Make a command of a function that takes `Flags` and flags of its own, and gives a `Kind`."""

    def add(make_kind: Callable[..., "Kind"]) -> None:
        shared = [p for p in inspect.signature(Flags).parameters.values() if p.name not in without]
        own = list(inspect.signature(make_kind).parameters.values())[1:]

        def command(**values: Any) -> None:
            given = Flags(**{p.name: values.pop(p.name) for p in shared})
            _run(given, make_kind(given, **values))

        # The help lists an analysis's own flags after the inputs, the events and the bands.
        flags = [p.replace(kind=p.KEYWORD_ONLY) for p in (*shared[:4], *own, *shared[4:])]
        vars(command)["__signature__"] = inspect.Signature(flags)
        command.__annotations__ = {p.name: p.annotation for p in flags}
        analyze_app.command(make_kind.__name__, help=help)(command)

    return add


def _run(given: Flags, kind: "Kind") -> None:
    from bci_rt.jobs.analyse import AnalyseOptions, analyse

    source = options.source_options(
        given.labels, given.unit, given.rate, given.xdf_stream, given.reference_channel
    )
    chosen = AnalyseOptions(
        kind, given.inputs, given.out, source, given.jobs, given.scheduler, given.names, given.pool
    )
    with progress_bar(kind.title) as progress:
        notes, failure = analyse(chosen, progress)
    note(*notes)
    if failure:
        raise failure
