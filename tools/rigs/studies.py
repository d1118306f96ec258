"""Small studies, run with the simulated participant faster than real time."""

import html
import re

from bci_rt.core.seal import unseal
from bci_rt.engine.messages import Command
from bci_rt.jobs import train
from bci_rt.runtime.inbox import Inbox
from bci_rt.runtime.request import SessionRequest
from bci_rt.runtime.session import run_session
from bci_rt.studies.models import latest_calibration
from bci_rt.studies.session import begin_session, plan_session
from bci_rt.studies.study import create_study

SMALL_CAP = {"labels": ("F3", "Fz", "F4", "Cz"), "rate_hz": 128.0}
THETA_PLAN = """
title = "Small course"

[allocation]
arms = {arms}
block_sizes = [{block}]
placebo_bands = [[16, 18], [14, 16]]

[settings.theta]
baseline.seconds = {rest}
closing.seconds = {rest}
blocks = {{ count = 2, seconds = {seconds}, break_seconds = 1, demonstration_seconds = 0 }}

[[visits]]
name = "training"
repeat = {repeat}
protocols = ["theta"]
"""
#: All that a blinded study's table may hold of a session.
SAME_IN_EVERY_ARM = {"interrupted", "lost_s", "untrusted_percent", "difficulty_changes"}


def study_from(folder, plan, seed=1):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "study.toml").write_text(plan, encoding="utf-8")
    return create_study(folder, folder / "study.toml", seed=seed)


def theta_study(folder, arms=("real", "placebo", "yoked"), repeat=2, rest=4, seconds=4, seed=1):
    plan = THETA_PLAN.format(
        arms=list(arms), block=len(arms), repeat=repeat, rest=rest, seconds=seconds
    )
    return study_from(folder, plan, seed)


def code_by_arm(study, people):
    """Enrol people, and look behind the seal for one of each arm."""
    for _ in range(people):
        study.enrol(study.free_code())
    records = study.records
    return {unseal(entry.sealed): records.code(one) for one, entry in records.people.items()}


def run_next(study, code, *, abort=False, send=None, **person):
    """Run the participant's next session, and give its folder."""
    planned, inbox = plan_session(study, code, rehearse=True), Inbox()
    request = SessionRequest(
        **planned.request_fields(),
        concealed=begin_session(study, planned),
        simulator=({} if planned.protocol.trials else SMALL_CAP) | person,
        realtime=False,
        seed=1,
    )

    def watch(message):
        if abort:
            inbox.submit(Command("stop"))
        if send:
            send(message)

    ended = run_session(request, inbox, watch)
    assert ended.how == ("stopped" if abort else "completed"), ended.message
    return planned.out


def train_model(study, code, decoder):
    calibration = latest_calibration(study, code).path
    return train.train_model([calibration], train.InStudy(study.folder, code), decoder=decoder)


def text_of(report):
    """A report's words, with " | " between cells and a line for each row or paragraph."""
    body = report.read_text(encoding="utf-8").partition("<body>")[2].replace("\n", " ")
    body = re.sub(r"</(td|th|dt)>", " | ", re.sub(r"</(tr|p|dd|h\d|li|figure)>", "\n", body))
    lines = html.unescape(re.sub(r"<[^>]+>", "", body)).splitlines()
    return "\n".join(line.strip(" |") for line in lines)


def fact(text, name):
    """The number beside ``name`` in a report's text."""
    return float(re.search(rf"^{re.escape(name)} \| (\S+)", text, re.MULTILINE)[1])
