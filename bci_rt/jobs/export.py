"""Exporting a session or a study."""

from bci_rt.core.messages import plural
from bci_rt.export.bids import export_bids
from bci_rt.jobs import Progress, Result, unwatched
from bci_rt.jobs.options.studies import ExportOptions


def export(options: ExportOptions, progress: Progress = unwatched) -> Result:
    files, notes = export_bids(
        options.folder,
        options.bids,
        subject=options.subject,
        visit=options.visit,
        progress=progress,
    )
    line = plural(
        len(files),
        "Exported {count} recording to {folder}",
        "Exported {count} recordings to {folder}",
        folder=options.bids,
    )
    return Result(printed=[line], notes=notes)
