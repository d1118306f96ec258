"""``bci-rt export``."""

from pathlib import Path
from typing import Annotated

import typer

from bci_rt.cli.app import RESULTS, app
from bci_rt.cli.output import note, progress_bar
from bci_rt.cli.wording import said
from bci_rt.core.messages import plural, tr


@app.command(
    rich_help_panel=RESULTS,
    help=tr("Export a session or a study as a BIDS EEG dataset. A blinded study stays blinded."),
)
def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help=tr("A session or a study."))],
    bids: Annotated[Path, typer.Option(metavar="OUT", help=tr("The BIDS dataset's folder."))],
    subject: Annotated[
        str | None, typer.Option(metavar="CODE", help=tr("Whose session it is. Default: 01."))
    ] = None,
    visit: Annotated[
        str | None, typer.Option(metavar="NAME", help=tr("Its BIDS session label."))
    ] = None,
) -> None:
    from bci_rt.jobs.export import ExportOptions, export

    with progress_bar(tr("Exporting")) as progress:
        files, notes = export(ExportOptions(folder, bids, subject, visit), progress)
    note(*notes)
    print(
        said(
            plural(
                len(files),
                "Exported {count} recording to {folder}",
                "Exported {count} recordings to {folder}",
                folder=bids,
            )
        )
    )
