"""``bci-rt bridge``."""

from typing import Annotated

import typer

from bci_rt.cli import options
from bci_rt.cli.app import SOURCES, app
from bci_rt.cli.output import note, print_table
from bci_rt.core.messages import tr


@app.command(rich_help_panel=SOURCES, help=tr("Publish a BrainFlow board as an LSL stream."))
def bridge(
    board: Annotated[
        str | None,
        typer.Argument(help=tr("A BrainFlow board, such as cyton. Leave out to list them.")),
    ] = None,
    name: Annotated[
        str | None, typer.Option(help=tr("The stream's name. Default: the board's."))
    ] = None,
    port: Annotated[str | None, typer.Option(help=tr("The board's serial port."))] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help=tr("A BrainFlow input parameter. Repeatable.")
        ),
    ] = None,
    config: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TEXT",
            help=tr("A command that is sent to the board before it starts. Repeatable."),
        ),
    ] = None,
    local: Annotated[
        bool, typer.Option("--local", help=tr("Answer only this computer's searches for streams."))
    ] = False,
    labels: options.Labels = None,
    unit: options.Unit = None,
    rate: options.Rate = None,
) -> None:
    from bci_rt.cli.running import stoppable

    with stoppable() as inbox:
        from bci_rt.sources.lsl.bridge import Bridge, list_boards
        from bci_rt.sources.lsl.library import hide_from_the_network

        if local:
            hide_from_the_network()
        if board is None:
            print_table([tr("Board"), "Id", tr("EEG channels"), "Hz"], list_boards())
            return
        assignments = [*(settings or ()), *([f"serial_port={port}"] if port else ())]
        with Bridge(board, assignments, options.source_options(labels, unit, rate)) as session:
            session.configure(config or ())
            stream = session.name if name is None else name
            session.publish(stream, lambda: inbox.stopping, lambda: note(session.summary(stream)))
