"""The options of the jobs that take a whole study or session."""

from typing import Literal

from bci_rt.core.messages import _, language_name, languages
from bci_rt.jobs.options.base import Options, PrintsJson, argument, option
from bci_rt.jobs.options.eeg import SessionCleaning
from bci_rt.jobs.options.shared import People, StudyFolder
from bci_rt.jobs.options.values import Folder, SessionOrStudy, Table, Text

_LANGUAGES = {code: language_name(code) for code in languages()}


class ReportOptions(Options):
    #: With ``participant``, it may also be the app's data folder.
    folder: SessionOrStudy = argument("Session or study", "A session or a study.")
    language: Literal[*_LANGUAGES] | None = option(  # type: ignore[valid-type]
        "Language", "The report's language.", choices=_LANGUAGES
    )
    sessions: bool = option(
        "Session reports too", "For a study: write each session's report again too.", False
    )
    participant: Text | None = option(
        "Only this participant", "Write only this person's printable summary.", metavar="CODE"
    )
    clinic: Text | None = option("Clinic", "The clinic's name, for that summary.", metavar="NAME")
    therapist: Text | None = option("Therapist", "Who is to sign that summary.", metavar="NAME")


class ExportOptions(Options):
    folder: SessionOrStudy = argument("Session or study", "A session or a study.")
    bids: Folder = option("BIDS folder", "The BIDS dataset's folder.", ..., metavar="OUT")
    subject: Text | None = option(
        "Participant", "Whose session it is, outside a study. Default: 01.", metavar="CODE"
    )
    visit: Text | None = option("Visit", "Its BIDS session label.")


class ImportOptions(PrintsJson):
    folder: StudyFolder
    table: Table = argument("Table of scores", "A CSV or Excel table of scores and tries.")
    dates: Literal["day-first", "month-first"] | None = option(
        "Order of dates",
        "How to read 03/04/2025.",
        choices={"day-first": _("Day first"), "month-first": _("Month first")},
    )
    replace: bool = option(
        "Replace entries", "Overwrite entries that differ from the table.", False
    )


class TableOptions(SessionCleaning, People, PrintsJson):
    not_offered = (*SessionCleaning.not_offered, "regions", "freesurfer")
    folder: StudyFolder
    slope_per: Literal["day", "session"] = option(
        "Slopes",
        "Fit slopes against days, or session numbers.",
        "day",
        choices={"day": _("Per day"), "session": _("Per session")},
    )
    out: Folder | None = option(
        "Results folder", 'By default, "outcomes" in the study. A .csv gets the table alone.'
    )
    jobs: int | None = option(
        "Recordings at once", "By default, up to 4.", None, (1, None), rare=True
    )


class SimulateOptions(Options):
    folder: StudyFolder
    people: int = option("Number of people", "How many people to simulate.", 4, (1, 100))
    out: Folder = option("Folder for the copy", "A new folder for the copy.", ...)
