"""Choosing where the signal comes from. Streams are looked for while the panel is in view."""

import socket
from functools import partial
from pathlib import Path
from typing import Literal

from PyQt6.QtWidgets import QWidget

from bci_rt.core.recording import SourceOptions
from bci_rt.sources.lsl.discovery import FoundStream, find_streams
from bci_rt.ui.child import Child
from bci_rt.ui.jobs import Jobs
from bci_rt.ui.language import tr
from bci_rt.ui.operator.fields import pick_recording
from bci_rt.ui.operator.preferences import BoardChoice, Preferences
from bci_rt.ui.operator.setup.board import BoardDialog, start_bridge
from bci_rt.ui.operator.setup.channels_dialog import ChannelsDialog
from bci_rt.ui.operator.setup.source import (
    FAULTY_SIMULATOR,
    SIMULATOR,
    Contents,
    Source,
    look_inside,
    stream_sources,
)
from bci_rt.ui.signals import Signal
from bci_rt.ui.widgets import Choice, Form, button, card, column, label, row, timer
from bci_rt.ui.wording import in_app_words

_SEARCH_S = 1.0
_BETWEEN_SEARCHES_MS = 1500
_MOST_NAMED = 16


class SourcePanel(QWidget):
    changed = Signal()
    #: Every stream in view, after each search.
    searched = Signal(list)

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self._preferences = preferences
        self._jobs = Jobs(self)
        self._streams: list[Source] = []
        self._status = tr("Looking for amplifiers…")
        self.source: Source | None = None
        #: The board's bridge, for as long as it runs.
        self.bridge: Child | None = None
        self._awaits_board, self._board_failure, self._missed = False, "", 0
        #: See `Draft.contents`.
        self.contents: Contents | str | None = None

        self.choice = Choice(name=tr("Signal"), chosen=self.use)
        self.choice.setPlaceholderText(tr("Choose…"))
        self.channels_button = button(tr("Channels…"), self._name_channels)
        self.detail = label("", "muted", wrap=True)
        self._markers = Choice([(None, tr("None"))])
        self.mains = Choice(
            [(50, "50 Hz"), (60, "60 Hz")], preferences.mains_hz, chosen=self._use_mains
        )
        form = Form((tr("Markers"), self._markers), (tr("Mains frequency"), self.mains))
        self._markers.setEnabled(False)
        choosing = row((self.choice, 1), self.channels_button)
        self.setLayout(column(card(tr("Signal"), choosing, self.detail, form)))

        self._again = timer(self, self._search, once=True)
        self._again.start(0)
        self._refresh()

    @property
    def options(self) -> SourceOptions:
        key = self.source.key if self.source else ""
        return self._preferences.amplifiers.get(key, SourceOptions())

    @property
    def markers(self) -> tuple[str, ...]:
        live = self.source is not None and self.source.kind == "stream"
        return (self._markers.value,) if live and self._markers.value else ()

    def use(self, source: Source) -> None:
        if source.name != self._board_stream:
            self.stop_bridge()
        self.source, self.contents, self._missed = source, None, 0
        self._jobs.forget("open")
        if source.kind == "stream":
            self._preferences.source = source.key
        if source.kind != "simulator":
            work = partial(look_inside, source, self.options)
            self._jobs.run(work, self._opened, self._opened, "open")
        self._refresh()
        self.changed.emit()

    def stop_practising(self) -> None:
        """Give up the simulator or a file. The next search chooses this computer's amplifier."""
        if self.source and self.source.kind != "stream":
            self._jobs.forget("open")
            self.source = self.contents = None
            self._refresh()
            self.changed.emit()

    def connect_board(self, choice: BoardChoice) -> None:
        self._preferences.board = choice
        self._preferences.save()
        old = self.bridge
        self.stop_bridge()
        self.source = self.contents = None
        self._awaits_board, self._board_failure = True, ""
        self._refresh()
        self.changed.emit()

        def start(_: object) -> None:
            if self._awaits_board:
                self.bridge = start_bridge(choice, self._board_stream)

        # A port can be open only once.
        self._jobs.run(old.output if old else str, start, start, "bridge")

    def stop_bridge(self) -> None:
        if self.bridge:
            self.bridge.cancel()
        self.bridge, self._awaits_board = None, False

    @property
    def _board_stream(self) -> str:
        """With the computer's name, since two rooms may have the same board."""
        board = self._preferences.board
        name = self._preferences.publish or "bci-rt"
        return f"{name}-{board.board}-{socket.gethostname()}" if board else ""

    def _use_mains(self, mains_hz: Literal[50, 60]) -> None:
        self._preferences.mains_hz = mains_hz
        self.changed.emit()

    def _opened(self, contents: Contents | str) -> None:
        self.contents = contents
        self._refresh()
        self.changed.emit()

    def _ask_for_board(self) -> None:
        dialog = BoardDialog(self, self._preferences.board)
        dialog.ask(dialog.prepare, self.connect_board)

    def _browse(self) -> None:
        start = self._preferences.data_folder
        pick_recording(self, start, lambda path: self.use(Source.file(path)))

    def _search(self) -> None:
        if self.isVisible():
            self._jobs.run(partial(find_streams, _SEARCH_S), self._found, self._search_failed)
        else:
            self._again.start(_BETWEEN_SEARCHES_MS)

    def _search_failed(self, message: str) -> None:
        self._status = in_app_words(message)
        self._refresh()

    def _found(self, found: list[FoundStream]) -> None:
        self._again.start(_BETWEEN_SEARCHES_MS)
        self.searched.emit(found)
        # The lists must not change under a pointer that is about to click.
        if any((view := c.view()) and view.isVisible() for c in (self.choice, self._markers)):
            return
        before, self._streams = self._streams, stream_sources(found)
        self._status = (
            ""
            if self._streams
            else tr("No amplifier found yet. Start its LSL program, or try the simulator.")
        )
        names = sorted({s.name for s in found if not s.is_signal} | set(self.markers))
        self._markers.offer([(None, tr("None")), *((n, n) for n in names)], self._markers.value)
        self._markers.setEnabled(bool(names))
        returned = self.source in self._streams and self.source not in before
        board = next((s for s in self._streams if s.name == self._board_stream), None)
        self._note_losses()
        if self._awaits_board and self.bridge and board:
            self._awaits_board = False
            self.use(board)
        elif self._awaits_board:
            self._refresh()
        elif self.source and returned:
            self.use(self.source)
        elif self.source is None and not self._board_failure and (obvious := self._obvious()):
            self.use(obvious)
        else:
            self._refresh()

    def _note_losses(self) -> None:
        """One search can miss a stream that is there."""
        gone = self.source and self.source.kind == "stream" and self.source not in self._streams
        self._missed = self._missed + 1 if gone else 0
        if self.bridge and self.bridge.status is not None:
            self._board_failure = self.bridge.text.rpartition("Ctrl+C.")[2].strip()
            self.source = None
            self.stop_bridge()
            self.changed.emit()
        elif self._missed == 2:
            self._jobs.forget("open")
            self._opened(tr("This amplifier is no longer found. Check its LSL program."))

    def _obvious(self) -> Source | None:
        """Only an amplifier on this computer is chosen unasked: another's may be another person."""
        own = [s for s in self._streams if not s.elsewhere and s.may_be_eeg]
        usual = [s for s in own if s.key == self._preferences.source] or own
        return usual[0] if len(usual) == 1 else None

    def _refresh(self) -> None:
        chosen = [self.source] if self.source and self.source.kind != "simulator" else []
        sources = dict.fromkeys([*self._streams, *chosen, SIMULATOR, FAULTY_SIMULATOR])
        options: list[tuple[object, str]] = [(source, _name(source)) for source in sources]
        options += [
            (self._ask_for_board, tr("A BrainFlow board…")),
            (self._browse, tr("A recorded file…")),
        ]
        self.choice.offer(options, self.source)
        if self.source is None:
            self.choice.setCurrentIndex(-1)
        self.channels_button.setEnabled(self.source not in (None, SIMULATOR, FAULTY_SIMULATOR))
        self.detail.setText(self._describe())
        self.detail.setVisible(bool(self.detail.text()))

    def _describe(self) -> str:
        source, contents = self.source, self.contents
        if source is None:
            waiting = tr("Connecting to the board…") if self._awaits_board else ""
            return waiting or self._board_failure or self._status
        if source == SIMULATOR:
            return tr("Simulated EEG that follows the task, for learning the app.")
        if source == FAULTY_SIMULATOR:
            return tr("Every 44 s, an electrode fails in another way, and recovers 12 s later.")
        if source.kind == "stream" and source not in self._streams:
            return tr("This amplifier is no longer found. Check its LSL program.")
        if not isinstance(contents, Contents):
            return tr("This signal cannot be used yet.") if contents else tr("Opening the source…")
        labels = contents.labels
        summary = tr(
            "{count} EEG channels at {rate:g} Hz: {names}",
            count=len(labels),
            rate=contents.rate_hz,
            names=" ".join(labels[:_MOST_NAMED]) + ("…" if len(labels) > _MOST_NAMED else ""),
        )
        return "\n".join([summary, *map(in_app_words, contents.notes)])

    def _name_channels(self) -> None:
        source = self.source
        assert source

        def named(options: SourceOptions) -> None:
            self._preferences.amplifiers[source.key] = options
            self._preferences.save()
            self.use(source)

        contents = self.contents if isinstance(self.contents, Contents) else None
        dialog = ChannelsDialog(self, source, self.options, contents)
        dialog.ask(dialog.prepare, named)


def _name(source: Source) -> str:
    if source == FAULTY_SIMULATOR:
        return tr("Simulated participant, with electrode faults")
    if source.kind != "stream":
        return Path(source.name).name if source.kind == "file" else tr("Simulated participant")
    size = tr("{count} channels, {rate:g} Hz", count=source.n_columns, rate=source.rate_hz)
    where = f", {tr('on {host}', host=source.elsewhere)}" if source.elsewhere else ""
    name = f"{source.name} ({size}{where})"
    return name if source.made_by == "amplifier" else tr("Practice: {title}", title=name)
