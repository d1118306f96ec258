"""``bci-rt report``."""

from pathlib import Path
from typing import Annotated

import typer

from bci_rt.cli import options
from bci_rt.cli.app import RESULTS, app
from bci_rt.cli.output import note, progress_bar
from bci_rt.core.messages import languages, tr


@app.command(rich_help_panel=RESULTS, help=tr("Write report.html for a session or a whole study."))
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help=tr("A session or a study."))],
    sessions: Annotated[
        bool,
        typer.Option("--sessions", help=tr("For a study: write each session's report again too.")),
    ] = False,
    language: Annotated[
        str | None, typer.Option(metavar="|".join(languages()), help=tr("The report's language."))
    ] = None,
    participant: Annotated[
        str | None,
        typer.Option(metavar="CODE", help=tr("Write only this person's printable summary.")),
    ] = None,
) -> None:
    from bci_rt.jobs.report import ReportOptions, report

    options.check_language(language)
    with progress_bar(tr("Reading sessions")) as progress:
        path, problems = report(ReportOptions(folder, sessions, language, participant), progress)
    note(*problems)
    print(path)
