"""Make the manual's screenshots again, from the real app with the simulated participant.

python -m tools.screenshots [LANGUAGE ...]
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageOps
from PyQt6.QtCore import QPoint
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication

from bci_rt.core.operator import COMPUTER_VARIABLE, HOME_VARIABLE, set_operator
from bci_rt.core.shipped import shipped_folder
from bci_rt.devices.ports import VIRTUAL
from bci_rt.protocol.load import load_protocol
from bci_rt.runtime.request import SessionRequest
from bci_rt.runtime.session import run_session
from bci_rt.sources.lsl.library import confine_to_loopback
from bci_rt.studies.home import Home
from bci_rt.studies.participants import Details
from bci_rt.studies.people import add_person
from bci_rt.studies.session import begin_outside_a_study, end_session
from bci_rt.ui.application import application
from bci_rt.ui.jobs import Jobs
from bci_rt.ui.operator.app import OperatorWindow
from bci_rt.ui.operator.preferences import load_preferences
from bci_rt.ui.operator.setup.source import FAULTY_SIMULATOR, SIMULATOR
from bci_rt.ui.operator.work import train_on
from tests.support.windows import arm, choose, click, dialog_of, shut, submit, type_into, until

IMAGES = shipped_folder("docs") / "images"
OPERATORS = {"en": "Therapist", "es": "Terapeuta"}
CODE = "P01"
_SIZE = 1200, 720
_LAID_OUT_MS = 150
_ON_XVFB = "BCI_RT_XVFB"
#: The live sessions come to their first picture sooner.
_SHORTER = {
    "hand": {"baseline.seconds": 15, "trials.briefing": [], "trials.practice": 0},
    "theta": {"baseline.seconds": 15, "blocks.demonstration_seconds": 0},
}


def record_course(folder):
    """A calibration and three therapy sessions, faster than real time. Gives each with its end."""
    add_person(folder, CODE, Details(affected_hand="left", age=64))
    sessions, model = [], None
    for n, skill in enumerate((0.5, 0.25, 0.35, 0.42)):
        name, runs = ("hand", 1) if model else ("hand-calibration", 2)
        out = folder / "sessions" / f"{CODE}_{name}"
        out = out.with_name(f"{out.name}_{n}") if model else out
        request = SessionRequest(
            protocol=load_protocol(name, {"trials.side": "left", "trials.runs": runs}),
            out=out,
            simulator={"skill": skill, "seed": n},
            realtime=False,
            seed=n,
            model=model,
            **begin_outside_a_study(Home(folder), CODE, out),
        )
        end = run_session(request)
        assert end.how == "completed", end.message
        end_session(out)
        model = model or train_on(out, folder, lambda *_: None).model
        sessions.append((out.relative_to(folder), end))
    return sessions


def picture_of(widget):
    return Image.fromqpixmap(widget.grab()).convert("RGB")


def save(picture, name, *, dither=False):
    """With a palette, which makes the file much smaller. A sky shows bands without ``dither``."""
    reduced = picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2)
    if dither:
        reduced = picture.quantize(palette=reduced)
    reduced.save(IMAGES / f"{name}.png", optimize=True)
    print(f"{name}.png", flush=True)


class Tour:
    """The app in one language, used as the therapists' guide says."""

    def __init__(self, language):
        preferences, _ = load_preferences()
        preferences.language, preferences.monitor, preferences.mains_hz = language, 0, 50
        self._preferences, self._suffix = preferences, "" if language == "en" else f"-{language}"
        self.window = OperatorWindow(preferences)
        self.workspace = self.window.workspace
        self.people, self.flow = self.workspace.people, self.workspace.flow
        self.setup = self.flow.setup
        # With no source chosen, set-up would take any amplifier that runs on this computer.
        self.setup.source.use(SIMULATOR)
        self.window.setGeometry(0, 0, *_SIZE)
        self.window.show()

    def shoot(self, name, over=None, *, dither=False):
        """The operator's window, with the window ``over`` where it lies."""
        if focused := QApplication.focusWidget():
            focused.clearFocus()
        QTest.qWait(_LAID_OUT_MS)
        picture = picture_of(self.window)
        if over:
            corner = self.window.mapFromGlobal(over.mapToGlobal(QPoint()))
            picture.paste(picture_of(over), (corner.x(), corner.y()))
        save(picture, name + self._suffix, dither=dither)

    def shoot_dialog(self, name, dialog):
        until(dialog.ok.isEnabled)
        QTest.qWait(_LAID_OUT_MS)
        save(ImageOps.expand(picture_of(dialog), 1, "grey"), name + self._suffix)

    def settle(self, page):
        until(lambda: not any(jobs.busy for jobs in page.findChildren(Jobs)))
        until(lambda: not self.workspace.loading.isVisible())

    def drawn(self, picture):
        until(lambda: picture.isVisible() and not picture.image.pixmap().isNull())

    def open_person(self):
        self.people.view = None
        click(self.workspace.page_buttons[self.people])
        self.people.reload()
        until(lambda: self.people.view and not self.people.view.lacks_erd)

    def ready(self, protocol):
        def reviewed():
            now = self.setup.readiness
            return now and not now.missing and now.protocol.name == protocol

        until(reviewed)

    def records(self):
        self.open_person()
        click(self.people.add_button)
        dialog = dialog_of(self.window)
        choose(dialog.hand, "right")
        type_into(dialog.age, "58")
        type_into(dialog.day, "2025-04-23")
        self.shoot_dialog("add-patient", dialog)
        dialog.reject()
        for visit, fma, arat in (("pre", "21", "12"), ("post", "29", "19")):
            self.people.enter_scores(visit)
            dialog = dialog_of(self.window)
            type_into(dialog.fields["fma"][0], fma)
            type_into(dialog.fields["arat"][0], arat)
            if visit == "pre":
                self.shoot_dialog("scores", dialog)
            assert submit(dialog) == ""
            self.open_person()
        self.drawn(self.people.plots)
        self.settle(self.people)
        self.shoot("patient")

    def results(self, sessions):
        summary, folder = self.flow.summary, self._preferences.data_folder
        for name, (path, end) in (("calibration", sessions[0]), ("results", sessions[-1])):
            self.flow.show_results(folder / path, end)
            until(lambda: summary.summary)
            self.drawn(summary.picture)
            self.settle(summary)
            self.shoot(name)

    def set_up(self):
        self.open_person()
        click(self.people.next_button)
        self.setup.source.use(SIMULATOR)
        self.setup.use_next_protocol(self.people.view.person)
        until(self.setup.device.isVisible)
        choose(self.setup.device.port_choice, VIRTUAL)
        self.ready("hand")
        self.shoot("set-up")
        fitting = self.setup.device.fitting
        click(fitting.begin_button)
        click(fitting.control.arm_button)
        until(fitting.control.test_button.isEnabled)
        self.shoot("device")
        click(fitting.end_button)

    def signal_check(self):
        check = self.flow.check
        choose(self.setup.source.choice, FAULTY_SIMULATOR)
        self.ready("hand")
        click(self.setup.check_button)
        until(lambda: check.verdict.property("tone") == "good")
        until(lambda: check.verdict.property("tone") == "warn" and "C" in check.verdict.text())
        self.shoot("signal-check")
        check.back.emit()
        choose(self.setup.source.choice, SIMULATOR)

    def start(self, protocol):
        # A busy computer must not stop the session.
        self.setup.protocol.use(protocol, _SHORTER[protocol] | {"stale_after": 10})
        self.ready(protocol)
        click(self.setup.start_button)
        link = until(lambda: self.flow.link)
        until(lambda: link.latest and link.latest.tick)
        return link, self.flow.participant_window

    def end(self):
        self.flow.stop()
        until(lambda: not self.flow.busy)
        self.flow.show_setup()

    def therapy(self):
        link, screen = self.start("hand")
        arm(self.flow)
        cue = success = None
        while success is None:
            until(lambda: link.latest.phase == "cue" and link.latest.step_left_s < 1)
            cue, points = picture_of(screen), link.latest.points
            until(lambda: link.latest.phase == "move" and link.latest.step_left_s < 2.5)
            if link.latest.points > points:
                success = picture_of(screen)
            elif link.latest.device_state == "stopped":
                arm(self.flow)
        self.shoot("therapy", screen)
        both = Image.new("RGB", (2 * cue.width + 4, cue.height), "grey")
        both.paste(cue)
        both.paste(success, (cue.width + 4, 0))
        if not self._suffix:
            save(both, "hands", dither=True)
        self.end()

    def neurofeedback(self):
        link, screen = self.start("theta")

        def rewarded():
            tick = link.latest.tick
            return link.latest.points > 12 and tick.status == "ok" and tick.feedback > 0.7

        until(rewarded)
        self.shoot("operator", screen, dither=True)
        if not self._suffix:
            screen.resize(*_SIZE)
            until(lambda: screen.width() == _SIZE[0] and rewarded())
            save(picture_of(screen), "participant", dither=True)
        self.end()


