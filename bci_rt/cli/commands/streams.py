"""``bci-rt streams``."""

from typing import Annotated

import typer

from bci_rt.cli import options
from bci_rt.cli.app import SOURCES, app
from bci_rt.cli.output import note, print_json, print_table
from bci_rt.core.messages import tr


@app.command(
    rich_help_panel=SOURCES, help=tr("List the LSL streams on this computer and its network.")
)
def streams(
    wait: Annotated[
        float, typer.Option(min=0.1, max=60, metavar="SECONDS", help=tr("How long to listen."))
    ] = 1.5,
    as_json: options.Json = False,
) -> None:
    from bci_rt.sources.lsl.discovery import advice, find_streams

    found = find_streams(wait)
    if as_json:
        print_json([stream.summary() for stream in found])
    elif found:
        header = [
            tr("Name"),
            tr("Type"),
            tr("Columns"),
            "Hz",
            tr("Format"),
            tr("Host"),
            tr("Source id"),
            tr("Use as"),
        ]
        print_table(header, (stream.row() for stream in found))
    note(*advice(found))
