"""``bci-rt report``."""

from pathlib import Path
from typing import Annotated

import typer

from bci_rt.cli.app import RESULTS, app
from bci_rt.cli.output import note, progress_bar
from bci_rt.core.messages import tr


@app.command(rich_help_panel=RESULTS, help=tr("Write report.html for a session or a whole study."))
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help=tr("A session or a study."))],
    sessions: Annotated[
        bool,
        typer.Option("--sessions", help=tr("For a study: write each session's report again too.")),
    ] = False,
) -> None:
    from bci_rt.core.errors import InputError
    from bci_rt.storage.session import is_session
    from bci_rt.studies.study import is_study

    if is_session(folder):
        from bci_rt.reports.session.report import write_session_report

        print(write_session_report(folder))
        return
    if not is_study(folder):
        raise InputError(
            f'"{folder}" is neither a session nor a study.\n'
            "Give a folder that holds session.json or study.toml."
        )
    from bci_rt.reports.study.report import rewrite_session_reports, write_study_report

    if sessions:
        with progress_bar("Writing session reports") as progress:
            problems = rewrite_session_reports(folder, progress)
        for problem in problems:
            note(problem)
    with progress_bar("Reading sessions") as progress:
        path = write_study_report(folder, progress)
    print(path)
