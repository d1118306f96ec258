"""What a hurried therapist does, and what the app must make of it."""

import functools
import shutil
from contextlib import closing

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest

from bci_rt.decoding.model import save_model
from bci_rt.devices.driver import load_driver
from bci_rt.devices.virtual import VirtualDevice
from bci_rt.devices.virtual_port import serve
from bci_rt.runtime.replay.recompute import verify
from bci_rt.studies.models import keep_model
from bci_rt.studies.participants import Details
from bci_rt.studies.people import add_person, open_person
from bci_rt.training.train import train
from bci_rt.ui.operator.preferences import load_preferences
from bci_rt.ui.operator.setup.source import SIMULATOR
from bci_rt.ui.widgets import Question
from tests.support import decoding
from tests.support.windows import HandCrank, choose, click, texts_of, type_into, until
from tests.ui.operator.test_sessions import choose_stream, running
from tools.rigs.device_rig import Tap
from tools.rigs.sessions import simulated_session, write_csv
from tools.rigs.streams import Amplifier, outlet
from tools.rigs.studies import study_from, text_of

pytestmark = pytest.mark.usefixtures("unreported")
PERSON = {"labels": decoding.CAP, "rate_hz": decoding.RATE, "skill": 1, "blinks_per_minute": 0}
CALIBRATION = {"trials.runs": 1, "trials.count": 12, "trials.side": "left"}
BRIEF = {"stale_after": 10, "baseline.seconds": 1, "gate.enabled": False}
WALKING_PLAN = """
    title = "Walking"
    visits = [{ name = "therapy", protocols = ["gait-free"] }]
    [settings.all]
    stale_after = 10
    baseline.seconds = 1
    gate.enabled = false
    control = { start = 0.002, stop = 0.001, attention = 0.001, average = 0.25, wait = 0.0 }
    trials.runs = 1
    trials.briefing = []
    trials.practice = 0
    trials.cues.0.seconds = 30
"""


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    """P01's left-hand models: from the simulator, and from a signal that bears no such mark."""
    folder, tags = tmp_path_factory.mktemp("models"), {"participant": "P01"}
    session = functools.partial(
        simulated_session, name="orthosis-calibration", settings=CALIBRATION, tags=tags
    )
    practice = session(folder / "practice", person=PERSON)
    recording = practice.recording()
    file = write_csv(folder / "a.csv", recording.microvolts(), decoding.CAP)
    source = {"simulator": None, "file": file, "options": {"rate_hz": decoding.RATE}}
    for name, recorded in (("practice", practice), ("real", session(folder / "real", **source))):
        model = train(recorded.meta.protocol, [recorded.recording()], decoder="csp")
        save_model(model, folder / f"{name}.npz")
    return folder


@pytest.fixture
def therapy(open_app, home, models, stream_name):
    """The set-up of P01's therapy on an amplifier, with these of their models at hand."""

    def prepare(*names):
        (home / "models" / "P01").mkdir(parents=True)
        for day, name in enumerate(names):
            shutil.copy(models / f"{name}.npz", home / "models" / "P01" / f"{day}-{name}.npz")
        window = open_app(protocol="orthosis", settings={"orthosis": BRIEF})
        setup = window.workspace.flow.setup
        type_into(setup.person.code, "P01")
        choose_stream(setup, stream_name)
        choose(setup.device.port_choice, "virtual")
        until(lambda: len(setup.device.model_choice.values) == len(names) + 2)
        return window, setup

    with closing(Amplifier(outlet(stream_name, decoding.CAP, decoding.RATE), decoding.RATE)):
        yield prepare


def missing(setup):
    until(lambda: setup.readiness and not setup._jobs.busy)
    return " ".join(setup.readiness.missing)


def test_the_hand_is_asked_for_each_day_and_must_be_the_models(therapy):
    _, setup = therapy("real")
    assert missing(setup) == "Choose the affected hand."
    choose(setup.device.model_choice, setup.device.model)
    choose(setup.protocol.editors["trials.side"], "right")
    assert "(left hand) is not this session's (right hand)" in missing(setup)
    choose(setup.protocol.editors["trials.side"], "left")
    assert missing(setup) == ""


def test_the_hand_must_be_the_one_that_the_details_give(therapy, home):
    add_person(home, "P01", Details(affected_hand="left"))
    _, setup = therapy("real")
    choose(setup.protocol.choice, "hand-calibration")
    until(lambda: "trials.catch" in setup.protocol.editors and setup.protocol.their_hand)
    assert missing(setup) == ""
    choose(setup.protocol.editors["trials.side"], "right")
    assert "other hand" in missing(setup)