def make(languages, scratch):
    confine_to_loopback()
    os.environ[COMPUTER_VARIABLE] = "clinic"
    os.environ[HOME_VARIABLE] = str(scratch / "course")
    set_operator(OPERATORS["en"])
    sessions = record_course(scratch / "course")
    application()
    for language in languages:
        home = shutil.copytree(scratch / "course", scratch / language / "bci-rt")
        os.environ[HOME_VARIABLE] = str(home)
        set_operator(OPERATORS[language])
        tour = Tour(language)
        try:
            tour.records()
            tour.results(sessions)
            tour.set_up()
            tour.signal_check()
            tour.therapy()
            tour.neurofeedback()
        finally:
            shut(tour.window)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("languages", nargs="*", metavar="LANGUAGE", help="en or es; both if absent")
    languages = parser.parse_args().languages or list(OPERATORS)
    if unknown := set(languages) - set(OPERATORS):
        parser.error(f"there is no guide in {', '.join(sorted(unknown))}")
    if sys.platform == "linux" and shutil.which("xvfb-run") and not os.environ.get(_ON_XVFB):
        xvfb = ["xvfb-run", "-a", "-s", "-screen 0 1920x1080x24 -nolisten tcp"]
        again = [*xvfb, sys.executable, "-m", "tools.screenshots", *languages]
        return subprocess.call(again, env=os.environ | {_ON_XVFB: "1", "QT_QPA_PLATFORM": "xcb"})
    with tempfile.TemporaryDirectory(prefix="bci-rt-screenshots-") as scratch:
        make(languages, Path(scratch))
    return 0


if __name__ == "__main__":
    sys.exit(main())
