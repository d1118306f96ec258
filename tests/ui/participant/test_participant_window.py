"""The participant's window against the real loop's process."""

import shutil
import signal
import sys
import time
from contextlib import closing
from itertools import pairwise

import pytest
from PyQt6.QtCore import QSizeF, Qt, QTimer
from PyQt6.QtGui import QColor, QImage
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QPushButton

from bci_rt.core.app_notes import NO_SOUND
from bci_rt.engine.scores import task_scores
from bci_rt.protocol.timeline import expand
from bci_rt.runtime.process.client import LoopProcess
from bci_rt.runtime.replay.recompute import verify
from bci_rt.storage.session import open_session
from bci_rt.ui import sound
from bci_rt.ui.link import SessionLink
from bci_rt.ui.participant import tasks
from bci_rt.ui.participant.canvas import units_to_pixels
from bci_rt.ui.participant.standalone import show_session
from bci_rt.ui.participant.window import NO_MONITOR, ParticipantWindow
from bci_rt.ui.widgets import Question
from tests.conftest import ROOT
from tests.support.windows import HandCrank, click, shortcut, texts_of, until
from tools.rigs.sessions import noise, write_csv
from tools.rigs.waiting import wait_until

SPAN = {
    "span.example": False,
    "tick": 0.05,
    "span.item_seconds": 0.1,
    "span.forward_start": 2,
    "span.tries": 1,
}
LONG_THETA = {"baseline.seconds": 50, "spatial.kind": "none"}


@pytest.fixture
def watch(qt, start_loop):
    windows = []

    def open_window(*arguments, monitor=None, **options):
        loop, request = start_loop(*arguments, **options)
        window = ParticipantWindow(SessionLink(loop), "en", photodiode=True)
        window.warnings = []
        window.warned.connect(window.warnings.append)
        window.open_on(monitor)
        windows.append(window)
        until(lambda: window.link.latest and window.windowHandle().isExposed())
        return window, window.link, request

    yield open_window
    for window in windows:
        window.link.stop()
        until(lambda window=window: window.link.end)
        window.finish()


def finished(link, request):
    assert until(lambda: link.end).how == "completed"
    return open_session(request.out).events()


def questions(request):
    return [step for step in expand(request.protocol, request.seed) if step.answer]


def reach(link, step):
    """Wait for ``step``, passing any instructions with the space bar."""
    passed = None

    def there():
        nonlocal passed
        now = link.latest
        after_a_letter = participant_window()._keys.is_typing(time.perf_counter())
        if now.screen.kind == "instructions" and passed != now.step and not after_a_letter:
            passed = now.step
            QTest.keyClick(participant_window(), Qt.Key.Key_Space)
        return (now.phase, now.block, now.trial) == ("recall", step.block, step.trial)

    until(there)


def participant_window():
    windows = QApplication.topLevelWidgets()
    return next((w for w in windows if isinstance(w, ParticipantWindow) and w.isVisible()), None)


def patch_is_lit(window):
    return window.grab().toImage().pixelColor(5, window.height() - 5).lightness() > 128


