"""``bci-rt play``."""

from pathlib import Path
from typing import Annotated

import typer

from bci_rt.cli import options
from bci_rt.cli.app import SOURCES, app
from bci_rt.cli.output import note, progress_bar
from bci_rt.core.messages import tr


@app.command(
    rich_help_panel=SOURCES,
    help=tr("Publish a recording as an LSL stream, with its events on NAME-markers."),
)
def play(
    file: Annotated[Path, typer.Argument(help=tr("A recording or a session folder."))],
    name: Annotated[
        str | None,
        typer.Option(help=tr("The stream's name. Default: the file's, less its extension.")),
    ] = None,
    loop: Annotated[bool, typer.Option("--loop", help=tr("Start over at the end."))] = False,
    speed: Annotated[
        float, typer.Option(help=tr("The playing speed, as a multiple of real time."))
    ] = 1.0,
    wait: Annotated[
        float,
        typer.Option(min=0, metavar="SECONDS", help=tr("How long to wait for a first listener.")),
    ] = 5.0,
    labels: options.Labels = None,
    unit: options.Unit = None,
    rate: options.Rate = None,
    xdf_stream: options.XdfStream = None,
    reference_channel: options.ReferenceChannel = None,
) -> None:
    from bci_rt.cli.running import stoppable

    with stoppable() as inbox:
        from bci_rt.sources.lsl.play import Player, default_name
        from bci_rt.storage.inputs import open_input

        recording = open_input(
            file, options.source_options(labels, unit, rate, xdf_stream, reference_channel)
        )
        name = default_name(file) if name is None else name
        player = Player(recording, name, speed)
        note(*recording.notes)
        note(
            tr(
                'Playing stream "{name}": {count} columns at {rate_hz:g} Hz for {duration_s:.0f} '
                "s. Stop it with Ctrl+C.",
                name=name,
                count=len(recording.columns),
                rate_hz=recording.rate_hz,
                duration_s=recording.duration_s,
            )
        )
        player.await_listener(wait, lambda: inbox.stopping)
        with progress_bar(name) as progress:
            player.play(lambda: inbox.stopping, loop=loop, progress=progress)
