"""``bci-rt person``: one person's records, in a study or in the data folder."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bci_rt.cli import options, session_options
from bci_rt.cli.app import RECORDS, app
from bci_rt.cli.output import confirmed, note, print_json, print_table, progress_bar
from bci_rt.cli.study_group import (
    Age,
    Attends,
    Code,
    Diagnosis,
    Hand,
    Leg,
    Reason,
    Sex,
    Step,
    StrokeDate,
    given_details,
    print_audit_trail,
)
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, tr

if TYPE_CHECKING:
    from bci_rt.studies.holdings import Held
    from bci_rt.studies.home import Home

person_app = typer.Typer(help=tr("Add, correct, move or erase a person."), no_args_is_help=True)
app.add_typer(person_app, name="person", rich_help_panel=RECORDS)

Session = Annotated[Path, typer.Argument(metavar="SESSION", help=tr("A session's folder."))]


@person_app.command("list", help=tr("List everyone in a folder."))
def list_people(folder: options.Home, as_json: options.Json = False) -> None:
    from bci_rt.studies.people import person_in

    home = _opened(folder).snapshot()
    people = [person_in(home, home.records.code(one)) for one in home.records.people]
    if as_json:
        print_json(
            [
                {
                    "code": person.code,
                    "id": person.id,
                    **person.details.model_dump(mode="json"),
                    "prescription": person.prescription
                    and person.prescription.model_dump(mode="json"),
                    "sessions": [str(session.path) for session in person.sessions],
                    "models": list(map(str, person.models)),
                }
                for person in people
            ]
        )
        return
    rows = [
        (
            p.code,
            len(p.sessions),
            len(p.models),
            p.prescription.place(p.sessions) if p.prescription else "",
        )
        for p in people
    ]
    print_table([tr("Code"), tr("Sessions"), tr("Models"), tr("Prescription")], rows)


@person_app.command(help=tr("Add someone to a data folder, outside any study."))
def add(
    folder: options.Home,
    code: Code,
    affected_hand: Hand = None,
    stroke_date: StrokeDate = None,
    affected_leg: Leg = None,
    age: Age = None,
    sex: Sex = None,
    diagnosis: Diagnosis = None,
    attends: Attends = None,
    by: options.By = None,
) -> None:
    details = given_details(locals())
    from bci_rt.studies.participants import check_details
    from bci_rt.studies.people import add_person

    print(tr("Added {code}.", code=add_person(folder, code, check_details(None, details), by)))


@person_app.command(help=tr("Change a participant's details."))
def correct(
    folder: options.Home,
    code: Code,
    affected_hand: Hand = None,
    stroke_date: StrokeDate = None,
    affected_leg: Leg = None,
    age: Age = None,
    sex: Sex = None,
    diagnosis: Diagnosis = None,
    attends: Attends = None,
    reason: Reason = "",
    by: options.By = None,
) -> None:
    details = given_details(locals())
    from bci_rt.studies.people import correct_details

    if not details:
        raise InputError(_("There is nothing to change."), _("Give at least one detail."))
    correct_details(_opened(folder), code, details, reason, by)
    print(tr("Saved."))


@person_app.command(help=tr("Change a code. Sessions, scores, models and the arm stay theirs."))
def rename(
    folder: options.Home,
    code: Code,
    new: Annotated[str, typer.Argument(metavar="NEW", help=tr("Their new code."))],
    reason: Reason,
    by: options.By = None,
) -> None:
    from bci_rt.studies.people import rename_person

    new = rename_person(_opened(folder), code, new, reason, by)
    print(tr("{code} is now {new}.", code=code, new=new))


@person_app.command(help=tr("Join two codes of a data folder that are one person."))
def merge(
    folder: options.Home,
    code: Code,
    into: Annotated[str, typer.Argument(metavar="INTO", help=tr("The code that they keep."))],
    reason: Reason,
    by: options.By = None,
) -> None:
    from bci_rt.studies.people import merge_people

    merge_people(_opened(folder), code, into, reason, by)
    print(tr("{code} is now {new}.", code=code, new=into))


@person_app.command(help=tr("Give a session that was recorded under the wrong code to its owner."))
def reassign(
    session: Session, code: Code, reason: Reason, step: Step = None, by: options.By = None
) -> None:
    from bci_rt.studies.people import assign_session

    home, held = _located(session)
    assign_session(home, held, code, reason, by, step)
    print(tr("The session now belongs to {code}.", code=code))
    if held.heading.blinded and held.recorded_for != home.records.find(code):
        note(_("It ran under another person's allocation, so it counts only if it is accepted."))


@person_app.command(help=tr("Remove a person's entries, sessions, models and results for good."))
def erase(
    folder: options.Home,
    code: Code,
    reason: Reason,
    yes: Annotated[bool, typer.Option("--yes", help=tr("Do not ask first."))] = False,
    by: options.By = None,
) -> None:
    from bci_rt.studies.erasure import erase_person

    home = _opened(folder)
    sessions = len(home.sessions(code))
    if not yes:
        question = tr(
            "Erasing {code}, with {count} sessions, cannot be undone.", code=code, count=sessions
        )
        if not sys.stdin.isatty():
            raise InputError(question, tr("To go on, add --yes."))
        if not confirmed(tr("{question} Go on? [y/N]", question=question)):
            raise typer.Abort
    print(*map(tr, erase_person(home, code, reason, by).in_words()), sep="\n")


@person_app.command(help=tr("Write all of a person's records to one file, for another computer."))
def export(
    folder: options.Home,
    code: Code,
    out: Annotated[Path, typer.Option(metavar="FILE", help=tr("A new file."))],
    by: options.By = None,
) -> None:
    from bci_rt.studies.transfer import export_person

    with progress_bar(tr("Exporting")) as progress:
        moved = export_person(_opened(folder), code, out, by, progress)
    print(tr("Exported {code}. Sessions: {sessions}. Models: {models}.", **vars(moved)))


@person_app.command("import", help=tr("Add a person that another computer exported."))
def import_(
    folder: options.Home,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help=tr("A file that bci-rt person export wrote."))
    ],
    code: Annotated[str | None, typer.Option(metavar="NEW", help=tr("Their new code."))] = None,
    same_person: Annotated[
        bool,
        typer.Option(
            "--same-person",
            help=tr("Confirm that the file is of the same person who has that code here."),
        ),
    ] = False,
    by: options.By = None,
) -> None:
    from bci_rt.studies.people import open_home
    from bci_rt.studies.transfer import import_person

    with progress_bar(tr("Importing")) as progress:
        moved = import_person(
            open_home(folder), file, code=code, same_person=same_person, by=by, progress=progress
        )
    print(tr("Imported {code}. New sessions: {sessions}. New models: {models}.", **vars(moved)))


@person_app.command(help=tr("Set a patient's protocol, dose, device and number of sessions."))
def prescribe(
    folder: options.Home,
    code: Code,
    protocol: Annotated[str, typer.Argument(help=tr("A shipped protocol's name, or a TOML file."))],
    sessions: Annotated[int, typer.Option(help=tr("How many sessions are planned."))],
    settings: options.Set = None,
    device: session_options.Device = None,
    new_course: Annotated[
        bool, typer.Option("--new-course", help=tr("Count the sessions from now on."))
    ] = False,
    reason: Reason = "",
    by: options.By = None,
) -> None:
    from bci_rt.protocol.load import parse_settings
    from bci_rt.studies import prescription

    home, dose = _opened(folder), parse_settings(settings or ())
    protocol = str(Path(protocol).resolve()) if Path(protocol).is_file() else protocol
    made = prescription.prescribe(
        home, code, protocol, sessions, dose, device, new_course=new_course, reason=reason, by=by
    )
    print(tr(made.in_words()), tr(made.place(home.sessions(code))), sep="\n")


@person_app.command(
    help=tr("Record pain, fatigue, the reason for a stop or a note after a session.")
)
def tolerance(
    session: Session,
    pain: Annotated[int | None, typer.Option(help=tr("From 0 (none) to 10."))] = None,
    fatigue: Annotated[int | None, typer.Option(help=tr("From 0 (none) to 10."))] = None,
    stop_reason: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help=tr("Why the session was stopped or ended early.")),
    ] = None,
    remark: Annotated[
        str | None, typer.Option("--note", metavar="TEXT", help=tr("A note."))
    ] = None,
    adverse_event: Annotated[
        bool | None,
        typer.Option("--adverse/--not-adverse", help=tr("Record this as an adverse event.")),
    ] = None,
    reason: Reason = "",
    by: options.By = None,
) -> None:
    flags = locals()
    from bci_rt.studies.tolerance import Answers, read_tolerance, record_tolerance

    home, held = _located(session)
    typed = {key: flags[key] for key in Answers.model_fields if flags[key] is not None}
    record_tolerance(home, held, typed, reason, by)
    print(tr(read_tolerance(home.records, held).in_words() or _("Nothing is noted.")))


@person_app.command("note", help=tr("Note something that belongs to no session."))
def add_note(
    folder: options.Home,
    code: Code,
    text: Annotated[str, typer.Argument(metavar="TEXT", help=tr("A note."))],
    adverse: Annotated[
        bool, typer.Option("--adverse", help=tr("Record this as an adverse event."))
    ] = False,
    by: options.By = None,
) -> None:
    from bci_rt.studies import tolerance

    tolerance.add_note(_opened(folder), code, text, adverse=adverse, by=by)
    print(tr("Saved."))


@person_app.command(help=tr("Show the audit trail of a folder, or of one person."))
def log(
    folder: options.Home,
    code: Annotated[
        str | None, typer.Argument(help=tr("Show only this participant's entries."))
    ] = None,
    as_json: options.Json = False,
) -> None:
    print_audit_trail(_opened(folder), code, as_json)


def _opened(folder: Path) -> "Home":
    from bci_rt.studies.people import existing_home

    return existing_home(folder)


def _located(session: Path) -> tuple["Home", "Held"]:
    from bci_rt.studies.people import session_in_its_home

    return session_in_its_home(session)
