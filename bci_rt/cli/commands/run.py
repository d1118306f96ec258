"""``bci-rt run``."""

from pathlib import Path
from typing import Annotated

import typer

from bci_rt.cli import options
from bci_rt.cli.app import SESSIONS, app


@app.command(rich_help_panel=SESSIONS)
def run(
    protocol: Annotated[str, typer.Argument(help="A shipped protocol's name, or a TOML file.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder for the session.")],
    stream: Annotated[str | None, typer.Option(metavar="NAME", help="An LSL stream.")] = None,
    file: Annotated[Path | None, typer.Option(help="A recording or a session.")] = None,
    headless: options.Headless = False,
    settings: options.Set = None,
    seed: Annotated[int | None, typer.Option(help="Fixes the order and timing of cues.")] = None,
    publish: Annotated[
        str, typer.Option(metavar="NAME", help="The name of the result stream.")
    ] = "bci-rt",
    markers: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A marker stream to record; repeatable."),
    ] = None,
    model: Annotated[Path | None, typer.Option(help="A model from bci-rt train.")] = None,
    device: Annotated[
        str | None, typer.Option(metavar="DRIVER", help="A shipped driver's name, or a folder.")
    ] = None,
    port: Annotated[
        str | None, typer.Option(help="The device's port, socket://HOST:PORT, or virtual.")
    ] = None,
    arm: Annotated[bool, typer.Option("--arm", help="Let the device move.")] = False,
    override: Annotated[
        bool, typer.Option("--override", help="Arm although the model did not beat chance.")
    ] = False,
    labels: options.Labels = None,
    unit: options.Unit = None,
    rate: options.Rate = None,
    xdf_stream: options.XdfStream = None,
    language: options.Language = None,
    monitor: Annotated[
        int | None, typer.Option(min=1, help="Fill this monitor, counted from 1.")
    ] = None,
    photodiode: Annotated[
        bool, typer.Option("--photodiode", help="Flash a corner patch with each cue.")
    ] = False,
) -> None:
    """Run a session on a live stream or a recording."""
    from bci_rt.cli import running

    with running.stoppable() as inbox:
        from bci_rt.core.settings import validate
        from bci_rt.protocol.load import load_protocol, parse_settings
        from bci_rt.runtime.request import SessionRequest

        window = running.WindowOptions(language, monitor, photodiode)
        fields = {
            "protocol": load_protocol(protocol, parse_settings(settings or ())),
            "out": out,
            "stream": stream,
            "file": file,
            "options": options.source_options(labels, unit, rate, xdf_stream),
            "markers": markers or (),
            "realtime": not (file and headless and port is None),
            "screen": not headless,
            "seed": seed,
            "publish": publish,
            "model": model,
            "driver": device,
            "port": port,
            "arm": arm,
            "override": override,
        }
        request = validate(SessionRequest, fields, "Cannot run")
        if not headless:
            running.require_window()
        running.run_request(request, window, inbox)
