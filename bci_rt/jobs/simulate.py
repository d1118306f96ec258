"""Trying a study's plan on simulated people, faster than real time, in a copy of the study."""

import shutil
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from bci_rt.core.clinical_scales import SCALES_FILE
from bci_rt.core.errors import Fault, InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import NewFolder
from bci_rt.jobs import Progress, Result, unwatched
from bci_rt.jobs.options.studies import ReportOptions, SimulateOptions
from bci_rt.jobs.report import report
from bci_rt.jobs.train import InStudy, train_model
from bci_rt.runtime.request import SessionRequest
from bci_rt.runtime.session import run_session
from bci_rt.studies.models import latest_calibration, needs_training
from bci_rt.studies.plan import PLAN
from bci_rt.studies.protocol_files import copy_of
from bci_rt.studies.session import begin_session, plan_session
from bci_rt.studies.study import Study, create_study, open_study


def simulate_study(options: SimulateOptions, progress: Progress = unwatched) -> Result:
    """Run every session, and give the copy's report. It stays blinded, and has no scores."""
    study = _copy(open_study(options.folder), options.out)
    patients = study.plan.stroke or any(s.protocol.cues_a_hand for s in study.steps() if s.protocol)
    stroke = date.today() - timedelta(days=200)
    for number in range(options.people):
        details = (("left", "right")[number % 2], stroke) if patients else (None, None)
        study.enrol(study.free_code(), *details)
    waiting = {
        person.code: [step.name for step in study.steps(person.sequence) if step.protocol]
        for person in study.participants()
    }
    done, total = 0, sum(map(len, waiting.values()))
    while done < total:
        before, refusals = done, []
        for code, steps in waiting.items():
            try:
                while steps:
                    _run(study, code, steps[0], seed=done)
                    del steps[0]
                    progress(done := done + 1, total)
            except InputError as error:
                # A yoked person must wait for their donor.
                refusals.append(error)
        if done == before:
            raise refusals[0]
    result = report(ReportOptions(folder=study.folder))
    where = _('The simulated study is in "{folder}".', folder=options.out)
    return replace(result, saved=[where, *result.saved])


def _copy(original: Study, out: Path) -> Study:
    if out.exists() and (out.is_file() or any(out.iterdir())):
        raise InputError(_('"{folder}" is not empty.', folder=out), NewFolder())
    protocols = original.plan.protocols
    for name in (PLAN, SCALES_FILE, *protocols, *map(copy_of, protocols)):
        inside = (out / name).resolve().is_relative_to(out.resolve())
        if inside and (original.folder / name).is_file():
            (out / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(original.folder / name, out / name)
    return create_study(out, out / PLAN)


def _run(study: Study, code: str, step: str, seed: int) -> None:
    if needs_training(study, code) and (calibration := latest_calibration(study, code)):
        train_model([calibration.path], InStudy(study.folder, code))
    planned = plan_session(study, code, step, rehearse=True)
    request = SessionRequest(
        **planned.request_fields(),
        concealed=begin_session(study, planned),
        simulator={"head": study.participant(code).number, "seed": seed},
        realtime=False,
    )
    if (ended := run_session(request)).exit_status:
        raise Fault(ended.message)
