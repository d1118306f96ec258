"""Flags of the commands that run a session."""

from pathlib import Path
from typing import Annotated

import typer

Stream = Annotated[str | None, typer.Option(metavar="NAME", help="An LSL stream.")]
File = Annotated[Path | None, typer.Option(help="A recording or a session.")]
Seed = Annotated[int | None, typer.Option(help="Fixes the order and timing of cues.")]
Publish = Annotated[str, typer.Option(metavar="NAME", help="The name of the result stream.")]
Markers = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="A marker stream to record; repeatable.")
]
Device = Annotated[
    str | None, typer.Option(metavar="DRIVER", help="A shipped driver's name, or a folder.")
]
Port = Annotated[
    str | None, typer.Option(help="The device's port, socket://HOST:PORT, or virtual.")
]
Arm = Annotated[bool, typer.Option("--arm", help="Let the device move.")]
Override = Annotated[
    bool,
    typer.Option(
        "--override", help="Arm although the model did not beat chance, or came from the simulator."
    ),
]
Participant = Annotated[
    str | None, typer.Option(metavar="CODE", help="The person's code, such as P01; never a name.")
]
Monitor = Annotated[int | None, typer.Option(min=1, help="Fill this monitor, counted from 1.")]
Photodiode = Annotated[
    bool, typer.Option("--photodiode", help="Flash a corner patch with each cue.")
]
