"""Whole sessions, clicked through in the operator app against the real loop's process."""

import json
import shutil
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QInputDialog, QLineEdit, QSlider

from bci_rt.decoding.model import save_model
from bci_rt.protocol.load import load_protocol, protocol_path
from bci_rt.runtime.replay.recompute import verify
from bci_rt.sources.simulator.participant import SimulatedParticipant
from bci_rt.sources.simulator.person import person_for
from bci_rt.storage.session import open_session
from bci_rt.studies.people import open_person
from bci_rt.training.train import train
from bci_rt.ui.application import guarded
from bci_rt.ui.operator.preferences import load_preferences
from bci_rt.ui.operator.setup.source import SIMULATOR
from tests.conftest import ROOT
from tests.support.windows import (
    HandCrank,
    arm,
    choose,
    click,
    dialog_of,
    look,
    submit,
    texts_of,
    type_into,
    until,
)
from tools.rigs.sessions import simulated_session
from tools.rigs.streams import Amplifier, noise, outlet
from tools.rigs.waiting import wait_until

PATIENT = {"stale_after": 10}
ABLE = {"skill": 1.0, "blinks_per_minute": 0, "clenches_per_minute": 0}


def choose_stream(setup, name):
    (stream,) = until(
        lambda: [s for s in setup.source.choice.values if getattr(s, "name", "") == name]
    )
    choose(setup.source.choice, stream)
    until(lambda: setup.source.contents and setup.readiness)


def running(flow):
    until(lambda: flow.link or not flow.busy)
    link = flow.link
    assert link, flow.setup.status.text()
    until(lambda: link.latest or link.end)
    assert not link.end, link.end.message
    return flow.run, link


def test_a_theta_session_from_an_unnamed_amplifier_to_its_replay(open_app, stream_name, request):
    signal = noise(30_000, columns=6)
    signal[:, 4] = 0
    amplifier = Amplifier(outlet(stream_name, 6), signal=signal)
    request.addfinalizer(amplifier.close)
    window = open_app(
        settings={"theta": PATIENT | {"gate.enabled": False, "blocks.demonstration_seconds": 0}}
    )
    workspace, flow = window.workspace, window.workspace.flow
    setup = flow.setup

    type_into(setup.person.code, "P01")
    choose_stream(setup, stream_name)
    assert "Press Channels… to name its electrodes." in setup.status.text()
    click(setup.source.channels_button)
    dialog = dialog_of(window)
    for field, name in zip(dialog.names, ("F3", "fz", "F4", "Cz", "Cz"), strict=False):
        type_into(field, name)
    assert "Cz more than once" in submit(dialog)
    type_into(dialog.names[4], "FCz")
    assert submit(dialog) == ""
    (remembered,) = load_preferences()[0].amplifiers.values()
    assert remembered.labels == ("F3", "fz", "F4", "Cz", "FCz", "-")
    type_into(setup.protocol.editors["baseline.seconds"], "3")
    choose(setup.screens.sides, "right")
    until(lambda: setup.source.contents)

    click(setup.check_button)
    check = flow.check
    until(lambda: check.verdict.text().startswith("Flat: FCz."))
    place = check.scalp.layout_now()[2][4].center().toPoint()
    QTest.mouseClick(check.scalp, Qt.MouseButton.LeftButton, pos=place)
    # Four electrodes are too few to say that the cap is off, but this noise is fainter than EEG.
    until(lambda: check.verdict.text().startswith("Too faint for EEG: F3, Fz, F4, Cz."))
    click(check.start_button)
    click(workspace.question.yes)

    run, link = running(flow)
    assert not workspace.page_buttons[workspace.studies].isEnabled()
    until(lambda: run.phase.text() == "Feedback" and flow.participant_window.stage.motion.level)
    assert link.latest.attends == "right"
    frozen_at = link.latest.time_s
    time.sleep(2)
    until(lambda: link.latest.time_s > frozen_at + 2)
    type_into(run.note, "<i>tired</i> 12")
    keys, answers = flow.participant_window._keys, []
    answer, keys._answer = keys._answer, lambda key, stamp: bool(answers.append(key))
    run.note.activateWindow()
    run.note.setFocus()
    until(run.note.hasFocus)
    QTest.keyClick(run.note, Qt.Key.Key_Return)
    until(lambda: not run.note.hasFocus())
    assert answers == []
    keys._answer = answer
    click(run.goals["feature"].easier)
    click(run.pause_button)
    until(lambda: run.pause_button.text() == "Resume")
    click(run.pause_button)
    until(lambda: run.phase.text() == "Feedback")
    click(run.skip_button)
    click(workspace.question.yes)
    until(lambda: run.phase.text() == "Break")
    assert not window.close() and "End the session and close?" in texts_of(window)
    click(workspace.question.no)
    click(run.end_button)
    click(workspace.question.yes)

    session = open_session(until(lambda: flow.summary.summary).path)
    assert flow.summary.ending.text().splitlines() == [
        "Ended early. The figures cover only the time before the interruption. "
        "The recording is saved.",
        "No reason given; note: <i>tired</i> 12",
    ]
    assert session.path.name.endswith("_P01_theta") and session.meta.protocol.exclude == ("FCz",)
    kept = open_person(window.preferences.data_folder, "P01").details.attends
    assert session.meta.tags["attends"] == kept == "right"
    recording, ticks = session.recording(), session.ticks()
    recorded = recording.read(0, recording.n_samples).T
    (first,) = np.flatnonzero((signal == recorded[0]).all(axis=1))
    assert np.array_equal(recorded, signal[(first + np.arange(len(recorded))) % len(signal)])
    assert np.allclose(ticks.time, 0.25 * np.arange(1, len(ticks) + 1), atol=0.003)
    assert (
        set(ticks.status[ticks.time.between(frozen_at, frozen_at + 2)]) == {"ok"}
        and not recording.gaps
    )
    values = {event.name: event.fields.get("value") for event in session.events()}
    assert (values["note"], values["difficulty"]) == ("<i>tired</i> 12", 0.55)

    click(workspace.page_buttons[workspace.history])
    until(lambda: workspace.history.table.value == session.path)
    click(workspace.history.summary.replay_button)
    run, link = running(flow)
    click(run.skip_button)
    until(lambda: link.latest.phase == "feedback" and link.latest.tick.feedback)
    assert link.latest.tick.feedback == ticks.set_index("time").feedback[link.latest.tick.time]
    slider, reached_s = run.findChild(QSlider), link.latest.time_s
    click(run.pause_button)
    for seconds in (1, int(reached_s)):
        slider.setValue(seconds)
        until(lambda at=seconds: link.latest.paused and at <= link.latest.time_s < at + 0.1)
        assert link.latest.tick.value == ticks.set_index("time").value[link.latest.tick.time]
    click(run.end_button)
    until(workspace.history.isVisible)
    until((session.path / "report.html").exists)


