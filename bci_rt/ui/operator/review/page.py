"""Review: scroll through a recording, and mark what no analysis or training should use."""

from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QScrollBar, QWidget

from bci_rt.core.errors import BciError, explain
from bci_rt.core.marks import BadStretch, Marks
from bci_rt.core.recording import SourceOptions
from bci_rt.storage.marks import write_marks
from bci_rt.ui.jobs import Jobs
from bci_rt.ui.language import clock, decimal, tr
from bci_rt.ui.operator.fields import ChannelChoice, scale_choice
from bci_rt.ui.operator.preferences import Preferences
from bci_rt.ui.operator.review.components import ComponentsDialog
from bci_rt.ui.operator.review.opened import Opened, open_for_review
from bci_rt.ui.operator.review.views import Pages, Strip
from bci_rt.ui.signals import Signal
from bci_rt.ui.widgets import Choice, Notice, button, column, label, row

_SPANS_S = (5, 10, 20, 30)
_STEPS_PER_S = 10


class ReviewPage(QWidget):
    back = Signal()

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self._preferences, self._jobs = preferences, Jobs(self)
        self._before: list[Marks] = []
        self.notice, self.pages = Notice(), Pages()
        self._strip, self.bar = Strip(self.pages), QScrollBar(Qt.Orientation.Horizontal)
        self.bar.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.bar.setAccessibleName(tr("Time"))
        self.channels = ChannelChoice(self._show_channels)
        spans = ((s, f"{s} s") for s in _SPANS_S)
        self._span = Choice(spans, self.pages.span_s, name=tr("Seconds in view"))
        self._span.activated.connect(self._set_span)
        self.marked = Choice(name=tr("Marked stretches"), chosen=self.go_to)
        self.undo_button = button(tr("Undo"), self._undo)
        self.components_button = button(tr("Components…"), self._components)
        self._view_button = button(tr("Mark this view"), self._mark_view)
        tools = row(
            button(tr("Back"), self.back.emit),
            self.channels,
            scale_choice(self.pages),
            self._span,
            None,
            self.components_button,
        )
        hint = tr(
            "To mark a bad stretch, drag over it. To mark a bad channel, click its name. Click a "
            "mark to remove it. Amber shows signal that was not trusted during the session."
        )
        below = row(
            (label(hint, "muted", wrap=True), 2),
            (self.marked, 1),
            self._view_button,
            self.undo_button,
        )
        self.setLayout(
            column(tools, self.notice, (self.pages, 1), self._strip, self.bar, below, spacing=6)
        )

        self.bar.valueChanged.connect(self._scroll)
        self._strip.clicked_at.connect(self.go_to)
        self.pages.scrolled.connect(
            lambda screens: self.bar.setValue(
                self.bar.value() + round(screens * self.bar.pageStep())
            )
        )
        self.pages.dragged.connect(self.mark)
        self.pages.clicked_at.connect(self._unmark)
        self.pages.channel_clicked.connect(self._toggle_channel)

    def open(self, path: Path) -> None:
        self._adopt(None)
        self.notice.say(tr("Opening the source…"))
        options = self._preferences.amplifiers.get(str(path), SourceOptions())
        self._jobs.run(
            partial(open_for_review, path, options), self._adopt, self.notice.fail, "open"
        )

    def go_to(self, seconds: float | None) -> None:
        if seconds is not None:
            self.bar.setValue(round((seconds - self.pages.span_s / 2) * _STEPS_PER_S))

    def mark(self, start_s: float, stop_s: float) -> None:
        """Marks that it touches become one with it."""
        assert self.pages.opened
        start_s, stop_s = round(start_s, 3), min(stop_s, self.pages.opened.recording.duration_s)
        if stop_s - start_s < 0.001:
            return
        others, notes = [], []
        for old in self.pages.marks.bad_stretches:
            if old.onset <= stop_s and start_s <= old.onset + old.duration:
                start_s, stop_s = min(start_s, old.onset), max(stop_s, old.onset + old.duration)
                notes += [old.note] if old.note else []
            else:
                others.append(old)
        new = BadStretch(onset=start_s, duration=round(stop_s - start_s, 3), note="; ".join(notes))
        self._change(bad_stretches=tuple(sorted([*others, new], key=lambda one: one.onset)))

    def _adopt(self, opened: Opened | None) -> None:
        self.notice.say("")
        self.pages.opened, self._before = opened, []
        for control in (self.components_button, self._view_button, self.bar):
            control.setEnabled(opened is not None)
        self.channels.offer_channels(opened.labels if opened else [])
        self.bar.setValue(0)
        self._set_span()
        self._show((opened and opened.recording.marks) or Marks())
        self.bar.setFocus()

    def _show_channels(self, rows: list[int]) -> None:
        self.pages.rows = rows
        self.pages.update()

    def _set_span(self) -> None:
        self.pages.span_s, opened = self._span.value, self.pages.opened
        beyond_s = opened.recording.duration_s - self.pages.span_s if opened else 0
        self.bar.setRange(0, int(beyond_s * _STEPS_PER_S + 1) if beyond_s > 0 else 0)
        self.bar.setPageStep(round(self.pages.span_s * _STEPS_PER_S))
        self.bar.setSingleStep(self.bar.pageStep() // 10)
        self._scroll()

    def _scroll(self) -> None:
        self.pages.start_s = self.bar.value() / _STEPS_PER_S
        try:
            self.pages.load()
        except (BciError, OSError) as error:
            self._adopt(None)
            self.notice.fail(explain(error))
        self._strip.update()

    def _mark_view(self) -> None:
        self.mark(self.pages.start_s, self.pages.start_s + self.pages.span_s)

    def _unmark(self, seconds: float) -> None:
        stretches = self.pages.marks.bad_stretches
        kept = tuple(s for s in stretches if not s.onset <= seconds <= s.onset + s.duration)
        self._change(bad_stretches=kept)

    def _toggle_channel(self, name: str) -> None:
        self._change(bad_channels=tuple(sorted({*self.pages.marks.bad_channels} ^ {name})))

    def _components(self) -> None:
        assert self.pages.opened
        dialog = ComponentsDialog(self, self.pages.opened, self.pages.marks)
        dialog.ask(dialog.prepare, lambda components: self._change(components=components))

    def _change(self, **changes: Any) -> None:
        before = self.pages.marks
        if (marks := before.model_copy(update=changes)) != before and self._save(marks):
            self._before.append(before)
            self.undo_button.setEnabled(True)

    def _undo(self) -> None:
        if self._save(self._before[-1]):
            self._before.pop()
            self.undo_button.setEnabled(bool(self._before))

    def _save(self, marks: Marks) -> bool:
        """A mark is shown only once it is on disk."""
        opened = self.pages.opened
        assert opened
        marks = marks.model_copy(update={"samples": opened.recording.n_samples})
        try:
            write_marks(opened.path, marks)
        except (BciError, OSError) as error:
            self.notice.fail(explain(error))
            return False
        self.notice.say("")
        self._show(marks)
        return True

    def _show(self, marks: Marks) -> None:
        self.pages.marks = marks
        count = tr("Marked stretches: {count}", count=len(marks.bad_stretches))
        places = (
            (s.onset, f"{clock(s.onset)}, {decimal(s.duration, '.1f')} s")
            for s in marks.bad_stretches
        )
        self.marked.offer([(None, count), *places])
        self.undo_button.setEnabled(bool(self._before))
        removed = f" ({len(marks.components)})" if marks.components else ""
        self.components_button.setText(tr("Components…") + removed)
        self._scroll()
