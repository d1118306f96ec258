"""``bci-rt train``, ``retrain``, ``evaluate`` and ``analyze electrodes``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bci_rt.cli import options, session_options
from bci_rt.cli.analysis_options import Inputs, Out
from bci_rt.cli.app import DEVICES, analyze_app, app
from bci_rt.cli.outcomes_output import print_frame, warn
from bci_rt.cli.output import note, print_facts, print_json, print_table, progress_bar
from bci_rt.cli.wording import said
from bci_rt.core.messages import _, tr


@app.command(
    rich_help_panel=DEVICES,
    help=tr(
        "Train a decoder on calibration sessions or recordings, and test it against chance.\n\n"
        "The classes are rest and imagery; for hand also catch, and for gait also count."
    ),
)
def train(
    protocol: Annotated[str, typer.Argument(help=tr("hand, orthosis, gait, or a TOML file."))],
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
    reference_channel: options.ReferenceChannel = None,
    as_json: options.Json = False,
    participant: session_options.Participant = None,
) -> None:
    from bci_rt.jobs.train import TrainOptions, train
    from bci_rt.protocol.load import load_protocol, parse_settings

    chosen = TrainOptions(
        inputs,
        out,
        protocol=load_protocol(protocol, parse_settings(settings or ())),
        events=options.event_classes(events),
        decoder=decoder,
        source=options.source_options(labels, unit, rate, xdf_stream, reference_channel),
        participant=participant,
        report=out.parent / f"{out.name}.report.html",
    )
    with progress_bar(tr("Training")) as progress:
        done = train(chosen, progress)
    note(_("Model: {identity}.", identity=done.model.identity.in_words()))
    _print_figures(done.model.summary(), done.notes, as_json)
    note(
        tr(
            'The model is "{out}". See what it has learnt in "{report}".',
            out=out,
            report=done.report,
        )
    )


@app.command(
    rich_help_panel=DEVICES,
    help=tr(
        "Train a model again from its stored calibration, without electrodes that have failed."
    ),
)
def retrain(
    model: Annotated[Path, typer.Argument(help=tr("A model from bci-rt train."))],
    without: Annotated[str, typer.Option(metavar="A,B", help=tr("The electrodes to leave out."))],
    inputs: Annotated[
        list[Path] | None, typer.Argument(help=tr("The calibration, if it has been moved."))
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="MODEL", help=tr("The model file to write."))
    ] = None,
    as_json: options.Json = False,
) -> None:
    from bci_rt.jobs.retrain import RetrainOptions, retrain

    with progress_bar(tr("Training")) as progress:
        done = retrain(RetrainOptions(model, without.split(","), out, inputs or ()), progress)
    _print_figures(done.model.summary(), done.notes, as_json)
    note(
        tr(
            'The model is "{out}". See what it has learnt in "{report}".',
            out=done.path,
            report=done.report,
        )
    )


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
    reference_channel: options.ReferenceChannel = None,
    as_json: options.Json = False,
) -> None:
    from bci_rt.jobs.evaluate import EvaluateOptions, evaluate

    source = options.source_options(labels, unit, rate, xdf_stream, reference_channel)
    chosen = EvaluateOptions(model, inputs, options.event_classes(events), source)
    with progress_bar(tr("Scoring")) as progress:
        figures, notes = evaluate(chosen, progress)
    _print_figures(figures, notes, as_json)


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
    reference_channel: options.ReferenceChannel = None,
) -> None:
    from bci_rt.jobs.electrodes import ElectrodeOptions, rank_electrodes
    from bci_rt.protocol.load import load_protocol, parse_settings
    from bci_rt.results.output import REPORT

    loaded = load_protocol(protocol, parse_settings(settings or ()))
    source = options.source_options(labels, unit, rate, xdf_stream, reference_channel)
    chosen = ElectrodeOptions(inputs, out, loaded, options.event_classes(events), source)
    with progress_bar(tr("Trying combinations")) as progress:
        search, advice, notes = rank_electrodes(chosen, progress)
    print_frame(search.table.drop(columns="channels").head())
    print(said(advice))
    note(*notes, tr('The report is "{out}".', out=out / REPORT))


def _print_figures(figures: dict[str, Any], notes: list[str], as_json: bool) -> None:
    """Print a model's summary or an evaluation, with notes and warnings on stderr."""
    from bci_rt.training.wording import confusion_rows, figure_lines

    if as_json:
        print_json(figures)
    else:
        print_facts(figure_lines(figures))
        header, *rows = confusion_rows(figures["trial_confusion"], tr("Trials"))
        print_table(header, rows)
    note(*notes)
    warn(figures["warnings"])
