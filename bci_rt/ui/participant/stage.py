"""What the participant sees now. Their window and the operator's mirror both paint this."""

import pkgutil
import time
from dataclasses import replace

from PyQt6.QtCore import QRectF, QSizeF, Qt
from PyQt6.QtGui import QImage

from bci_rt.core.messages import later
from bci_rt.protocol.decoder import DIRECTIONS
from bci_rt.protocol.fields import Language, in_language
from bci_rt.protocol.scenes import SCENES
from bci_rt.protocol.screen import Screen
from bci_rt.runtime.outputs.snapshot import Snapshot
from bci_rt.ui.language import clock, tr_in
from bci_rt.ui.participant import cues, cursor, gait, hand, journey, progress, signs, tasks
from bci_rt.ui.participant.canvas import DARK, GOLD, SKY, SLATE, SOFT, WHITE, Canvas, around, faded
from bci_rt.ui.participant.lab_scene import LabScene
from bci_rt.ui.participant.scenes import media
from bci_rt.ui.participant.scenes.motion import REWARD, Motion

_DRAWINGS = {name: pkgutil.resolve_name(row.draw) for name, row in SCENES.items() if row.draw}
PAINTERS = cues.PAINTERS | cursor.PAINTERS | gait.PAINTERS | tasks.PAINTERS

FRAME_MS = 16
#: With no snapshot for this long, the last one is not believed any more.
SILENCE_S = 0.5
_NOTICE_S = 1.0
#: A scene's instruction is shown for this long at the start of each block.
_INSTRUCTION_S = 6.0
_LONGEST_FRAME_S = 0.1
#: In these phases the EEG is judged, or the next task is shown, so there is no reminder.
_JUDGED = ("rest", "cue", "imagery", "catch", "free", "other_hand", *DIRECTIONS)
_IMAGERY = ("imagery", "free")
#: Only in these phases is anything spoken. In the others the EEG is measured, and words would
#: leave their own trace in it, another for each class.
_SPOKEN_IN = ("instructions", "practice", "cue", "move", "interval", "break", "paused", "done")
#: A demonstration's feedback is low for the first of these, and high until the second.
_LOW_S, _DEMONSTRATED_S = 3.0, 10.0
_NO_SIGNAL = later("Waiting for the signal…")
_ADVICE = {
    "blink": later("Keep your eyes still"),
    "eyes": later("Keep your eyes still"),
    "movement": later("Try to keep still"),
    "muscle": later("Relax your jaw and forehead"),
    "amplitude": later("Try to keep still"),
    **hand.REMINDERS,
}


