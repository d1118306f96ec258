"""``bci-rt replay`` and ``bci-rt repair``."""

from pathlib import Path
from typing import Annotated

import typer

from bci_rt.cli import options
from bci_rt.cli.app import SESSIONS, app
from bci_rt.cli.output import note
from bci_rt.core.errors import Fault
from bci_rt.core.messages import joined, tr

Folder = Annotated[Path, typer.Argument(metavar="DIR", help=tr("A session folder."))]


@app.command(rich_help_panel=SESSIONS, help=tr("Show a session again, or check that it is intact."))
def replay(
    folder: Folder,
    verify: Annotated[
        bool,
        typer.Option(
            "--verify",
            help=tr("Check the session's files, and compute its results again if possible."),
        ),
    ] = False,
    speed: Annotated[
        float,
        typer.Option(min=0.1, max=1000, help=tr("The playing speed, as a multiple of real time.")),
    ] = 1.0,
    headless: options.Headless = False,
    language: options.Language = None,
) -> None:
    if verify:
        from bci_rt.runtime.replay.recompute import verify as verify_session

        result = verify_session(folder)
        if result.differences:
            raise Fault(
                joined([tr('"{folder}" does not verify.', folder=folder), *result.differences])
            )
        print(tr("Verified: the recording and its {ticks} ticks are intact.", ticks=result.ticks))
        if result.recomputed:
            print(tr("Recomputed from the raw samples, every tick, event and command agrees."))
        else:
            print(tr("It was not recomputed, since another revision of the engine made it."))
    else:
        from bci_rt.cli import running

        running.show_again(folder, speed, None if headless else running.WindowOptions(language))


@app.command(
    rich_help_panel=SESSIONS,
    help=tr("Repair a session that a crash left unfinished, keeping its original files."),
)
def repair(folder: Folder) -> None:
    from bci_rt.jobs.report import write_report
    from bci_rt.runtime.replay.repair import repair as repair_session

    repaired = repair_session(folder)
    if repaired.originals is None:
        print(
            tr(
                "The session is whole, with {seconds:.2f} s of signal. Nothing changed.",
                seconds=repaired.seconds,
            )
        )
        return
    if repaired.damage:
        note(repaired.damage)
    write_report(folder)
    print(
        tr(
            "Repaired: {seconds:.2f} s of signal. The originals are in {originals}",
            seconds=repaired.seconds,
            originals=repaired.originals,
        )
    )
