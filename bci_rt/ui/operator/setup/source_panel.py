"""Choosing where the signal comes from. Streams are looked for while the panel is in view."""

from functools import partial
from pathlib import Path

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QWidget

from bci_rt.core.recording import SourceOptions
from bci_rt.sources.lsl.discovery import FoundStream, find_streams
from bci_rt.ui.jobs import Jobs
from bci_rt.ui.language import tr
from bci_rt.ui.operator.fields import pick
from bci_rt.ui.operator.preferences import Preferences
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
from bci_rt.ui.widgets import Choice, Form, button, card, column, label, row
from bci_rt.ui.wording import in_app_words

_BROWSE = "browse"
_SEARCH_S = 1.0
_BETWEEN_SEARCHES_MS = 1500
_MOST_NAMED = 16
_FILE_KINDS = "*.xdf *.edf *.bdf *.gdf *.vhdr *.set *.fif *.csv *.tsv *.txt"


class SourcePanel(QWidget):
    changed = Signal()

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self._preferences = preferences
        self._jobs = Jobs(self)
        self._streams: list[Source] = []
        self._status = tr("Looking for amplifiers…")
        self.source: Source | None = None
        #: See `Draft.contents`.
        self.contents: Contents | str | None = None

        self.choice = Choice()
        self.choice.setAccessibleName(tr("Signal"))
        self.choice.setPlaceholderText(tr("Choose…"))
        self.choice.activated.connect(self._chosen)
        self.channels_button = button(tr("Channels…"), self._name_channels)
        self.detail = label("", "muted", wrap=True)
        self._markers = Choice([(None, tr("None"))])
        self._markers_form = Form((tr("Markers"), self._markers))
        self._markers_form.setRowVisible(0, False)
        choosing = row((self.choice, 1), self.channels_button)
        self.setLayout(column(card(tr("Signal"), choosing, self.detail, self._markers_form)))

        self._again = QTimer(self)
        self._again.setSingleShot(True)
        self._again.timeout.connect(self._search)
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
        self.source, self.contents = source, None
        self._jobs.forget("open")
        if source.kind == "stream":
            self._preferences.source = source.key
        if source.kind != "simulator":
            work = partial(look_inside, source, self.options)
            self._jobs.run(work, self._opened, self._opened, "open")
        self._refresh()
        self.changed.emit()

    def _opened(self, contents: Contents | str) -> None:
        self.contents = contents
        self._refresh()
        self.changed.emit()

    def _chosen(self) -> None:
        if self.choice.value != _BROWSE:
            self.use(self.choice.value)
            return
        self._refresh()
        kinds = f"{tr('Recordings')} ({_FILE_KINDS})"
        start = self._preferences.data_folder
        pick(self, tr("Recordings"), start, kinds, lambda path: self.use(Source.file(path)))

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
        self._markers_form.setRowVisible(0, bool(names))
        returned = self.source in self._streams and self.source not in before
        if self.source and returned:
            self.use(self.source)
        elif self.source is None and (obvious := self._obvious()):
            self.use(obvious)
        else:
            self._refresh()

    def _obvious(self) -> Source | None:
        """Only an amplifier on this computer is chosen unasked: another's may be another person."""
        own = [s for s in self._streams if not s.elsewhere and s.may_be_eeg]
        usual = [s for s in own if s.key == self._preferences.source] or own
        return usual[0] if len(usual) == 1 else None

    def _refresh(self) -> None:
        chosen = [self.source] if self.source and self.source.kind != "simulator" else []
        sources = dict.fromkeys([*self._streams, *chosen, SIMULATOR, FAULTY_SIMULATOR])
        options = [(source, _name(source)) for source in sources]
        self.choice.offer([*options, (_BROWSE, tr("A recorded file…"))], self.source)
        if self.source is None:
            self.choice.setCurrentIndex(-1)
        self.channels_button.setEnabled(self.source not in (None, SIMULATOR, FAULTY_SIMULATOR))
        self.detail.setText(self._describe())
        self.detail.setVisible(bool(self.detail.text()))

    def _describe(self) -> str:
        source, contents = self.source, self.contents
        if source is None:
            return self._status
        if source == SIMULATOR:
            return tr("Made-up EEG that follows the task, for learning the app.")
        if source == FAULTY_SIMULATOR:
            return tr("Every 44 s, an electrode fails in another way, and is mended 12 s later.")
        if source.kind == "stream" and source not in self._streams:
            return tr("This amplifier is no longer in sight. Check its LSL program.")
        if not isinstance(contents, Contents):
            return tr("It cannot be used as it is.") if contents else tr("Opening the source…")
        labels = contents.labels
        summary = tr(
            "{count} EEG channels at {rate:g} Hz: {names}",
            count=len(labels),
            rate=contents.rate_hz,
            names=" ".join(labels[:_MOST_NAMED]) + "…" * (len(labels) > _MOST_NAMED),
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
