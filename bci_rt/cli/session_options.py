"""Flags of the commands that run a session."""

from pathlib import Path
from typing import Annotated

import typer

from bci_rt.core.messages import tr

Stream = Annotated[str | None, typer.Option(metavar="NAME", help=tr("An LSL stream."))]
File = Annotated[Path | None, typer.Option(help=tr("A recording or a session."))]
Seed = Annotated[int | None, typer.Option(help=tr("Fixes the order and timing of cues."))]
Publish = Annotated[
    str | None,
    typer.Option(metavar="NAME", help=tr("Publish the results to the network, under this name.")),
]
Osc = Annotated[
    str | None,
    typer.Option(metavar="[HOST:]PORT", help=tr("Also send the feedback there, as OSC.")),
]
Markers = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help=tr("A marker stream to record; repeatable.")),
]
Commands = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help=tr("A marker stream that may also pause, resume and stop the session.")
    ),
]
Record = Annotated[
    list[str] | None,
    typer.Option(metavar="STREAM", help=tr("A further stream to store, such as EMG; repeatable.")),
]
Triggers = Annotated[
    str | None,
    typer.Option(metavar="PORT", help=tr("Send a byte there for each cue and decision.")),
]
AcceptRestart = Annotated[
    bool,
    typer.Option("--accept-restart", help=tr("Go on if a lost stream is back under a new id.")),
]
Device = Annotated[
    str | None, typer.Option(metavar="DRIVER", help=tr("A shipped driver's name, or a folder."))
]
Port = Annotated[
    str | None, typer.Option(help=tr("The device's port, socket://HOST:PORT, or virtual."))
]
Arm = Annotated[bool, typer.Option("--arm", help=tr("Let the device move."))]
Override = Annotated[
    bool,
    typer.Option(
        "--override",
        help=tr("Arm although the model did not beat chance, or came from the simulator."),
    ),
]
Participant = Annotated[
    str | None,
    typer.Option(metavar="CODE", help=tr("The person's code, such as P01; never a name.")),
]
Monitor = Annotated[int | None, typer.Option(min=1, help=tr("Fill this monitor, counted from 1."))]
Photodiode = Annotated[
    bool, typer.Option("--photodiode", help=tr("Flash a corner patch with each cue."))
]
