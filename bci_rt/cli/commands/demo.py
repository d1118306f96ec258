"""``bci-rt demo``."""

from pathlib import Path
from typing import Annotated

import typer

from bci_rt.cli import options
from bci_rt.cli.app import SESSIONS, app
from bci_rt.cli.output import note
from bci_rt.core.errors import InputError
from bci_rt.core.messages import tr


@app.command(
    rich_help_panel=SESSIONS,
    help=tr("Run a short session with a simulated participant. Nothing leaves this computer."),
)
def demo(
    protocol: Annotated[
        str, typer.Argument(help=tr("The protocol to show, such as theta, hand or gait."))
    ] = "theta",
    headless: options.Headless = False,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help=tr("A new folder for the session. By default, a temporary one.")
        ),
    ] = None,
    settings: options.Set = None,
    language: options.Language = None,
) -> None:
    from bci_rt.cli import running

    with running.stoppable() as inbox:
        from bci_rt.protocol.load import parse_settings
        from bci_rt.runtime.demo import demo_request
        from bci_rt.sources.lsl.library import confine_to_loopback
        from bci_rt.ui.display import require_display

        confine_to_loopback()
        window = running.WindowOptions(language)
        try:
            if not headless:
                require_display()
        except InputError as error:
            note(error.message, tr("The demo shows its feedback here in the terminal."))
            headless = True
        with demo_request(protocol, parse_settings(settings or ()), out, note) as request:
            running.run_request(request.model_copy(update={"screen": not headless}), window, inbox)
