"""``bci-rt replay`` and ``bci-rt repair``."""

from pathlib import Path
from typing import Annotated

import typer

from bci_rt.cli import options
from bci_rt.cli.app import SESSIONS, app
from bci_rt.cli.output import note
from bci_rt.core.errors import Fault

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A session folder.")]


@app.command(rich_help_panel=SESSIONS)
def replay(
    folder: Folder,
    verify: Annotated[
        bool, typer.Option("--verify", help="Recompute every tick and command, and compare.")
    ] = False,
    speed: Annotated[float, typer.Option(min=0.1, max=1000, help="Times real time.")] = 1.0,
    headless: options.Headless = False,
    language: options.Language = None,
) -> None:
    """Show a session again, or check it against its raw samples."""
    if verify:
        from bci_rt.runtime.replay import verify as verify_session

        verdict = verify_session(folder)
        if verdict.differences:
            raise Fault("\n".join([f'"{folder}" does not verify.', *verdict.differences]))
        print(f"Verified: all {verdict.ticks} ticks, and every event and command, agree.")
    else:
        from bci_rt.cli import running

        running.show_again(folder, speed, None if headless else running.WindowOptions(language))


@app.command(rich_help_panel=SESSIONS)
def repair(folder: Folder) -> None:
    """Make a killed session whole, keeping its original files."""
    from bci_rt.reports.session.report import write_session_report
    from bci_rt.runtime.repair import repair as repair_session

    repaired = repair_session(folder)
    if repaired.originals is None:
        print(f"The session is whole, with {repaired.seconds:.2f} s of signal. Nothing changed.")
        return
    if repaired.damage:
        note(f"{repaired.damage} What follows that is only in the original.")
    write_session_report(folder)
    print(
        f"Repaired: {repaired.seconds:.2f} s of signal. The originals are in {repaired.originals}"
    )
