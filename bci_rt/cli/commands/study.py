"""``bci-rt study``: setting a study up, looking at it and ending it."""

import sys
from typing import Annotated, Literal

import typer

from bci_rt.cli import options
from bci_rt.cli.output import note, print_json, print_table
from bci_rt.cli.study_group import (
    ENDING,
    SETTING_UP,
    VISITS,
    Code,
    Folder,
    Reason,
    opened,
    say_next,
    study_app,
)

Hand = Annotated[
    str | None,
    typer.Option(metavar="left|right", help="The paretic hand, not the side of the lesion."),
]
StrokeDate = Annotated[str | None, typer.Option(metavar="DATE", help="Such as 2025-04-23.")]
Guess = Literal["real", "sham", "unsure"]


@study_app.command(rich_help_panel=SETTING_UP)
def new(
    folder: Folder,
    template: Annotated[
        str, typer.Option(metavar="NAME", help="theta, orthosis, or the path of a plan.")
    ] = "theta",
) -> None:
    """Make a study's folder, with a plan to edit."""
    from bci_rt.studies.plan import PLAN
    from bci_rt.studies.study import create_study

    study = create_study(folder, template)
    print(f'Made "{study.plan.title}". Check its plan before anyone is enrolled: {folder / PLAN}')


@study_app.command(rich_help_panel=SETTING_UP)
def enrol(
    folder: Folder, code: Code, affected_hand: Hand = None, stroke_date: StrokeDate = None
) -> None:
    """Add a participant and allocate them."""
    study = opened(folder)
    print(f"Enrolled {study.enrol(code, affected_hand, stroke_date)}.")
    say_next(study, code)


study_app.command("enroll", hidden=True)(enrol)


@study_app.command(rich_help_panel=SETTING_UP)
def correct(
    folder: Folder, code: Code, affected_hand: Hand = None, stroke_date: StrokeDate = None
) -> None:
    """Change a participant's affected hand or stroke date."""
    print(f"Now {opened(folder).correct(code, affected_hand, stroke_date)}.")


@study_app.command(rich_help_panel=VISITS)
def status(
    folder: Folder,
    code: Annotated[str | None, typer.Argument(help="List this participant's steps.")] = None,
    as_json: options.Json = False,
) -> None:
    """Check the plan, and show how far everyone has come."""
    from bci_rt.studies.status import overview, practice_warning, step_rows, summary

    study = opened(folder)
    people = study.participants() if code is None else [study.participant(code)]
    for person in people:
        for problem in study.unreadable(person.code):
            note(problem)
    if warning := practice_warning(study):
        note(warning)
    if as_json:
        print_json(summary(study, people))
    elif code is not None:
        _print_rows(step_rows(study, code), str(people[0]))
        say_next(study, code)
    elif people:
        _print_rows(overview(study), study.plan.title + " (blinded)" * study.is_blinded())
    else:
        print(f'The plan is valid, and nobody is enrolled: bci-rt study enrol "{folder}" P01')


@study_app.command(rich_help_panel=ENDING)
def guess(
    folder: Folder,
    code: Code,
    participant: Annotated[
        Guess | None, typer.Option(help="Which feedback the participant believes they had.")
    ] = None,
    operator: Annotated[Guess | None, typer.Option(help="Which the operator believes.")] = None,
    strategy: Annotated[
        str, typer.Option(metavar="TEXT", help="What the participant did to move the feedback.")
    ] = "",
) -> None:
    """Record the closing questions of a blinded study."""
    from bci_rt.core.errors import InputError

    study = opened(folder)
    if not participant and (strategy or not operator):
        raise InputError("An answer is missing.\nGive --participant real, sham or unsure.")
    if participant:
        study.record_guess(code, "participant", participant, strategy)
    if operator:
        study.record_guess(code, "operator", operator)
    say_next(study, code)


@study_app.command(rich_help_panel=ENDING)
def withdraw(folder: Folder, code: Code, reason: Reason) -> None:
    """End a participant's course early. Their sessions are kept."""
    study = opened(folder)
    study.withdraw(code, reason)
    say_next(study, code)


@study_app.command(rich_help_panel=ENDING)
def unblind(
    folder: Folder,
    by: Annotated[str, typer.Option(metavar="NAME", help="Who is unblinding.")],
    reason: Reason,
    code: Annotated[str | None, typer.Argument(help="Reveal only this participant's arm.")] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
) -> None:
    """Reveal the arms. This is logged and cannot be undone."""
    from bci_rt.core.errors import InputError

    study = opened(folder)
    people = study.participants() if code is None else [study.participant(code)]
    if study.is_blinded(code) and not yes:
        unfinished = [person.code for person in people if study.next_step(person.code)]
        still = f" Not finished yet: {', '.join(unfinished)}." if unfinished else ""
        question = f"Unblinding {code or 'the whole study'} cannot be undone.{still}"
        if not sys.stdin.isatty():
            raise InputError(f"{question}\nTo go on, add --yes.")
        typer.confirm(f"{question} Go on?", abort=True)
    study.unblind(by, reason, code)
    print_table(["Participant", "Arm"], [(p.code, study.arm(p.code)) for p in people])
    print(f'To put the results in the reports: bci-rt report "{folder}" --sessions')


@study_app.command(rich_help_panel=ENDING)
def log(folder: Folder, as_json: options.Json = False) -> None:
    """Show everything that was entered or decided."""
    from bci_rt.studies.status import history

    rows = history(opened(folder))
    if as_json:
        print_json([{name.lower(): cell for name, cell in row.items()} for row in rows])
    else:
        _print_rows(rows)


def _print_rows(rows: list[dict[str, str]], title: str = "") -> None:
    if title:
        print(title)
    print_table(list(rows[0]), [list(row.values()) for row in rows])
