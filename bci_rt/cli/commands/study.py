"""``bci-rt study``: setting a study up, looking at it and ending it."""

import gc
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from bci_rt.cli import options
from bci_rt.cli.app import SETTING_UP
from bci_rt.cli.output import confirmed, note, print_json, print_table
from bci_rt.cli.study_group import (
    ENDING,
    VISITS,
    Age,
    Attends,
    Code,
    Diagnosis,
    Folder,
    Hand,
    Leg,
    Reason,
    Sex,
    StrokeDate,
    given_details,
    opened,
    print_audit_trail,
    say_next,
    study_app,
)
from bci_rt.cli.wording import said
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, capital, joined, show, tr
from bci_rt.core.shell import shell_quoted
from bci_rt.core.terms import shipped, term

Guess = Literal["real", "sham", "unsure"]


@study_app.command(
    rich_help_panel=SETTING_UP, help=tr("Make a study's folder, with a plan to edit.")
)
def new(
    folder: Folder,
    template: Annotated[
        str,
        typer.Option(
            metavar="NAME", help=tr("theta, hand, orthosis, gait, or the path of a plan.")
        ),
    ] = "theta",
) -> None:
    from bci_rt.studies.plan import PLAN
    from bci_rt.studies.study import create_study

    study = create_study(folder, template)
    print(
        tr(
            'Made "{title}". Check its plan before anyone is enrolled: {path}',
            title=shipped(study.plan.title),
            path=folder / PLAN,
        )
    )