@pytest.mark.usefixtures("unreported")
def test_calibrate_train_arm_therapy_and_emergency_stop(open_app, stream_name, home, tmp_path):
    calibration = tmp_path / "orthosis-calibration.toml"
    shutil.copy(protocol_path("orthosis-calibration"), calibration)
    quick = {"trials.runs": 1, "trials.count": 12, "decoder.kind": "csp", "gate.enabled": False}
    quick |= {"baseline.seconds": 2, "trials.cues.4.seconds": 0.25, "trials.cues.5.seconds": 0.25}
    person = SimulatedParticipant(person_for(load_protocol(calibration), limb="left", **ABLE))
    labels = [column.label for column in person.columns]
    amplifier = HandCrank(stream_name, labels, 256, person.generate)
    brief = {"baseline.seconds": 1, "gate.enabled": False, "trials.cues.0.seconds": 0.25}
    brief |= {f"trials.cues.{cue}.seconds": 0.25 for cue in (4, 6)}
    settings = {str(calibration): PATIENT | quick, "orthosis": PATIENT | brief}
    window = open_app(protocol=str(calibration), settings=settings)
    workspace, flow = window.workspace, window.workspace.flow
    setup, training = flow.setup, flow.summary.training

    type_into(setup.person.code, "P02")
    choose_stream(setup, stream_name)
    choose(setup.protocol.editors["trials.side"], "left")
    click(setup.start_button)
    click(workspace.question.yes)
    _, link = running(flow)
    while not link.end and link.latest.phase != "done":
        person.observe(link.latest.phase, 0)
        amplifier.advance(link, link.latest.step_left_s)
    until(lambda: training.trained or training.train_button.isVisible())
    amplifier.close()
    assert training.verdict.text() == "Good enough for therapy."
    assert training.trained.model.parent == home / "models" / "P02"

    click(training.therapy_button)
    until(setup.device.isVisible)
    choose(setup.source.choice, SIMULATOR)
    choose(setup.device.port_choice, "virtual")
    click(setup.start_button)
    run, link = running(flow)
    device = run.device
    until(lambda: device.state.text() == "Disarmed")
    assert not device.test_button.isEnabled()

    def stopped():
        until(lambda: link.latest.device_state == "stopped" and link.latest.paused)

    until(lambda: arm(flow) and link.latest.device_reason == "requested")
    click(workspace.stop_button)
    stopped()
    until(lambda: device.state.text() == "Stopped")

    arm(flow)
    click(device.test_button)
    QTest.keyClick(flow.participant_window, Qt.Key.Key_Escape)
    stopped()

    arm(flow)
    flow.participant_window.open_on(1)
    click(flow.participant_window.stop_button)
    stopped()
    until(lambda: not flow.participant_window.isFullScreen())

    arm(flow)
    click(run.end_button)
    dialog = QInputDialog(window)
    dialog.open()
    type_into(dialog.findChild(QLineEdit), "typing")
    QTest.keyClick(dialog.findChild(QLineEdit), Qt.Key.Key_Escape)
    stopped()
    assert workspace.stop_button.visibleRegion().boundingRect() == workspace.stop_button.rect()
    dialog.close()

    window.close()
    click(workspace.question.yes)
    until(window.isHidden)
    therapy = open_session(max((home / "sessions").glob("*_P02_orthosis")))
    assert (therapy.meta.ended, therapy.meta.protocol.trials.side) == ("stopped", "left")
    assert [event.name for event in therapy.events()].count("emergency_stop") == 4
    assert "test_move" in [event.name for event in therapy.events()]
    assert "grasp" in set(therapy.ticks().command)
    assert verify(therapy.path).differences == []


