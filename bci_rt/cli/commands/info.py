"""``bci-rt info``."""

from pathlib import Path
from typing import Annotated

import typer

from bci_rt.cli import options
from bci_rt.cli.app import SOURCES, app
from bci_rt.cli.output import note, print_json, print_table
from bci_rt.core.messages import tr


@app.command(
    rich_help_panel=SOURCES,
    help=tr("Show how a recording is read: its rate, channels, length, events and gaps."),
)
def info(
    file: Annotated[Path, typer.Argument(help=tr("A recording, or a session folder."))],
    labels: options.Labels = None,
    unit: options.Unit = None,
    rate: options.Rate = None,
    xdf_stream: options.XdfStream = None,
    reference_channel: options.ReferenceChannel = None,
    as_json: options.Json = False,
) -> None:
    from bci_rt.sources.files.open import open_recording
    from bci_rt.sources.files.summary import fact_rows, summarise

    chosen = options.source_options(labels, unit, rate, xdf_stream, reference_channel)
    if file.is_dir():
        from bci_rt.storage.inputs import open_input

        summary = summarise(open_input(file, chosen))
    else:
        summary = summarise(open_recording(file, chosen, strict=False).with_reference_column())
    if as_json:
        print_json(summary)
        return
    print_table([tr("Recording"), file.name], fact_rows(summary))
    if summary["events"]:
        print_table([tr("Event"), tr("Count")], summary["events"].items())
    note(*summary["notes"])
