"""``bci-rt doctor``."""

from pathlib import Path
from typing import Annotated

import typer

from bci_rt.cli import options
from bci_rt.cli.app import SOURCES, app
from bci_rt.cli.output import print_json
from bci_rt.cli.wording import said
from bci_rt.core.messages import tr


@app.command(
    rich_help_panel=SOURCES,
    help=tr(
        "Check this computer: liblsl, display, audio, serial permission, disk space and timer."
    ),
)
def doctor(
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help=tr("Where sessions will be saved."))
    ] = Path(),
    bundle: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help=tr("Also save a zip for a bug report, with no data in it.")
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    from bci_rt.cli.checks import run_checks

    checks = run_checks(folder)
    if bundle:
        from bci_rt.cli.bug_report import write_bundle

        write_bundle(bundle, checks)
    if as_json:
        print_json([check._asdict() for check in checks])
    else:
        for check in checks:
            print(f"{tr(check.status):<9}{tr(check.name):<9}{said(check.finding)}")
            if check.remedy:
                print(f"{'':<18}{said(check.remedy)}")
    raise typer.Exit(int(any(check.status == "failed" for check in checks)))
