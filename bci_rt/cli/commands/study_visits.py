"""``bci-rt study``: what is done at a participant's visit."""

from pathlib import Path
from typing import Annotated

import typer

from bci_rt.cli import options
from bci_rt.cli import session_options as flags
from bci_rt.cli.output import note, progress_bar
from bci_rt.cli.study_group import VISITS, Code, Folder, Reason, Step, opened, say_next, study_app
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, tr
from bci_rt.core.shell import shell_quoted


@study_app.command("next", rich_help_panel=VISITS, help=tr("Say what a participant does next."))
def next_step(folder: Folder, code: Code) -> None:
    say_next(opened(folder), code)


@study_app.command(rich_help_panel=VISITS, help=tr("Run a participant's next session."))
def run(
    folder: Folder,
    code: Code,
    step: Step = None,
    stream: flags.Stream = None,
    file: flags.File = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help=tr("Rehearse with the simulated participant."))
    ] = False,
    headless: options.Headless = False,
    exclude: Annotated[
        str, typer.Option(metavar="A,B", help=tr("Electrodes to leave out of this session."))
    ] = "",
    seed: flags.Seed = None,
    publish: flags.Publish = None,
    markers: flags.Markers = None,
    commands: flags.Commands = None,
    record: flags.Record = None,
    triggers: flags.Triggers = None,
    accept_restart: flags.AcceptRestart = False,
    device: flags.Device = None,
    port: flags.Port = None,
    arm: flags.Arm = False,
    override: flags.Override = False,
    labels: options.Labels = None,
    unit: options.Unit = None,
    rate: options.Rate = None,
    xdf_stream: options.XdfStream = None,
    reference_channel: options.ReferenceChannel = None,
    language: options.Language = None,
    monitor: flags.Monitor = None,
    photodiode: flags.Photodiode = False,
    osc: flags.Osc = None,
) -> None:
    from bci_rt.cli import running

    with running.stoppable() as inbox:
        import secrets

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
        training = tr(
            "Train one with: bci-rt study train {folder} {code}",
            folder=shell_quoted(folder),
            code=code,
        )
        if planned.protocol.control and planned.model is None:
            raise InputError(tr("{code} has no decoder yet.", code=code), training)
        person = {
            "head": planned.participant.number,
            "seed": secrets.randbits(31) if seed is None else seed,
        }
        fields = {
            **planned.request_fields(),
            "stream": stream,
            "file": file,
            "simulator": person if simulate else None,
            "options": options.source_options(labels, unit, rate, xdf_stream, reference_channel),
            "markers": markers or (),
            "commands": commands,
            "record": record or (),
            "triggers": triggers,
            "accept_restart": accept_restart,
            "realtime": bool(stream or port or triggers or not headless),
            "screen": not headless,
            "seed": seed,
            "publish": publish,
            "osc": osc,
            "driver": device,
            "port": port,
            "arm": arm,
            "override": override,
        }
        request = validate(SessionRequest, fields, tr("Cannot run"))
        if not headless:
            require_display()
        note(tr("{step} for {person}.", step=planned.step.name, person=str(planned.participant)))
        if planned.protocol.control and not arm:
            note(tr("Nothing will move: that needs --device, --port and --arm."))
        if planned.stale_model:
            note(
                tr(
                    "Their decoder is older than their latest calibration. {training}",
                    training=training,
                )
            )
        concealed = begin_session(study, planned)
        running.run_request(request.model_copy(update={"concealed": concealed}), window, inbox)
    study = opened(folder)
    for tried in study.sessions(code):
        if tried.path == planned.out and tried.remark and not tried.counts:
            note(_("This session does not count in the study: {why}.", why=tried.remark))
    say_next(study, code)


@study_app.command(
    rich_help_panel=VISITS,
    help=tr("Train a participant's decoder on their latest calibration, for their next sessions."),
)
def train(
    folder: Folder,
    code: Code,
    decoder: Annotated[
        str | None,
        typer.Option(metavar="NAME", help=tr("The decoder to train, named as in bci-rt train.")),
    ] = None,
) -> None:
    from bci_rt.jobs.train import InStudy, train_model
    from bci_rt.studies.models import latest_calibration

    study = opened(folder)
    if not (calibration := latest_calibration(study, code)):
        raise InputError(
            _("{code} has no finished calibration.", code=code), _("Run their calibration first.")
        )
    with progress_bar(tr("Training")) as progress:
        trained = train_model([calibration.path], InStudy(folder, code), progress, decoder=decoder)
    print(tr("Model: {path}", path=trained.path))
    print(tr("Report: {path}", path=trained.report))
    if not trained.model.beats_chance:
        note(tr("The model did not beat chance, so it will not arm a device. Calibrate again."))
    say_next(study, code)


@study_app.command(
    rich_help_panel=VISITS, help=tr("Give a participant a decoder that was trained elsewhere.")
)
def model(
    folder: Folder,
    code: Code,
    file: Annotated[Path, typer.Argument(metavar="MODEL", help=tr("A model from bci-rt train."))],
    same_person: Annotated[
        bool,
        typer.Option(
            "--same-person",
            help=tr("Confirm that the file is of the same person who has that code here."),
        ),
    ] = False,
) -> None:
    from bci_rt.decoding.model import load_model
    from bci_rt.studies.models import keep_model

    print(
        tr(
            "Model: {path}",
            path=keep_model(
                opened(folder), code, load_model(file), "copy of a file", same_person=same_person
            ),
        )
    )


@study_app.command(
    rich_help_panel=VISITS,
    help=tr("Let a session count although it was cut short, or its device was not armed."),
)
def accept(
    folder: Folder, code: Code, reason: Reason, step: Step = None, by: options.By = None
) -> None:
    study = opened(folder, by)
    print(tr("Accepted {name}.", name=study.accept(code, reason, step).path.name))
    say_next(study, code)


@study_app.command(
    rich_help_panel=VISITS, help=tr("Mark an activity, or an assessment kept on paper, as done.")
)
def done(
    folder: Folder,
    code: Code,
    step: Step = None,
    remark: Annotated[
        str, typer.Option("--note", metavar="TEXT", help=tr("A note for the audit trail."))
    ] = "",
) -> None:
    study = opened(folder)
    print(tr("Done: {name}.", name=study.mark_done(code, step, remark).name))
    say_next(study, code)


@study_app.command(rich_help_panel=VISITS, help=tr("Go on without a step."))
def skip(
    folder: Folder, code: Code, reason: Reason, step: Step = None, by: options.By = None
) -> None:
    study = opened(folder, by)
    print(tr("Skipped {name}.", name=study.skip(code, reason, step).name))
    say_next(study, code)


@study_app.command(
    rich_help_panel=VISITS,
    help=tr("Have a done or skipped step done again. Its sessions are kept, and no longer count."),
)
def reopen(
    folder: Folder,
    code: Code,
    step: Annotated[str, typer.Option(metavar="NAME", help=tr("A step from study status."))],
    reason: Reason,
    by: options.By = None,
) -> None:
    study = opened(folder, by)
    print(tr("Reopened {name}.", name=study.reopen(code, reason, step).name))
    say_next(study, code)