class Stage:
    """The newest snapshot, and the motion that smooths it."""

    def __init__(self, language: Language) -> None:
        self.language = language
        self.snapshot: Snapshot | None = None
        self.motion = Motion()
        #: The current step's picture: None while it loads, and a null image if it cannot.
        self.picture: QImage | None = None
        #: The newest frame of the participant's video, and whether nothing of theirs will play.
        self.video: QImage | None = None
        self.media_failed = False
        #: Why there is no feedback, in words for the participant; "" while all is well.
        self.notice = ""
        self._notice_until = 0.0
        #: What is to be spoken with the screen that was painted last.
        self.words = ""
        self.lab_scene: LabScene | None = None
        self._heard_at = self._moved_at = self._step_at = time.perf_counter()
        self._live_imagery = False
        self._ball = cursor.Ball()
        #: When the drawn hand began to close, while it moves.
        self._closing_since: float | None = None

    @property
    def feedback(self) -> float | None:
        """The feedback to show, or None when the signal is in doubt."""
        tick = self.snapshot.tick if self.snapshot else None
        if self._demonstrates:
            return 0.25 if self.motion.time_s % _DEMONSTRATED_S < _LOW_S else 0.85
        return tick.feedback if tick and tick.status == "ok" and self._signal_arrives else None

    @property
    def scene(self) -> str:
        """The scene that shows the participant's feedback now, or ""."""
        in_view = self.snapshot is not None and self.snapshot.screen.kind == "feedback"
        return self._drawn_scene if in_view else ""

    @property
    def animated(self) -> bool:
        """Whether the screen changes between snapshots."""
        if self.snapshot is None:
            return False
        screen = self.snapshot.screen
        practised = screen.kind == "task" and "practice" in screen.args
        demonstrated = self._demonstrates or "demonstration" in screen.args
        return (
            self._gives_feedback or screen.kind in ("hand", "cursor") or practised or demonstrated
        )

    @property
    def _drawn_scene(self) -> str:
        """The step's scene, or the balloon in place of one that has failed."""
        scene = self.snapshot.screen.args["scene"] if self.snapshot else ""
        failed = {"media": self.media_failed, "plugin": self.lab_scene and self.lab_scene.failure}
        return "rise" if failed.get(scene) else scene

    @property
    def _demonstrates(self) -> bool:
        return self.snapshot is not None and self.snapshot.screen.kind == "demonstration"

    @property
    def _gives_feedback(self) -> bool:
        return self.snapshot is not None and (
            self.snapshot.screen.kind == "feedback"
            or (self._live_imagery and self.snapshot.phase in _IMAGERY)
        )

    @property
    def _signal_arrives(self) -> bool:
        fresh = time.perf_counter() - self._heard_at < SILENCE_S
        return fresh and self.snapshot is not None and self.snapshot.signal == "ok"

    def update(self, snapshot: Snapshot) -> None:
        before, tick = self.snapshot, snapshot.tick
        if before is None or before.step != snapshot.step:
            self.picture, self.words, self._step_at = None, "", time.perf_counter()
        if before is None or (before.phase, before.screen.args.get("scene")) != (
            snapshot.phase,
            snapshot.screen.args.get("scene"),
        ):
            self.motion = Motion(points=snapshot.standing.total if snapshot.standing else 0.0)
        if self.lab_scene is None and (name := snapshot.screen.args.get("plugin")):
            self.lab_scene = LabScene(name)
        # Protocols without live feedback give exactly 0, and must show no meter.
        self._live_imagery |= bool(tick and tick.phase in _IMAGERY and tick.feedback)
        self.snapshot = snapshot
        self._heard_at = time.perf_counter()
        if not hand.closes(snapshot):
            self._closing_since = None
        elif self._closing_since is None:
            self._closing_since = self._heard_at

    def finish(self) -> None:
        """The session is over, whatever its last snapshot showed."""
        if self.snapshot:
            self.update(replace(self.snapshot, phase="done", screen=Screen("done")))
        self.notice = ""

    def close(self) -> None:
        if self.lab_scene:
            self.lab_scene.close()

    def advance(self) -> None:
        """Move on to the present moment."""
        now = time.perf_counter()
        seconds, self._moved_at = min(now - self._moved_at, _LONGEST_FRAME_S), now
        self._move(seconds)
        self._ball.advance(seconds, self.snapshot)
        # A notice stays long enough to be read, so a run of blinks does not make it flicker.
        if trouble := self._trouble():
            self.notice, self._notice_until = tr_in(self.language, trouble), now + _NOTICE_S
        elif now > self._notice_until or not self._gives_feedback:
            self.notice = ""

    def _move(self, seconds: float) -> None:
        snapshot, motion = self.snapshot, self.motion
        if snapshot is None:
            return
        if self._demonstrates:
            motion.advance(seconds, self.feedback, _LOW_S)
            # It travels faster than a real one, so that a star is collected while it is shown.
            motion.points += 2.5 * seconds * motion.reward
        else:
            motion.advance(seconds, self.feedback, snapshot.tick_s)
            if snapshot.standing:
                motion.count(seconds, snapshot.standing.total)
        if self.lab_scene:
            self.lab_scene.follow(motion if self.scene or self._demonstrates else None)

    def paint(self, canvas: Canvas) -> None:
        snapshot = self.snapshot
        if snapshot is None:
            cues.headline(canvas, tr_in(self.language, "Getting ready…"))
            return
        canvas.painter.save()
        if snapshot.attends:
            canvas.move_toward(snapshot.attends)
        canvas.time_s = time.perf_counter() - self._step_at
        self._screen(canvas, snapshot)
        canvas.painter.restore()
        spoken = canvas.said if snapshot.speech and snapshot.phase in _SPOKEN_IN else []
        # A voice pauses only at the end of a sentence.
        self.words = " ".join(w if w[-1] in ".!?…" else f"{w}." for w in spoken if w)

    def _screen(self, canvas: Canvas, snapshot: Snapshot) -> None:
        if snapshot.screen.kind == "feedback":
            self._scene(canvas, snapshot)
        elif self._demonstrates:
            self._demonstration(canvas, snapshot)
        elif snapshot.screen.kind == "picture":
            self._picture(canvas)
        elif snapshot.screen.kind == "cursor":
            cursor.field(canvas, snapshot, self.language, self._ball.place)
        elif self._closing_since is not None:
            closed = hand.closure(time.perf_counter() - self._closing_since)
            hand.outcome(canvas, snapshot, self.language, closed)
        elif snapshot.screen.args.get("demonstration") in gait.PICTURES:
            gait.briefing(canvas, snapshot, self.language)
        else:
            PAINTERS[snapshot.screen.kind](canvas, snapshot, self.language)
        if "walked" in snapshot.screen.args:
            gait.time_walked(canvas, snapshot, self.language)
        if "practice" in snapshot.screen.args:
            hand.practice_note(canvas, snapshot, self.language)
        eyes_closed = bool(self.scene) and SCENES[self.scene].eyes_closed
        if self._gives_feedback and not eyes_closed:
            self._meter(canvas, snapshot)
        if self.notice and not eyes_closed:
            self._notice(canvas, snapshot.screen)

    def _notice(self, canvas: Canvas, screen: Screen) -> None:
        """It goes wherever this screen has no words of its own."""
        if screen.kind in ("feedback", "demonstration"):
            canvas.pill(-255, self.notice, 40, WHITE, DARK)
        elif screen.kind in ("instructions", "message", "break") or "practice" in screen.args:
            canvas.pill(416, self.notice, 30, WHITE, DARK)
        else:
            canvas.pill(-395, self.notice, 40, WHITE, DARK)

    def _trouble(self) -> str:
        snapshot = self.snapshot
        if snapshot is None or snapshot.screen.kind in ("paused", "done"):
            return ""
        if not self._signal_arrives:
            return _NO_SIGNAL
        # The hand's own caption gives the reminder.
        if snapshot.habit and snapshot.phase not in _JUDGED and snapshot.screen.kind != "hand":
            return _ADVICE[snapshot.habit]
        # During a cue or the baseline, a notice would itself be a stimulus.
        tick = snapshot.tick
        if not self._gives_feedback or not tick or tick.status in ("ok", "warming"):
            return ""
        return _ADVICE.get(tick.verdict.kind, _NO_SIGNAL)

    def _drawing(self, canvas: Canvas) -> str:
        """Draw the step's scene, and give its instruction."""
        name, own = self._drawn_scene, ""
        if name == "media" and self.video:
            media.draw_video(canvas, self.motion, self.video)
        elif name == "plugin" and self.lab_scene:
            self.lab_scene.draw(canvas)
            if self.lab_scene.instruction is None:
                return ""
            own = in_language(self.lab_scene.instruction, self.language)
        else:
            _DRAWINGS[name](canvas, self.motion)
        return own or tr_in(self.language, SCENES[name].instruction)

    def _demonstration(self, canvas: Canvas, snapshot: Snapshot) -> None:
        instruction = self._drawing(canvas)
        canvas.box(around(0, -370, 1500, 130), faded(DARK, 0.8), 26)
        title = tr_in(self.language, "This is a demonstration")
        canvas.text(around(0, -405, 1440, 44), title, 32, GOLD, bold=True)
        canvas.text(around(0, -348, 1440, 70), instruction, 44)
        if instruction:
            canvas.say(title)
            canvas.say(instruction)
        self._meter(canvas, snapshot)
        if self.motion.level >= REWARD:
            signs.success(canvas, 340, 378, 48)

    def _scene(self, canvas: Canvas, snapshot: Snapshot) -> None:
        scene, top = SCENES[self.scene], canvas.view.top() + 76
        instruction = self._drawing(canvas)
        if scene.eyes_closed:
            # Changing light shows through the eyelids.
            return
        if snapshot.standing:
            left = canvas.view.left() + 140
            progress.goal_panel(canvas, snapshot.standing, self.language, left, top)
        if scene.journey:
            journey.panel(canvas, self.motion.points, self.language, top)
        x, left_s = canvas.view.right() - 140, snapshot.step_left_s or 0
        canvas.box(around(x, top, 220, 104), faded(DARK, 0.55), 22)
        canvas.text(around(x, top - 27, 200, 34), tr_in(self.language, "Time left"), 24, WHITE)
        canvas.text(around(x, top + 16, 200, 64), clock(left_s), 52, bold=True)
        if instruction and (snapshot.step_total_s or 0) - left_s < _INSTRUCTION_S:
            canvas.pill(300, instruction, 36, faded(DARK, 0.8), WHITE)

    def _meter(self, canvas: Canvas, snapshot: Snapshot) -> None:
        goal = REWARD
        if "scene" not in snapshot.screen.args and snapshot.tick and snapshot.tick.threshold:
            goal = snapshot.tick.threshold
        track = around(0, 378, 520, 18)
        canvas.box(track.adjusted(-12, -12, 12, 12), faded(DARK, 0.6), 21)
        canvas.box(track, SLATE, 9)
        filled = QRectF(track.left(), track.top(), max(18, 520 * self.motion.level), 18)
        canvas.box(filled, GOLD if (self.feedback or 0) >= goal else SKY, 9)
        canvas.box(around(track.left() + 520 * goal, 378, 5, 32), WHITE, 2)

    def _picture(self, canvas: Canvas) -> None:
        canvas.clear("#000000")
        if self.picture is None:
            return
        if self.picture.isNull():
            text = tr_in(self.language, "This picture cannot be shown.")
            canvas.text(around(0, 0, 1200, 100), text, 44, SOFT)
            return
        size = QSizeF(self.picture.size())
        size.scale(canvas.view.size(), Qt.AspectRatioMode.KeepAspectRatio)
        canvas.painter.drawImage(around(0, 0, size.width(), size.height()), self.picture)
