"""The ``bci-rt study`` group, and what its commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bci_rt.cli.app import RESULTS, app

if TYPE_CHECKING:
    from bci_rt.studies.study import Study

SETTING_UP = "Setting up"
VISITS = "Visits"
ENDING = "Ending"
_DEVICE_FLAGS = " --device DRIVER --port PORT --arm"

study_app = typer.Typer(help="Run a study: participants, visits, blinding.", no_args_is_help=True)
app.add_typer(study_app, name="study", rich_help_panel=RESULTS)

Folder = Annotated[Path, typer.Argument(metavar="STUDY", help="The study's folder.")]
Code = Annotated[str, typer.Argument(metavar="CODE", help="The participant's code.")]
Step = Annotated[
    str | None, typer.Option(metavar="NAME", help="A step from study status; by default the next.")
]
Reason = Annotated[str, typer.Option(metavar="TEXT", help="Why; it goes in the study's log.")]


def opened(folder: Path) -> "Study":
    from bci_rt.studies.study import open_study

    return open_study(folder)


def say_next(study: "Study", code: str) -> None:
    """Print the participant's next step, and the command that does it."""
    from bci_rt.protocol.fields import in_language
    from bci_rt.studies.models import needs_training

    person, following = study.participant(code), study.next_step(code)
    if following is None:
        print(f"{person.code} has {'withdrawn' if person.withdrawn else 'finished every step'}.")
        return
    step, who = following.step, f'"{study.folder}" {person.code}'
    print(f"Next for {person.code}: {step.name} ({in_language(step.title, 'en')})")
    moves = bool(step.protocol and step.protocol.control)
    if moves and needs_training(study, code):
        print(f"  First train their decoder: bci-rt study train {who}")
    commands = {
        "session": f"Run it: bci-rt study run {who} --stream NAME" + _DEVICE_FLAGS * moves,
        "clinical": f"Enter the scores: bci-rt outcomes enter {who} {step.clinical} ...",
        "activity": f"Once it is over: bci-rt study done {who}",
        "guess": f"Record the answers: bci-rt study guess {who} --participant ... --operator ...",
    }
    print(f"  {commands[step.kind]}")
    if following.state == "interrupted" and not following.practised:
        print(f"  Or let the last try count: bci-rt study accept {who} --reason TEXT")
