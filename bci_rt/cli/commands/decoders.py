"""``bci-rt train``, ``evaluate`` and ``analyze electrodes``."""

from pathlib import Path
from typing import Annotated

import typer

from bci_rt.cli import options, session_options
from bci_rt.cli.analysis_options import Inputs, Out
from bci_rt.cli.app import DEVICES, analyze_app, app
from bci_rt.cli.decoding_io import open_inputs, print_figures, print_notes
from bci_rt.cli.outcomes_output import clear_folder, print_frame
from bci_rt.cli.output import note, progress_bar
from bci_rt.cli.wording import said
from bci_rt.core.messages import _, tr


@app.command(
    rich_help_panel=DEVICES,
    help=tr(
        "Train a decoder on calibration sessions or recordings, and test it against chance.\n\n"
        "The classes are rest and imagery, and for gait also count."
    ),
)
def train(
    protocol: Annotated[str, typer.Argument(help=tr("orthosis, gait, or a TOML file."))],
    inputs: Inputs,
    out: Annotated[Path, typer.Option(metavar="MODEL", help=tr("The model file to write."))],
    events: options.Events = None,
    decoder: Annotated[
        str | None,
        typer.Option(metavar="NAME", help=tr("ensemble (the default), csp, fbcsp or tangent.")),
    ] = None,
    settings: options.Set = None,
    labels: options.Labels = None,
    unit: options.Unit = None,
    rate: options.Rate = None,
    xdf_stream: options.XdfStream = None,
    as_json: options.Json = False,
    participant: session_options.Participant = None,
) -> None:
    from bci_rt.decoding import archive
    from bci_rt.decoding.model import save_model
    from bci_rt.protocol.load import load_protocol, parse_settings
    from bci_rt.studies.participants import check_code
    from bci_rt.training import train as training

    loaded = load_protocol(protocol, parse_settings(settings or ()))
    classes = options.event_classes(events)
    code = None if participant is None else check_code(participant)
    archive.check_destination(out)
    recordings = open_inputs(inputs, options.source_options(labels, unit, rate, xdf_stream))
    with progress_bar(tr("Training")) as progress:
        model = training.train(
            loaded, recordings, classes, decoder=decoder, progress=progress, participant=code
        )
    if kept := save_model(model, out):
        note(tr('The earlier model is now "{kept}".', kept=kept))
    note(_("Model: {identity}.", identity=model.identity.in_words()))
    print_figures(model.summary(), recordings, as_json)

    from bci_rt.reports.model import write_model_report

    write_model_report(model, report := out.with_name(f"{out.name}.report.html"))
    note(tr('The model is "{out}". See what it has learnt in "{report}".', out=out, report=report))


@app.command(
    rich_help_panel=DEVICES,
    help=tr(
        "Score a model on other recordings, as a live run would.\n\nWithout --event, the classes "
        "have the event names that the model was trained on."
    ),
)
def evaluate(
    model: Annotated[Path, typer.Argument(help=tr("A model from bci-rt train."))],
    inputs: Inputs,
    events: options.Events = None,
    labels: options.Labels = None,
    unit: options.Unit = None,
    rate: options.Rate = None,
    xdf_stream: options.XdfStream = None,
    as_json: options.Json = False,
) -> None:
    from bci_rt.decoding.model import load_model
    from bci_rt.training import evaluation

    loaded, classes = load_model(model), options.event_classes(events)
    recordings = open_inputs(inputs, options.source_options(labels, unit, rate, xdf_stream))
    with progress_bar(tr("Scoring")) as progress:
        figures = evaluation.evaluate(loaded, recordings, classes, progress=progress)
    print_figures(figures, recordings, as_json)


@analyze_app.command(
    help=tr("Rank the combinations of electrode rows for one person's attention index.")
)
def electrodes(
    inputs: Inputs,
    out: Out,
    events: options.Events = None,
    protocol: Annotated[str, typer.Option(help=tr("Whose channels and attention chain."))] = "gait",
    settings: options.Set = None,
    labels: options.Labels = None,
    unit: options.Unit = None,
    rate: options.Rate = None,
    xdf_stream: options.XdfStream = None,
) -> None:
    from bci_rt.analysis.electrodes import search_electrodes
    from bci_rt.analysis.results import REPORT, check_out
    from bci_rt.protocol.load import load_protocol, parse_settings
    from bci_rt.reports.analyses.electrodes import advice, write_electrodes

    loaded = load_protocol(protocol, parse_settings(settings or ()))
    classes = options.event_classes(events)
    check_out(out)
    recordings = open_inputs(inputs, options.source_options(labels, unit, rate, xdf_stream))
    with progress_bar(tr("Trying combinations")) as progress:
        search = search_electrodes(loaded, recordings, classes, progress)
    clear_folder(out)
    write_electrodes(search, out)
    print_frame(search.table.drop(columns="channels").head())
    print(said(advice(search)))
    print_notes(recordings, search.notes)
    note(tr('The report is "{out}".', out=out / REPORT))
