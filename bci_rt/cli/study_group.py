"""The ``bci-rt study`` group, and what its commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bci_rt.cli.app import RESULTS, app
from bci_rt.core.messages import current_language, tr
from bci_rt.core.shell import shell_quoted

if TYPE_CHECKING:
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
Reason = Annotated[str, typer.Option(metavar="TEXT", help=tr("Why; it goes in the study's log."))]


def opened(folder: Path) -> "Study":
    from bci_rt.studies.study import open_study

    return open_study(folder)


def say_next(study: "Study", code: str) -> None:
    """Print the participant's next step, and the command that does it."""
    from bci_rt.protocol.fields import in_language
    from bci_rt.studies.models import needs_training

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
