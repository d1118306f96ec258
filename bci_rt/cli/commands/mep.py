"""``bci-rt analyze mep``."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from bci_rt.cli import options
from bci_rt.cli.app import analyze_app
from bci_rt.cli.outcomes_output import print_frame, warn
from bci_rt.cli.output import note, print_json, progress_bar
from bci_rt.core.messages import _, tr

_SWEEPS, _CONTINUOUS, _STUDY = (
    tr("Sweeps in CSV, MAT or NPY"),
    tr("Continuous EMG"),
    tr("Saving to a study"),
)


def _option(help: str, panel: str, metavar: str | None = None) -> object:
    return typer.Option(help=help, rich_help_panel=panel, metavar=metavar)


@analyze_app.command(
    help=tr("Motor evoked potentials: amplitude, latency and area, with a plot of each sweep.")
)
def mep(
    inputs: Annotated[
        list[Path], typer.Argument(metavar="INPUT...", help=tr("One muscle a file."))
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help=tr("Where to write the results."))],
    rate: options.Rate = None,
    unit: options.Unit = None,
    search: Annotated[str, typer.Option(metavar="A,B", help=tr("Where to look, in ms."))] = "5,50",
    threshold: Annotated[float, typer.Option(help=tr("A response is over this many µV."))] = 50,
    keep: Annotated[int, typer.Option(help=tr("How many responses to average."))] = 20,
    mains: Annotated[
        float | None,
        typer.Option(metavar="HZ", help=tr("50, 60 or 0 for none; found if left out.")),
    ] = None,
    stimulus: Annotated[float | None, _option(tr("The pulse's time."), _SWEEPS, "SECONDS")] = None,
    variable: Annotated[
        str | None, _option(tr("Which matrix of a MAT file."), _SWEEPS, "NAME")
    ] = None,
    sweeps: Annotated[
        Literal["rows", "columns"] | None, _option(tr("Their layout; found if left out."), _SWEEPS)
    ] = None,
    event: Annotated[
        list[str] | None, _option(tr("The pulses' event."), _CONTINUOUS, "NAME")
    ] = None,
    channel: Annotated[
        str | None, _option(tr("The muscle: a name or a number."), _CONTINUOUS)
    ] = None,
    labels: options.Labels = None,
    xdf_stream: options.XdfStream = None,
    study: Annotated[
        Path | None, _option(tr("Enter the means in this study."), _STUDY, "DIR")
    ] = None,
    participant: Annotated[str | None, _option(tr("Whose they are."), _STUDY, "CODE")] = None,
    visit: Annotated[
        Literal["pre", "mid", "post"] | None, _option(tr("The visit."), _STUDY)
    ] = None,
    hemisphere: Annotated[
        Literal["affected", "unaffected"] | None, _option(tr("The one stimulated."), _STUDY)
    ] = None,
    as_json: options.Json = False,
) -> None:
    from bci_rt.analysis.mep.settings import mep_settings
    from bci_rt.jobs.meps import MepOptions, measure_meps
    from bci_rt.results.mep import study_entry, summary_table
    from bci_rt.results.mep_sweeps import SweepSource

    settings = mep_settings(search, threshold, keep, mains)
    events = tuple(name for names in options.event_classes(event).values() for name in names)
    given = options.source_options(labels, unit, rate, xdf_stream)
    source = SweepSource(given, stimulus, variable, sweeps, events, channel)
    entry = study_entry(study, participant, visit, hemisphere, len(inputs))
    with progress_bar(tr("Measuring sweeps")) as progress:
        measured, notes, failure = measure_meps(
            MepOptions(inputs, out, source, settings, entry), progress
        )
    if measured:
        warnings = [
            _("{name}: {text}", name=one.name, text=text) for one in measured for text in one.notes
        ]
        summary = summary_table(measured)
        if as_json:
            print_json({"recordings": summary.to_dict("records"), "warnings": warnings})
        else:
            print_frame(summary)
        warn(warnings)
    note(*notes)
    if failure:
        raise failure
