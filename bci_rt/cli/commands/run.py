"""``bci-rt run``."""

from pathlib import Path
from typing import Annotated

import typer

from bci_rt.cli import options, session_options
from bci_rt.cli.app import SESSIONS, app
from bci_rt.cli.output import note
from bci_rt.core.messages import tr


@app.command(rich_help_panel=SESSIONS, help=tr("Run a session on a live stream or a recording."))
def run(
    protocol: Annotated[str, typer.Argument(help=tr("A shipped protocol's name, or a TOML file."))],
    out: Annotated[Path, typer.Option(metavar="DIR", help=tr("A new folder for the session."))],
    stream: session_options.Stream = None,
    file: session_options.File = None,
    headless: options.Headless = False,
    settings: options.Set = None,
    seed: session_options.Seed = None,
    publish: session_options.Publish = None,
    markers: session_options.Markers = None,
    commands: session_options.Commands = None,
    record: session_options.Record = None,
    triggers: session_options.Triggers = None,
    accept_restart: session_options.AcceptRestart = False,
    model: Annotated[Path | None, typer.Option(help=tr("A model from bci-rt train."))] = None,
    device: session_options.Device = None,
    port: session_options.Port = None,
    arm: session_options.Arm = False,
    override: session_options.Override = False,
    labels: options.Labels = None,
    unit: options.Unit = None,
    rate: options.Rate = None,
    xdf_stream: options.XdfStream = None,
    reference_channel: options.ReferenceChannel = None,
    language: options.Language = None,
    monitor: session_options.Monitor = None,
    photodiode: session_options.Photodiode = False,
    participant: session_options.Participant = None,
    osc: session_options.Osc = None,
    previous: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help=tr("The earlier neurofeedback session that this one continues.")
        ),
    ] = None,
) -> None:
    from bci_rt.cli import running

    with running.stoppable() as inbox:
        from bci_rt.core.settings import validate
        from bci_rt.protocol.load import load_protocol, parse_settings
        from bci_rt.runtime.request import SessionRequest
        from bci_rt.storage.recorder import check_unused
        from bci_rt.ui.display import require_display

        window = running.WindowOptions(language, monitor, photodiode)
        fields = {
            "protocol": load_protocol(protocol, parse_settings(settings or ())),
            "out": out,
            "stream": stream,
            "file": file,
            "options": options.source_options(labels, unit, rate, xdf_stream, reference_channel),
            "markers": markers or (),
            "commands": commands,
            "record": record or (),
            "triggers": triggers,
            "accept_restart": accept_restart,
            "realtime": not (file and headless and port is None and triggers is None),
            "screen": not headless,
            "seed": seed,
            "publish": publish,
            "osc": osc,
            "previous": previous,
            "model": model,
            "driver": device,
            "port": port,
            "arm": arm,
            "override": override,
        }
        request = validate(SessionRequest, fields, tr("Cannot run"))
        if not headless:
            require_display()
        if participant is not None:
            from bci_rt.studies.session import begin_from_the_command_line

            check_unused(out)
            whose, is_new = begin_from_the_command_line(participant, out, model)
            request = request.model_copy(update=whose)
            if is_new:
                note(tr("{code} is new to this data folder, and has been added.", code=participant))
        running.run_request(request, window, inbox)
