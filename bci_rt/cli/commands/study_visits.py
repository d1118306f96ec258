"""``bci-rt study``: what is done at a participant's visit."""

from pathlib import Path
from typing import Annotated

import typer

from bci_rt.cli import options
from bci_rt.cli import session_options as flags
from bci_rt.cli.output import note, progress_bar
from bci_rt.cli.study_group import VISITS, Code, Folder, Reason, Step, opened, say_next, study_app
from bci_rt.core.messages import _


@study_app.command("next", rich_help_panel=VISITS)
def next_step(folder: Folder, code: Code) -> None:
    """Say what a participant does next."""
    say_next(opened(folder), code)


@study_app.command(rich_help_panel=VISITS)
def run(
    folder: Folder,
    code: Code,
    step: Step = None,
    stream: flags.Stream = None,
    file: flags.File = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Rehearse with the simulated participant.")
    ] = False,
    headless: options.Headless = False,
    exclude: Annotated[
        str, typer.Option(metavar="A,B", help="Electrodes to leave out of this session.")
    ] = "",
    seed: flags.Seed = None,
    publish: flags.Publish = "bci-rt",
    markers: flags.Markers = None,
    device: flags.Device = None,
    port: flags.Port = None,
    arm: flags.Arm = False,
    override: flags.Override = False,
    labels: options.Labels = None,
    unit: options.Unit = None,
    rate: options.Rate = None,
    xdf_stream: options.XdfStream = None,
    language: options.Language = None,
    monitor: flags.Monitor = None,
    photodiode: flags.Photodiode = False,
) -> None:
    """Run a participant's next session."""
    from bci_rt.cli import running

    with running.stoppable() as inbox:
        import secrets

        from bci_rt.core.errors import InputError
        from bci_rt.core.settings import validate
        from bci_rt.runtime.request import SessionRequest
        from bci_rt.studies.session import begin_session, plan_session
        from bci_rt.studies.study import Study
        from bci_rt.ui.display import require_display

        study, window = opened(folder), running.WindowOptions(language, monitor, photodiode)
        if not (simulate or port == "virtual"):
            study = Study(study.folder, in_earnest=True)
        left_out = [name for name in exclude.split(",") if name]
        rehearse = simulate or study.is_rehearsal()
        planned = plan_session(study, code, step, exclude=left_out, rehearse=rehearse)
        training = f'Train one with: bci-rt study train "{folder}" {code}'
        if planned.protocol.control and planned.model is None:
            raise InputError(f"{code} has no decoder yet.\n{training}")
        person = {
            "head": planned.participant.number,
            "seed": secrets.randbits(31) if seed is None else seed,
        }
        fields = {
            "protocol": planned.protocol,
            "out": planned.out,
            "tags": planned.tags,
            "model": planned.model,
            "stream": stream,
            "file": file,
            "simulator": person if simulate else None,
            "options": options.source_options(labels, unit, rate, xdf_stream),
            "markers": markers or (),
            "realtime": bool(stream or port or not headless),
            "screen": not headless,
            "seed": seed,
            "publish": publish,
            "driver": device,
            "port": port,
            "arm": arm,
            "override": override,
        }
        request = validate(SessionRequest, fields, "Cannot run")
        if not headless:
            require_display()
        note(f"{planned.step.name} for {planned.participant}.")
        if planned.protocol.control and not arm:
            note("Nothing will move: that needs --device, --port and --arm.")
        if planned.stale_model:
            note(f"Their decoder is older than their latest calibration. {training}")
        concealed = begin_session(study, planned)
        running.run_request(request.model_copy(update={"concealed": concealed}), window, inbox)
    study = opened(folder)
    for tried in study.sessions(code):
        if tried.path == planned.out and tried.remark and not tried.counts:
            note(_("This session does not count in the study: {why}.", why=tried.remark))
    say_next(study, code)


@study_app.command(rich_help_panel=VISITS)
def train(
    folder: Folder,
    code: Code,
    decoder: Annotated[
        str | None, typer.Option(metavar="NAME", help="As for bci-rt train.")
    ] = None,
) -> None:
    """Train a participant's decoder on their latest calibration, for their next sessions."""
    from bci_rt.reports.model import write_model_report
    from bci_rt.studies.models import train_model

    study = opened(folder)
    with progress_bar("Training") as progress:
        model, path = train_model(study, code, decoder, progress)
    write_model_report(model, path.with_suffix(".html"))
    print(f"Model: {path}\nReport: {path.with_suffix('.html')}")
    if not model.beats_chance:
        note("The model did not beat chance, so it will not arm a device. Calibrate again.")
    say_next(study, code)


@study_app.command(rich_help_panel=VISITS)
def model(
    folder: Folder,
    code: Code,
    file: Annotated[Path, typer.Argument(metavar="MODEL", help="A model from bci-rt train.")],
) -> None:
    """Give a participant a decoder that was trained elsewhere."""
    from bci_rt.decoding.model import load_model
    from bci_rt.studies.models import keep_model

    print(f"Model: {keep_model(opened(folder), code, load_model(file), f'copy of {file.name}')}")


@study_app.command(rich_help_panel=VISITS)
def accept(folder: Folder, code: Code, reason: Reason, step: Step = None) -> None:
    """Let a session count although it was cut short, or its device was not armed."""
    study = opened(folder)
    print(f"Accepted {study.accept(code, reason, step).path.name}.")
    say_next(study, code)


@study_app.command(rich_help_panel=VISITS)
def done(
    folder: Folder,
    code: Code,
    step: Step = None,
    remark: Annotated[str, typer.Option("--note", metavar="TEXT", help="For the log.")] = "",
) -> None:
    """Mark an activity, or an assessment kept on paper, as done."""
    study = opened(folder)
    print(f"Done: {study.mark_done(code, step, remark).name}.")
    say_next(study, code)


@study_app.command(rich_help_panel=VISITS)
def skip(folder: Folder, code: Code, reason: Reason, step: Step = None) -> None:
    """Go on without a step."""
    study = opened(folder)
    print(f"Skipped {study.skip(code, reason, step).name}.")
    say_next(study, code)


@study_app.command(rich_help_panel=VISITS)
def reopen(
    folder: Folder,
    code: Code,
    step: Annotated[str, typer.Option(metavar="NAME", help="A step from study status.")],
    reason: Reason,
) -> None:
    """Have a done or skipped step done again. Its sessions are kept, and no longer count."""
    study = opened(folder)
    print(f"Reopened {study.reopen(code, reason, step).name}.")
    say_next(study, code)