ARMED_APP = """
import sys
from bci_rt.ui.application import application
from bci_rt.ui.operator.app import OperatorWindow
from bci_rt.ui.operator.preferences import load_preferences
from bci_rt.ui.operator.setup.source import SIMULATOR
from tests.support.windows import look, arm, choose, click, until

app = application()
window = OperatorWindow(load_preferences()[0])
flow = window.workspace.flow
flow.setup.source.use(SIMULATOR)
flow.setup.person.use(None, "P03")
flow.setup.protocol.use("orthosis", {"trials.side": "right"})
window.show()
until(flow.setup.device.isVisible)
choose(flow.setup.device.port_choice, "virtual")
until(lambda: flow.setup.readiness and not flow.setup.readiness.missing)
click(flow.setup.start_button)
until(lambda: flow.run and flow.run.device.isVisible())
arm(flow)
print(flow.link.loop.pid, flush=True)
app.exec()
"""


def test_killing_the_app_stops_the_device_and_leaves_a_whole_session(home, tmp_path, stream_name):
    settings = {"trials.runs": 1, "trials.count": 12, "baseline.seconds": 4}
    recorded = simulated_session(tmp_path / "c", "orthosis-calibration", settings, ABLE)
    (home / "models" / "P03").mkdir(parents=True)
    model = train(recorded.meta.protocol, [recorded.recording()], decoder="csp")
    save_model(model, home / "models" / "P03" / "model.npz")
    saved = {"format_version": 1, "protocol": "orthosis"}
    saved |= {"settings": {"orthosis": PATIENT}, "publish": stream_name}
    (home / "app.json").write_text(json.dumps(saved), encoding="utf-8")

    with subprocess.Popen(
        [sys.executable, "-c", ARMED_APP], stdout=subprocess.PIPE, cwd=ROOT
    ) as app:
        try:
            loop = psutil.Process(int(app.stdout.readline()))
        finally:
            app.kill()
    (folder,) = (home / "sessions").iterdir()
    wait_until(lambda: open_session(folder).meta.ended)
    wait_until(lambda: has_ended(loop))

    session = open_session(folder)
    states = [record for record in session.device_log() if record["kind"] == "state"]
    assert session.meta.ended == "operator-lost"
    assert "armed" in [record["state"] for record in states]
    assert states[-1]["state"] in ("stopped", "disarmed")
    assert verify(folder).differences == []


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_cut_session_is_repaired_from_the_list(open_app, home):
    folder = simulated_session(home / "sessions" / "cut").path
    meta = json.loads((folder / "session.json").read_text(encoding="utf-8"))
    (folder / "session.json").write_text(
        json.dumps(meta | {"ended": None, "samples": None}), "utf-8"
    )
    whole = (folder / "recording.xdf").read_bytes()
    (folder / "recording.xdf").write_bytes(whole[: len(whole) * 3 // 4])
    (home / "sessions" / "broken").mkdir()
    (home / "sessions" / "broken" / "session.json").write_text("{", encoding="utf-8")

    window = open_app()
    history, people = window.workspace.history, window.workspace.people
    click(window.workspace.page_buttons[people])
    until(lambda: "power cut: 1." in people.records.unclosed_notice.text())
    look(window, "unclosed")
    click(people.records.unclosed_button)
    until(lambda: history.summary.summary)
    assert {"Not closed: needs repair", "Cannot be read"} <= set(texts_of(history.table.parent()))
    click(history.summary.repair_button)
    until(lambda: history.summary.ending.text().startswith("Repaired"))
    assert not history.summary.repair_button.isVisible()
    click(window.workspace.page_buttons[people])
    until(people.records.unclosed.isHidden)
    assert verify(folder).differences == []


@pytest.mark.qt_no_exception_capture
@pytest.mark.usefixtures("unreported")
def test_an_exception_in_the_app_stops_the_session_and_says_so(open_app, home, capfd):
    window = open_app()
    flow = window.workspace.flow
    click(flow.setup.start_button)
    link = until(lambda: flow.link)
    with guarded(window.leave, window.fail):
        QTimer.singleShot(0, lambda: 1 / 0)
        until(lambda: not flow.busy)
    assert link.end.how == "stopped" and window.isVisible()
    assert "The session was stopped" in window.workspace.notice.text()
    assert "ZeroDivisionError" in capfd.readouterr().err