@study_app.command(
    rich_help_panel=SETTING_UP,
    help=tr("Add a participant to a study, and allocate them to an arm."),
)
def enrol(
    folder: Folder,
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
    details, study = given_details(locals()), opened(folder)
    print(tr("Enrolled {person}.", person=str(study.enrol(code, by=by, **details))))
    say_next(study, code)


study_app.command(
    "enroll", hidden=True, help=tr("Add a participant to a study, and allocate them to an arm.")
)(enrol)


@study_app.command(rich_help_panel=SETTING_UP, help=tr("Change a participant's details."))
def correct(
    folder: Folder,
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
    correct_details(study := opened(folder), code, details, reason, by)
    print(tr("Now {person}.", person=str(study.participant(code))))


@study_app.command(
    rich_help_panel=SETTING_UP, help=tr("Show which computer enrols people, or hand that over.")
)
def allocator(
    folder: Folder,
    to: Annotated[
        str | None,
        typer.Option(
            metavar="COMPUTER", help=tr("Hand enrolment over to the computer of this name.")
        ),
    ] = None,
    here: Annotated[
        bool,
        typer.Option(
            "--here", help=tr("Take enrolment over on the computer that runs this command.")
        ),
    ] = False,
    reason: Reason = "",
    by: options.By = None,
) -> None:
    from bci_rt.core.operator import computer

    study = opened(folder)
    if here or to is not None:
        study.hand_over(computer() if to is None else to, reason, by)
    names = ", ".join(study.allocators()) or _("the first that enrols someone")
    print(
        tr(
            'The computer that enrols: {names}. This computer is "{name}".',
            names=names,
            name=computer(),
        )
    )
    if not (here or to) and study.allocators() not in ([], [computer()]):
        print(
            tr(
                "To take over: bci-rt study allocator {folder} --here --reason TEXT",
                folder=shell_quoted(folder),
            )
        )


@study_app.command(
    rich_help_panel=VISITS, help=tr("Check the plan, and show how far everyone has come.")
)
def status(
    folder: Folder,
    code: Annotated[str | None, typer.Argument(help=tr("List this participant's steps."))] = None,
    as_json: options.Json = False,
) -> None:
    # All that is read stays in use to the end, so in a large study collections only waste time.
    gc.disable()
    try:
        _print_status(folder, code, as_json)
    finally:
        gc.freeze()
        gc.enable()


def _print_status(folder: Path, code: str | None, as_json: bool) -> None:
    from bci_rt.core.remedies import CheckRecords
    from bci_rt.studies.findings import quick_findings
    from bci_rt.studies.status import overview, practice_warning, step_rows, summary

    study = opened(folder).snapshot()
    people = study.participants() if code is None else [study.participant(code)]
    findings = [
        f for f in quick_findings(study) if code is None or not f.people or people[0].id in f.people
    ]
    if findings:
        note(*(finding.text for finding in findings), CheckRecords(folder))
    if warning := practice_warning(study):
        note(warning)
    if as_json:
        print_json(summary(study, people) | {"problems": [finding.text for finding in findings]})
    elif code is not None:
        _print_rows(step_rows(study, code), str(people[0]))
        say_next(study, code)
    elif people:
        _print_rows(
            overview(study),
            joined([shipped(study.plan.title), _("(blinded)") if study.is_blinded() else ""], " "),
        )
    else:
        print(
            tr(
                "The plan is valid, and nobody is enrolled: bci-rt study enrol {folder} P01",
                folder=shell_quoted(folder),
            )
        )


@study_app.command(
    rich_help_panel=ENDING, help=tr("Record the closing questions of a blinded study.")
)
def guess(
    folder: Folder,
    code: Code,
    participant: Annotated[
        Guess | None, typer.Option(help=tr("Which feedback the participant believes they had."))
    ] = None,
    operator: Annotated[
        Guess | None,
        typer.Option(help=tr("Which feedback the operator believes the participant had.")),
    ] = None,
    strategy: Annotated[
        str, typer.Option(metavar="TEXT", help=tr("What the participant did to move the feedback."))
    ] = "",
) -> None:

    study = opened(folder)
    if not participant and (strategy or not operator):
        raise InputError(
            tr("An answer is missing."), tr("Give --participant real, sham or unsure.")
        )
    if participant:
        study.record_guess(code, "participant", participant, strategy)
    if operator:
        study.record_guess(code, "operator", operator)
    say_next(study, code)


@study_app.command(
    rich_help_panel=ENDING, help=tr("End a participant's course early. Their sessions are kept.")
)
def withdraw(folder: Folder, code: Code, reason: Reason, by: options.By = None) -> None:
    study = opened(folder, by)
    study.withdraw(code, reason)
    say_next(study, code)


@study_app.command(
    rich_help_panel=ENDING, help=tr("Reveal the arms. This is logged and cannot be undone.")
)
def unblind(
    folder: Folder,
    by: Annotated[str, typer.Option(metavar="NAME", help=tr("Who is unblinding."))],
    reason: Reason,
    code: Annotated[
        str | None, typer.Argument(help=tr("Reveal only this participant's arm."))
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help=tr("Do not ask first."))] = False,
) -> None:

    study = opened(folder)
    people = study.participants() if code is None else [study.participant(code)]
    if study.is_blinded(code) and not yes:
        unfinished = [person.code for person in people if study.next_step(person.code)]
        still = (
            tr(" Not finished yet: {unfinished}.", unfinished=", ".join(unfinished))
            if unfinished
            else ""
        )
        question = tr(
            "Unblinding {who} cannot be undone.{still}",
            who=code or _("the whole study"),
            still=still,
        )
        if not sys.stdin.isatty():
            raise InputError(question, tr("To go on, add --yes."))
        if not confirmed(tr("{question} Go on? [y/N]", question=question)):
            raise typer.Abort
    study.unblind(by, reason, code)
    print_table(
        [tr("Participant"), show(capital(term("arm")))],
        [(p.code, term(str(study.arm(p.code)))) for p in people],
    )
    print(
        tr(
            "To put the results in the reports: bci-rt report {folder} --sessions",
            folder=shell_quoted(folder),
        )
    )


@study_app.command(rich_help_panel=ENDING, help=tr("Show everything that was entered or decided."))
def log(
    folder: Folder,
    code: Annotated[
        str | None, typer.Argument(help=tr("Show only this participant's entries."))
    ] = None,
    as_json: options.Json = False,
) -> None:
    print_audit_trail(opened(folder), code, as_json)


def _print_rows(rows: list[dict[str, str]], title: str = "") -> None:
    if title:
        print(said(title))
    print_table(list(rows[0]), [list(row.values()) for row in rows])
