"""Flags of the commands that run a session."""

from pathlib import Path
from typing import Annotated

import typer

from bci_rt.core.messages import tr

Stream = Annotated[
    str | None,
    typer.Option(metavar="NAME", help=tr("The name of the LSL stream that carries the EEG.")),
]
File = Annotated[
    Path | None,
    typer.Option(help=tr("Take the EEG from this recording or session, in place of a stream.")),
]
Seed = Annotated[
    int | None, typer.Option(help=tr("A random seed, which fixes the order and timing of cues."))
]
Publish = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help=tr("Publish the results to the network, as an LSL stream of this name."),
    ),
]
Osc = Annotated[
    str | None,
    typer.Option(
        metavar="[HOST:]PORT",
        help=tr("Also send the feedback to this address, as Open Sound Control messages."),
    ),
]
Markers = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help=tr("An LSL marker stream to record as events. Repeatable.")),
]
Commands = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help=tr("A marker stream that may also pause, resume and stop the session.")
    ),
]
Record = Annotated[
    list[str] | None,
    typer.Option(
        metavar="STREAM", help=tr("A further LSL stream to store, such as EMG. Repeatable.")
    ),
]
Triggers = Annotated[
    str | None,
    typer.Option(
        metavar="PORT",
        help=tr("The port of a trigger box, which gets a byte for each cue and decision."),
    ),
]
AcceptRestart = Annotated[
    bool,
    typer.Option("--accept-restart", help=tr("Go on if a lost stream is back under a new id.")),
]
Device = Annotated[
    str | None,
    typer.Option(
        metavar="DRIVER",
        help=tr("The device's driver: a shipped driver's name, or a driver's folder."),
    ),
]
Port = Annotated[
    str | None, typer.Option(help=tr("The device's port, socket://HOST:PORT, or virtual."))
]
Arm = Annotated[bool, typer.Option("--arm", help=tr("Arm the device, which lets it move."))]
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
Monitor = Annotated[
    int | None,
    typer.Option(min=1, help=tr("Show the participant's screen on this monitor, counted from 1.")),
]
Photodiode = Annotated[
    bool,
    typer.Option(
        "--photodiode",
        help=tr("Flash a corner of the screen with each cue, for a photodiode to time it."),
    ),
]
