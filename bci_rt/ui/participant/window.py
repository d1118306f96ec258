"""The participant's window: draws the stage, plays sounds, and reports frames and answers."""

import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial

from PyQt6.QtCore import QPointF, QRect, QSize, QSizeF, Qt
from PyQt6.QtGui import (
    QCloseEvent,
    QImage,
    QImageReader,
    QKeySequence,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QScreen,
    QShortcut,
)
from PyQt6.QtWidgets import QApplication, QWidget

from bci_rt.core.app_notes import NOT_SHOWN
from bci_rt.core.messages import later, tr
from bci_rt.protocol.fields import Language
from bci_rt.runtime.outputs.snapshot import Snapshot, Started
from bci_rt.ui.application import application
from bci_rt.ui.awake import monitors_awake
from bci_rt.ui.jobs import Jobs
from bci_rt.ui.keys import SessionKeys
from bci_rt.ui.language import tr_in
from bci_rt.ui.link import SessionLink
from bci_rt.ui.participant import cues, tasks
from bci_rt.ui.participant.canvas import Canvas, units_to_pixels
from bci_rt.ui.participant.overlay import OVERLAID_SCENES, SceneOverlay, overlay_place, place_badge
from bci_rt.ui.participant.sight import Sight
from bci_rt.ui.participant.sounds import Sounds
from bci_rt.ui.participant.stage import FRAME_MS, Stage
from bci_rt.ui.signals import Signal
from bci_rt.ui.stop_button import StopButton
from bci_rt.ui.widgets import label, timer

#: Under an overlay a frame is drawn this often, in case something has come between the two.
_COVERED_FRAME_S = 0.2
PATCH_PIXELS = 80
_STOP_SIZE = QSize(150, 60)
NO_MONITOR = later("The chosen monitor is not connected, so the participant's screen is a window.")
_NO_SCENE = later("The lab's own scene failed, so the balloon is shown. The notes say why.")
_NO_PICTURE = later("A picture could not be read. Its name is in the session's notes.")
#: After a monitor goes, Qt and the desktop move its windows, undoing any change made meanwhile.
_REARRANGING_MS = 400


