"""Exporting a session or a study."""

from dataclasses import dataclass
from pathlib import Path

from bci_rt.export.bids import Exported, export_bids
from bci_rt.jobs import Progress, unwatched


@dataclass(frozen=True)
class ExportOptions:
    folder: Path
    #: The BIDS dataset's folder.
    bids: Path
    #: For a session outside any study.
    subject: str | None = None
    visit: str | None = None


def export(options: ExportOptions, progress: Progress = unwatched) -> Exported:
    return export_bids(
        options.folder,
        options.bids,
        subject=options.subject,
        visit=options.visit,
        progress=progress,
    )