def test_n_back_scores_the_keys_and_stamps_the_painted_frame(watch, stream_name):
    settings = {"n_back.n": 1, "n_back.blocks": 1, "n_back.stimuli": 8, "n_back.targets": 3}
    amplifier = HandCrank(stream_name, ("Fz", "Cz"), 128)
    window, link, request = watch(
        "n-back", settings | {"n_back.off_seconds": 0.25, "n_back.example": False}, stream_name
    )
    # The operator's window has the focus, and a button in it must not take the space bar.
    other = QPushButton()
    other.clicked.connect(lambda: pytest.fail("The participant's key pressed a button"))
    other.show()
    # A note that is typed while no field has the focus does not turn the page.
    sent, send = [], link.send
    link.send = lambda name, **args: sent.append(name) if name == "key" else send(name, **args)
    QTest.keyClicks(window, "y tiene frio")
    QTest.keyClick(window, Qt.Key.Key_Return)
    assert sent == []
    link.send = send
    until(lambda: not window._keys.is_typing(time.perf_counter()))
    QTest.keyClick(other, Qt.Key.Key_Space)
    until(lambda: link.latest.screen.kind == "grid")

    seen, lit, waits = [], [], []
    to_press, began = {True: 2, False: 1}, time.perf_counter()
    while not link.end and link.latest.screen.kind == "grid":
        lit.append(patch_is_lit(window))
        if (position := link.latest.screen.args["position"]) is not None:
            is_target = seen[-1:] == [position]
            seen.append(position)
            if to_press[is_target]:
                to_press[is_target] -= 1
                time.sleep(0.05)
                QTest.keyClick(other, Qt.Key.Key_Space)
                waits += [time.perf_counter() - began] * is_target
            until(lambda: window._reported_step == link.latest.step)
            # Commands are obeyed in order, so the frame's time and the key have been once this has.
            rate = 0.1 + len(seen) / 20
            link.send("difficulty", reward_rate=rate)
            until(lambda rate=rate: link.latest.reward_rate == rate)
        began = time.perf_counter()
        amplifier.advance(link, link.latest.step_left_s)

    events = finished(link, request)
    amplifier.close()
    other.close()
    scores = task_scores(events)
    assert [scores[k] for k in ("hits", "misses", "false_alarms", "correct_rejections")] == [
        2,
        1,
        1,
        4,
    ]
    assert [e.fields["position"] for e in events if e.name.endswith("target")] == seen
    reactions = [event.fields["reaction_time"] for event in events if event.name == "hit"]
    assert all(0.045 <= r <= wait + 0.005 for r, wait in zip(reactions, waits, strict=True))
    assert all(before != after for before, after in pairwise(lit))


def test_digit_span_scores_what_is_typed(watch):
    window, link, request = watch("digit-span", SPAN | {"span.longest": 3})
    for step in questions(request):
        reach(link, step)
        typed = step.answer[::-1] if (step.block, len(step.answer)) == (2, 3) else step.answer
        QTest.keyClicks(window, "0x")
        QTest.keyClick(window, Qt.Key.Key_Backspace)
        QTest.keyClicks(window, "".join(map(str, typed)))
        until(lambda typed=typed: link.latest.screen.args["entered"] == list(typed))
        QTest.keyClick(window, Qt.Key.Key_Return)
    scores = task_scores(finished(link, request))
    assert (scores["forward_span"], scores["backward_span"]) == (3, 2)


def test_corsi_scores_what_is_clicked_on_a_screen_moved_to_one_side(watch):
    window, link, request = watch("corsi", SPAN | {"span.longest": 4}, tags={"attends": "left"})

    def press(key, how=QTest.mouseClick):
        place = tasks.click_targets(link.latest.screen)[key].center()
        point = units_to_pixels(QSizeF(window.size()), "left").map(place).toPoint()
        how(window, Qt.MouseButton.LeftButton, pos=point)

    for step in questions(request):
        reach(link, step)
        QTest.keyClicks(window, "5")
        for block in step.answer[:3]:
            press(str(block))
        press(str(step.answer[0]))
        press("backspace")
        press("enter")
    scores = task_scores(finished(link, request))
    assert (scores["forward_span"], scores["forward_correct"]) == (3, 2)


def test_pictures_and_monitors_that_are_missing(watch, qt, tmp_path, stream_name):
    (tmp_path / "pictures").mkdir()
    picture = QImage(40, 30, QImage.Format.Format_RGB32)
    picture.fill(QColor("#d55e00"))
    picture.save(str(tmp_path / "pictures" / "1 ñ.png"))
    (tmp_path / "pictures" / "2.jpg").write_bytes(b"not a picture")
    settings = {"pictures.folder": str(tmp_path / "pictures"), "pictures.rest_seconds": 0}
    amplifier = HandCrank(stream_name, ("Fz", "Cz"), 128)
    window, link, request = watch("pictures", settings, stream_name, monitor=9)
    assert window.warnings == [NO_MONITOR] and not window.isFullScreen()

    window.open_on(1)
    assert window.isFullScreen()
    qt.screenRemoved.emit(window.screen())
    until(lambda: not window.isFullScreen())
    until(lambda: link.latest.hidden == "unplugged")
    assert link.latest.paused and window.isVisible()
    window.bring_back()
    until(lambda: not link.latest.paused)
    assert window.isFullScreen()

    QTest.keyClick(window, Qt.Key.Key_Space)
    until(lambda: window.stage.picture is not None)
    assert window.grab().toImage().pixelColor(window.rect().center()).name() == "#d55e00"
    amplifier.advance(link, 10)
    until(lambda: len(window.warnings) == 2)
    link.send("skip")
    notes = [e.fields["value"] for e in finished(link, request) if e.name == "note"]
    amplifier.close()
    assert len(notes) == 1 and notes[0].endswith("2.jpg")