def test_an_armed_session_pauses_while_the_app_hides_the_cue(therapy):
    window, setup = therapy("real")
    choose(setup.protocol.editors["trials.side"], "left")
    assert missing(setup) == ""
    click(setup.start_button)
    flow = window.workspace.flow
    run, link = running(flow)
    press_until(run.device.arm_button, lambda: link.latest.device_state == "armed")
    until(lambda: not link.latest.paused)
    run.traces.channels.showPopup()
    until(lambda: link.latest.paused and "Close the list" in run.hidden.text())
    run.traces.channels.hidePopup()
    until(lambda: not link.latest.paused)
    flow.ask_to_end()
    until(lambda: link.latest.paused)
    flow.emergency_stop()
    click(window.findChild(Question).no)
    stopped_at = link.latest.time_s
    until(lambda: link.latest.time_s > stopped_at + 0.5)
    assert link.paused_by_operator and link.latest.device_state == "stopped"
    flow.stop()


def test_another_patient_gets_neither_the_last_ones_hand_nor_their_model(therapy):
    _, setup = therapy("real")
    choose(setup.protocol.editors["trials.side"], "left")
    theirs = until(lambda: setup.device.model)
    type_into(setup.person.code, "P02")
    assert "Choose the affected hand." in missing(setup)
    assert setup.protocol.editors["trials.side"].value is None and setup.device.model is None
    setup.device.belong_to("P02", theirs)
    assert "belongs to P01" in missing(setup)


def test_the_simulator_and_its_virtual_port_do_not_pass_to_another_patient(therapy, home):
    for code in "TP":
        add_person(home, code, Details())
    people = [open_person(home, code) for code in "TP"]
    window, setup = therapy()
    flow = window.workspace.flow
    for change in (
        lambda: type_into(setup.person.code, "P"),
        lambda: flow.prepare_person(people[1]),
    ):
        flow.prepare_person(people[0])
        missing(setup)
        choose(setup.source.choice, SIMULATOR)
        flow.prepare_person(people[0])
        assert (setup.source.source, setup.device.port) == (SIMULATOR, "virtual")
        change()
        assert setup.source.source != SIMULATOR and setup.device.port is None


def test_the_simulators_model_is_neither_chosen_nor_taken_for_an_amplifier(therapy):
    _, setup = therapy("real", "practice")
    choose(setup.protocol.editors["trials.side"], "left")
    assert missing(setup) == "" and setup.device.model.name == "0-real.npz"
    choose(setup.device.model_choice, setup.device.model.with_name("1-practice.npz"))
    assert setup.device.model_choice.currentText().startswith("Practice")
    assert "trained on the simulator" in missing(setup)


def test_what_a_model_does_not_say_is_asked_again_after_each_change(therapy, tmp_path):
    _, setup = therapy()
    save_model(decoding.hand_model("csp"), tmp_path / "public.npz")
    setup.device.belong_to("P01", tmp_path / "public.npz")
    for side in ("left", "right"):
        choose(setup.protocol.editors["trials.side"], side)
        assert "Confirm that" in missing(setup)
        setup.device.vouch.click()
        assert missing(setup) == ""


def test_the_virtual_port_is_practice_and_is_not_remembered(therapy, open_app):
    window, setup = therapy("real")
    choose(setup.protocol.editors["trials.side"], "left")
    click(setup.start_button)
    flow = window.workspace.flow
    run, _ = running(flow)
    until(lambda: run.device.reason.text())
    assert run.device.reason.text() == "No real device is connected, so nothing will move."
    assert "Practice" in texts_of(window) and "Practice" in texts_of(flow.participant_window)
    flow.stop()
    until(lambda: "Practice, not treatment: the device is virtual." in texts_of(window))
    click(window.workspace.page_buttons[window.workspace.history])
    until(lambda: "Practice: Hand orthosis: therapy" in texts_of(window))
    assert load_preferences()[0].ports == {}
    later = open_app(protocol="orthosis", ports={"orthosis": "virtual"}).workspace.flow.setup
    until(later.device.isVisible)
    later.source.stop_practising()
    assert later.device.port is None


def press_until(button, condition):
    """A starved machine can miss a heartbeat, and a test is refused on an untrusted tick."""

    def pressed():
        QTest.mouseClick(button, Qt.MouseButton.LeftButton)
        QTest.qWait(100)
        return condition()

    until(pressed)


