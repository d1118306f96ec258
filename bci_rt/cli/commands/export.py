"""``bci-rt export``."""

from pathlib import Path
from typing import Annotated

import typer

from bci_rt.cli.app import RESULTS, app
from bci_rt.cli.output import note, progress_bar


@app.command(rich_help_panel=RESULTS)
def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A session or a study.")],
    bids: Annotated[Path, typer.Option(metavar="OUT", help="The BIDS dataset's folder.")],
    subject: Annotated[
        str | None, typer.Option(metavar="CODE", help="Whose session it is. Default: 01.")
    ] = None,
    visit: Annotated[
        str | None, typer.Option(metavar="NAME", help="Its BIDS session label.")
    ] = None,
) -> None:
    """Export a session or a study as a BIDS EEG dataset. A blinded study stays blinded."""
    from bci_rt.export.bids import export_bids

    with progress_bar("Exporting") as progress:
        files, notes = export_bids(folder, bids, subject=subject, visit=visit, progress=progress)
    for text in notes:
        note(text)
    print(f"Exported {len(files)} recording{'s' * (len(files) > 1)} to {bids}")