def run_alone(loop, script, **options):
    """`show_session`, with ``script(window)`` standing in for the person."""
    failures = []

    def act():
        window = participant_window()
        try:
            until(lambda: window.link.latest)
            script(window)
        except BaseException as error:
            failures.append(error)
            window.link.stop()

    QTimer.singleShot(0, act)
    ended = show_session(loop, "en", **options)
    if failures:
        raise failures[0]
    return ended


def test_a_replay_says_so_and_offers_no_arming(qt, tmp_path):
    shutil.unpack_archive(ROOT / "tests" / "released" / "0.1.0.zip", tmp_path)

    def script(window):
        until(lambda: any("Device:" in text for text in texts_of(window)))
        shown = " ".join(texts_of(window))
        assert "Replay of a recorded session" in shown and "Ctrl+R" not in shown
        window.link.stop()

    with closing(LoopProcess.replay(tmp_path / "sessions" / "device")) as loop:
        assert run_alone(loop, script, replay=True).how == "stopped"


def test_alone_it_has_keys_asks_before_closing_and_stops_on_a_signal(qt, start_loop, monkeypatch):
    monkeypatch.setattr(sound, "has_audio_device", lambda: False)
    loop, request = start_loop("rest", {})

    def script(window):
        link = window.link
        assert any("Ctrl+P pause" in text and "Ctrl+Q end" in text for text in texts_of(window))
        shortcut(window, Qt.Key.Key_N)
        until(lambda: link.latest.phase == "noise")
        assert NO_SOUND in texts_of(window)
        QTest.keyClick(window, Qt.Key.Key_Escape)
        until(lambda: link.latest.paused)
        shortcut(window, Qt.Key.Key_P)
        until(lambda: not link.latest.paused)
        assert not window.close() and "End the session?" in texts_of(window)
        click(window.findChild(Question).no)
        signal.raise_signal(signal.SIGTERM)

    before = signal.getsignal(signal.SIGTERM)
    ended = run_alone(loop, script)
    assert (ended.how, ended.exit_status) == ("stopped", 0)
    assert signal.getsignal(signal.SIGTERM) == before
    events = open_session(request.out).events()
    assert [e.fields["value"] for e in events if e.name == "note"] == [NO_SOUND]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send SIGINT to one process")
def test_run_opens_the_window_and_ctrl_c_closes_it_cleanly(spawn, tmp_path, monkeypatch):
    monkeypatch.setenv("BCI_RT_LANGUAGE", "es")
    file = write_csv(tmp_path / "a.csv", noise(120, 128, n_channels=2), ("Fz", "Cz"))
    ticks = tmp_path / "out" / "ticks.csv"
    process = spawn("run", "n-back", "--file", file, "--rate", 128, "--out", ticks.parent)
    wait_until(
        lambda: process.poll() is not None or (ticks.exists() and ticks.stat().st_size > 200)
    )
    process.send_signal(signal.SIGINT)
    _, errors = process.communicate(timeout=120)
    assert process.returncode == 0 and "Traceback" not in errors, errors
    assert '<html lang="es">' in ticks.with_name("report.html").read_text(encoding="utf-8")
    assert open_session(ticks.parent).meta.screen and verify(ticks.parent).differences == []


def test_an_exception_in_a_slot_ends_the_session_whole(qt, start_loop, capfd):
    loop, request = start_loop("theta", LONG_THETA)
    ended = run_alone(loop, lambda window: QTimer.singleShot(0, lambda: 1 / 0))
    assert (ended.how, ended.exit_status, ended.recorded) == ("fault", 1, True)
    assert "ZeroDivisionError" in ended.message and "Traceback" in capfd.readouterr().err
    assert verify(request.out).differences == []