def test_the_device_is_tested_in_set_up_and_while_paused(therapy):
    window, setup = therapy("real")
    choose(setup.protocol.editors["trials.side"], "left")
    tap = Tap(VirtualDevice(load_driver("orthosis")))

    def move_once(control):
        moves = tap.orders().count("MOVE grasp")

        def moved():
            QTest.mouseClick(control.arm_button, Qt.MouseButton.LeftButton)
            return tap.orders().count("MOVE grasp") > moves

        press_until(control.test_button, moved)
        click(window.workspace.stop_button)
        until(lambda: control.state.text() == "Stopped" and tap.orders()[-1] == "DISARM")

    with serve(tap) as port:
        setup.device.port_choice.offer([(port, port)])
        choose(setup.device.port_choice, port)
        click(setup.device.fitting.begin_button)
        until(setup.device.fitting.control.isVisible)
        control = setup.device.fitting.control
        move_once(control)

        window.workspace.show_manual()
        manual = window.workspace.manual
        manual.activateWindow()
        until(manual.isActiveWindow)
        press_until(control.arm_button, lambda: control.state.text() == "Armed")
        manual.setGeometry(window.geometry())
        until(lambda: control.state.text() == "Disarmed" and tap.orders()[-1] == "DISARM")
        assert "covered its state" in setup.device.fitting.notice.text()

        click(setup.start_button)
        run, link = running(window.workspace.flow)
        click(run.pause_button)
        until(lambda: link.latest.paused and not link.latest.awaits_arming)
        move_once(run.device)
        assert link.latest.paused and link.latest.moved == (0, 0)
        window.workspace.flow.stop()
        assert verify(until(lambda: window.workspace.flow.summary.summary).path).differences == []


def test_unarmed_walking_waits_counts_no_seconds_and_is_not_done(open_app, home, stream_name, cli):
    study = study_from(home / "studies" / "course", WALKING_PLAN)
    study.enrol("P01")
    keep_model(study, "P01", decoding.gait_model(), "a test")
    signal, sent = decoding.signal_of(decoding.gait()), [0]

    def generate(n):
        sent[0] += n
        return signal[:, sent[0] - n : sent[0]]

    labels = [column.label for column in decoding.gait().columns]
    amplifier = HandCrank(stream_name, labels, 250, generate)
    window = open_app()
    flow, question = window.workspace.flow, window.workspace.question
    flow.prepare_step(study.folder, "P01", None)
    choose_stream(flow.setup, stream_name)
    until(flow.setup.device.isVisible)
    with serve(VirtualDevice(load_driver("exoskeleton"))) as port:
        flow.setup.device.port_choice.offer([(port, port)])
        choose(flow.setup.device.port_choice, port)
        if missing(flow.setup):
            flow.setup.device.vouch.click()
        click(flow.setup.start_button)
        run, link = running(flow)
        amplifier.advance(link, 2)
        assert link.latest.phase == "paused"
        click(run.without_button)
        click(question.yes)
        until(lambda: link.latest.phase == "free")
        for _ in range(14):
            amplifier.advance(link, 2)
        asked = link.latest.moved[1]
        assert asked > 0 and link.latest.points == 0
        until(lambda: run.moved.text() == f"Movements: 0 of {asked}")
        while not link.end:
            amplifier.advance(link, 2)
        summary = until(lambda: not flow.busy and flow.summary.summary)
    amplifier.close()

    asked = summary.figures["movements_asked"]
    assert summary.meta.ended == "completed" and summary.figures["walked_s"] == 0
    until(lambda: f"0 of {asked}" in texts_of(window))
    assert "armed for only 0%" in flow.summary.caveat.text()
    assert verify(summary.path).differences == []
    assert study.progress("P01")[0].state == "interrupted"
    study.accept("P01", "imagery alone today")
    assert cli("report", study.folder).returncode == 0
    assert f"P01 | 0 of {asked}" in text_of(study.folder / "report.html")


def test_practice_asks_before_it_arms_a_real_port(therapy, spawn, stream_name):
    window, setup = therapy("real", "practice")
    flow, question = window.workspace.flow, window.workspace.question
    spawn("simulate", "orthosis", "--set", "rate_hz=128", "--name", f"{stream_name}-s")
    choose_stream(setup, f"{stream_name}-s")
    choose(setup.protocol.editors["trials.side"], "left")
    tap = Tap(VirtualDevice(load_driver("orthosis")))
    with serve(tap) as port:
        setup.device.port_choice.offer([(port, port)])
        choose(setup.device.port_choice, port)
        assert missing(setup) == "" and setup.device.model.name == "1-practice.npz"
        click(setup.start_button)
        run, _ = running(flow)
        click(run.device.arm_button)
        assert f"It drives the real port {port}" in " ".join(texts_of(question))
        assert "ARM" not in tap.orders()
        click(question.yes)
        until(lambda: "ARM" in tap.orders())
        flow.stop()
        until(lambda: not flow.busy)
