"""``bci-rt`` with no command."""

from typing import Annotated

import typer

from bci_rt import __version__
from bci_rt.cli.app import app
from bci_rt.core.messages import reader, tr


@app.callback(
    invoke_without_command=True,
    help=tr("Real-time neurofeedback and BCI. With no command, opens the operator app."),
)
def root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help=tr("Print the version."))] = False,
) -> None:
    if version:
        print(f"bci-rt {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        from bci_rt.ui.display import require_display

        require_display()
        from bci_rt.ui.operator.app import run_app
        from bci_rt.ui.wording import BUTTONS

        with reader(rewordings=BUTTONS):
            raise typer.Exit(run_app())