class ParticipantWindow(QWidget):
    """It closes only through `finish`; a person's attempt to close it is `close_requested`."""

    close_requested = Signal()
    #: Something that the operator should know: a sentence marked with `later`.
    warned = Signal(str)

    def __init__(self, link: SessionLink, language: Language, *, photodiode: bool = False) -> None:
        super().__init__()
        self.link = link
        self.stage = Stage(language)
        #: Where it goes as a window. The app keeps it clear of the operator's controls.
        self.window_place: Callable[[], QRect] = _middle_of_desktop
        #: For when no operator's window is in sight.
        self.stop_button = StopButton(tr_in(language, "STOP (Esc)"), link.emergency_stop)
        QWidget.setParent(self.stop_button, self)
        self.stop_button.resize(_STOP_SIZE)
        self.stop_button.hide()
        self.practice = label(tr_in(language, "Practice"), "practice")
        QWidget.setParent(self.practice, self)
        self.practice.hide()
        #: The process that draws the scenes while the operator's window is open, and if it is now.
        self.overlay: SceneOverlay | None = None
        self.covered = False
        self._painted_at = 0.0
        self._photodiode = photodiode
        self._patch_lit = False
        self._painted_step: int | None = None
        self._reported_step: int | None = None
        #: The monitor that it fills, or filled until that was unplugged, counted from 1.
        self._monitor: int | None = None
        self._finished = self._told_of_scene = False
        self._held = ExitStack()
        self._held.enter_context(monitors_awake())
        self._held.callback(self.stage.close)
        self._sounds = self._held.enter_context(closing(Sounds(self.stage, self._report)))
        self._jobs = Jobs(self)
        self._keys = SessionKeys(link.emergency_stop, self._answer)
        self._reopen = timer(self, self._open_as_window, once=True)
        self._frames = timer(self, self._next_frame, precise=True)
        self._frames.start(FRAME_MS)
        self.sight = Sight(self, lambda why: link.send("sight", hidden=why))
        if not link.replay:
            self.sight.start()

        self.setWindowTitle(tr_in(language, "bci-rt: participant"))
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(480, 270)
        QShortcut(QKeySequence("F11"), self).activated.connect(self._toggle_full_screen)
        link.started.connect(self._mark_practice)
        link.advanced.connect(self._take)
        application().screenRemoved.connect(self._monitor_removed)

    @property
    def monitor_number(self) -> int:
        """The monitor that it is on, counted from 1."""
        return [*QApplication.screens(), self.screen()].index(self.screen()) + 1

    def open_on(self, monitor: int | None) -> None:
        """Fill monitor ``monitor``, counted from 1. Without it, be a window."""
        screens = QApplication.screens()
        if monitor is None or not 1 <= monitor <= len(screens):
            self._open_as_window()
            if monitor is not None:
                self.warned.emit(NO_MONITOR)
            return
        self._monitor = monitor
        self.setScreen(screens[monitor - 1])
        self.setGeometry(screens[monitor - 1].geometry())
        self.showFullScreen()

    def bring_back(self) -> None:
        """Show it again where it was, in front. After a lost monitor, this says to go on."""
        if self.sight.unplugged:
            self.sight.unplugged = False
            self._reopen.stop()
            self.open_on(self._monitor)
        elif not self.isFullScreen() and not self._on_a_monitor():
            self._open_as_window()
        self.setWindowState(self.windowState() & ~Qt.WindowState.WindowMinimized)
        self.show()
        self.raise_()

    def show_stop(self, shown: bool) -> None:
        if shown == self.stop_button.isHidden():
            self.stop_button.setVisible(shown)
            self.stop_button.set_live(shown)

    def say_goodbye(self) -> None:
        """The session is over: show that, and leave the keyboard alone."""
        self._keys.release()
        self.sight.stop()
        self.show_stop(False)
        self._sounds.hush()
        if self.overlay:
            self.overlay.close()
        self.stage.finish()
        self.update()

    def finish(self) -> None:
        """Give up the keyboard and the speaker, and close."""
        if not self._finished:
            self._finished = True
            self.link.advanced.disconnect(self._take)
            application().screenRemoved.disconnect(self._monitor_removed)
            self._frames.stop()
            self.sight.stop()
            self._reopen.stop()
            self._keys.release()
            self._held.close()
            self.close()

    def _open_as_window(self) -> None:
        if not self.sight.unplugged:
            self._monitor = None
        place = self.window_place()
        if self.isHidden():
            self.setGeometry(place)
        self.showNormal()
        self.setGeometry(place)

    def _on_a_monitor(self) -> bool:
        place = self.geometry()
        return all(map(QApplication.screenAt, (place.topLeft(), place.bottomRight())))

    def _monitor_removed(self, screen: QScreen) -> None:
        if screen is self.sight.monitor:
            self.sight.unplugged = True
            # Left alone, a full-screen window would move over the operator's stop button.
            self._reopen.start(_REARRANGING_MS)

    def _toggle_full_screen(self) -> None:
        self.sight.unplugged = False
        self.open_on(None if self.isFullScreen() else self.monitor_number)

    def _mark_practice(self, started: Started) -> None:
        self.practice.setVisible(bool(started.practice))
        self._place_overlays()

    def _take(self, snapshots: list[Snapshot]) -> None:
        before, now = self.stage.snapshot, snapshots[-1]
        for snapshot in snapshots:
            self.stage.update(snapshot)
        if before is None or before.step != now.step:
            self._begin_step(now)
        elif now.screen.kind == "walk-warning" != before.screen.kind:
            self._sounds.begin(now.screen)
            self.repaint()
        elif not self.stage.animated and _still_parts(before) != _still_parts(now):
            self.update()

    def _begin_step(self, snapshot: Snapshot) -> None:
        screen = snapshot.screen
        self._sounds.begin(screen)
        if screen.kind == "picture":
            path, size = screen.args["path"], self.size() * self.devicePixelRatioF()
            shown = partial(self._picture_read, snapshot.step, path)
            self._jobs.run(partial(_read_picture, path, size), shown, lambda _: shown(QImage()))
        # The pointer would be one more thing to look at; it stays where it is needed.
        pointing = screen.kind in ("corsi", "corsi-entry", "digit-entry", "paused", "done")
        hidden = self.isFullScreen() and not pointing and snapshot.device_state is None
        self.setCursor(Qt.CursorShape.BlankCursor if hidden else Qt.CursorShape.ArrowCursor)
        self.stage.advance()
        self._show_frame()

    def _picture_read(self, step: int, path: str, picture: QImage) -> None:
        if self.stage.snapshot and self.stage.snapshot.step == step:
            self.stage.picture = picture
            self._show_frame()
        if picture.isNull():
            self._report(tr(NOT_SHOWN, path=path), _NO_PICTURE)

    def _report(self, note: str, warning: str) -> None:
        self.link.send("note", text=note)
        self.warned.emit(warning)

    def _next_frame(self) -> None:
        notice = self.stage.notice
        self.stage.advance()
        self._sounds.follow()
        self._watch_lab_scene()
        self._follow_overlay()
        due = not self.covered or time.perf_counter() - self._painted_at > _COVERED_FRAME_S
        if due and (self.stage.animated or self.stage.notice != notice):
            self._painted_at = time.perf_counter()
            self.repaint()
        self._report_frame()

    def _watch_lab_scene(self) -> None:
        scene = self.stage.lab_scene
        if scene and scene.failure and not self._told_of_scene:
            self._told_of_scene = True
            note = tr('The scene "{name}" failed: {cause}', name=scene.name, cause=scene.failure)
            self._report(note, _NO_SCENE)

    def _follow_overlay(self) -> None:
        """The overlay starts with the instructions, which name the scene, so that it is ready."""
        snapshot = self.stage.snapshot
        wanted = self.overlay or (snapshot and snapshot.screen.args.get("scene") in OVERLAID_SCENES)
        place = overlay_place(self) if wanted and not self._photodiode else None
        if place and self.overlay is None:
            link, practice = self.link, not self.practice.isHidden()
            overlay = SceneOverlay(
                self.stage.language,
                lambda at: link.send("snapshot_socket", address=at),
                practice=practice,
            )
            self.overlay = self._held.enter_context(closing(overlay))
        if self.overlay:
            self.covered = self.overlay.follow(place)

    def _show_frame(self) -> None:
        self.repaint()
        self._report_frame()

    def _report_frame(self) -> None:
        # Stamped after repaint() returns, when the frame has been handed to the window system.
        if self._painted_step != self._reported_step:
            self._reported_step = self._painted_step
            self.link.send("shown", step=self._painted_step, stamp=time.perf_counter())

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._place_overlays()

    def _place_overlays(self) -> None:
        place_badge(self.practice, self.height() - (PATCH_PIXELS if self._photodiode else 0))
        corner = self.size() - _STOP_SIZE
        self.stop_button.move(corner.width() - 12, corner.height() - 12)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        snapshot = self.stage.snapshot
        loading = snapshot and snapshot.screen.kind == "picture" and self.stage.picture is None
        if snapshot and not loading and snapshot.step != self._painted_step:
            self._painted_step = snapshot.step
            self._patch_lit = not self._patch_lit
        with QPainter(self) as painter:
            self.stage.paint(Canvas(painter, QSizeF(self.size()), self.devicePixelRatioF()))
            if self._photodiode:
                painter.resetTransform()
                colour = Qt.GlobalColor.white if self._patch_lit else Qt.GlobalColor.black
                painter.fillRect(
                    0, self.height() - PATCH_PIXELS, PATCH_PIXELS, PATCH_PIXELS, colour
                )

    def _answer(self, key: str, stamp: float) -> bool:
        snapshot = self.stage.snapshot
        if snapshot is None:
            return False
        # A note that misses its field must not end a break, after which a device may move.
        asks_to_go_on = key == "space" and not self._keys.is_typing(stamp)
        goes_on = asks_to_go_on and cues.waits_for_key(snapshot)
        taken = goes_on or tasks.takes_key(snapshot.screen, key)
        if taken:
            self.link.send("key", key=key, stamp=stamp)
        return taken

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        stamp = time.perf_counter()
        if event and self.stage.snapshot and event.button() == Qt.MouseButton.LeftButton:
            to_pixels = units_to_pixels(QSizeF(self.size()), self.stage.snapshot.attends)
            point: QPointF = to_pixels.inverted()[0].map(event.position())
            for key, place in tasks.click_targets(self.stage.snapshot.screen).items():
                if place.contains(point):
                    self.link.send("key", key=key, stamp=stamp)

    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        """Ignored: by default it is a second press, which would enter a block twice."""

    def closeEvent(self, event: QCloseEvent | None) -> None:
        if event and not self._finished:
            event.ignore()
            self.close_requested.emit()


def _still_parts(snapshot: Snapshot) -> tuple[object, ...]:
    """What can change within one step on a screen that is not animated."""
    return snapshot.screen, snapshot.step_left_s, snapshot.device_state


def _middle_of_desktop() -> QRect:
    screen = QApplication.primaryScreen()
    room = screen.availableGeometry() if screen else QRect(0, 0, 1280, 720)
    place = QRect()
    place.setSize(QSize(16, 9).scaled(room.size() * 0.8, Qt.AspectRatioMode.KeepAspectRatio))
    place.moveCenter(room.center())
    return place


def _read_picture(path: str, room: QSize) -> QImage:
    reader = QImageReader(path)
    reader.setAutoTransform(True)
    reader.setDecideFormatFromContent(True)
    picture = reader.read()
    if picture.isNull():
        return picture
    return picture.scaled(
        room, Qt.AspectRatioMode.KeepAspectRatio, Qt.TransformationMode.SmoothTransformation
    )
