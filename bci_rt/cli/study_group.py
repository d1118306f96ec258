"""The ``bci-rt study`` group, and what its commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bci_rt.cli.app import RESULTS, app
from bci_rt.cli.output import print_json, print_table
from bci_rt.core.messages import current_language, tr
from bci_rt.core.shell import shell_quoted

if TYPE_CHECKING:
    from bci_rt.studies.home import Home
    from bci_rt.studies.study import Study

VISITS = tr("Visits")
ENDING = tr("Ending a course")
_DEVICE_FLAGS = " --device DRIVER --port PORT --arm"

study_app = typer.Typer(
    help=tr("Run a study: participants, visits, blinding."), no_args_is_help=True
)
app.add_typer(study_app, name="study", rich_help_panel=RESULTS)

Folder = Annotated[Path, typer.Argument(metavar="STUDY", help=tr("The study's folder."))]
Code = Annotated[str, typer.Argument(metavar="CODE", help=tr("The participant's code."))]
Step = Annotated[
    str | None,
    typer.Option(metavar="NAME", help=tr("A step from study status; by default the next.")),
]
Reason = Annotated[
    str, typer.Option(metavar="TEXT", help=tr("The reason, which goes in the audit trail."))
]
Hand = Annotated[
    str | None,
    typer.Option(metavar="left|right", help=tr("The paretic hand, not the side of the lesion.")),
]
Leg = Annotated[str | None, typer.Option(metavar="left|right|both", help=tr("The paretic leg."))]
Attends = Annotated[
    str | None,
    typer.Option(
        metavar="left|right",
        help=tr("For a participant with neglect, move the screen's content to this side."),
    ),
]
StrokeDate = Annotated[
    str | None, typer.Option(metavar="DATE", help=tr("The date of the stroke, such as 2025-04-23."))
]
Age = Annotated[int | None, typer.Option(metavar="YEARS", help=tr("The participant's age."))]
Sex = Annotated[
    str | None, typer.Option(metavar="female|male|other", help=tr("The participant's sex."))
]
Diagnosis = Annotated[
    str | None, typer.Option(metavar="TEXT", help=tr("The participant's diagnosis."))
]


def given_details(flags: dict[str, Any]) -> dict[str, Any]:
    """Those of a command's ``flags`` that are a person's details, and were typed."""
    from bci_rt.studies.participants import Details

    return {key: flags[key] for key in Details.model_fields if flags.get(key) is not None}


def opened(folder: Path, by: str | None = None) -> "Study":
    """``by`` is named as the author of whatever the command goes on to enter."""
    from bci_rt.studies.study import open_study

    study = open_study(folder)
    study.log.author = by
    return study


def print_audit_trail(home: "Home", code: str | None, as_json: bool) -> None:
    from bci_rt.studies.status import audit_table, history

    if as_json:
        print_json(audit_table(home, code))
    elif rows := history(home, code):
        # A line that is too long is not folded in a pipe, where a script may be reading it.
        print_table(list(rows[0]), [list(row.values()) for row in rows], piped_width=2000)


def say_next(study: "Study", code: str) -> None:
    """Print the participant's next step, and the command that does it."""
    from bci_rt.protocol.fields import in_language
    from bci_rt.studies.models import needs_training

    study = study.snapshot()
    person, following = study.participant(code), study.next_step(code)
    if following is None:
        print(
            tr("{code} has withdrawn.", code=person.code)
            if person.withdrawn
            else tr("{code} has finished every step.", code=person.code)
        )
        return
    step, who = following.step, f"{shell_quoted(study.folder)} {person.code}"
    print(
        tr(
            "Next for {code}: {name} ({title})",
            code=person.code,
            name=step.name,
            title=in_language(step.title, current_language()),
        )
    )
    moves = bool(step.protocol and step.protocol.control)
    if moves and needs_training(study, code):
        print(tr("  First train their decoder: bci-rt study train {who}", who=who))
    commands = {
        "session": tr("Run it: bci-rt study run {who} --stream NAME", who=who)
        + (_DEVICE_FLAGS if moves else ""),
        "clinical": tr(
            "Enter the scores: bci-rt outcomes enter {who} {clinical} ...",
            who=who,
            clinical=step.clinical,
        ),
        "activity": tr("Once it is over: bci-rt study done {who}", who=who),
        "guess": tr(
            "Record the answers: bci-rt study guess {who} --participant ... --operator ...", who=who
        ),
    }
    print(f"  {commands[step.kind]}")
    if following.state == "interrupted" and not following.practised:
        print(tr("  Or let the last try count: bci-rt study accept {who} --reason TEXT", who=who))
