"""Choosing further streams to record, a program that may steer the session, and a trigger box."""

from PyQt6.QtWidgets import QCheckBox, QWidget

from bci_rt.devices.ports import FoundPort, list_ports
from bci_rt.sources.lsl.discovery import FoundStream, may_be_eeg, named
from bci_rt.ui.jobs import Jobs
from bci_rt.ui.language import tr
from bci_rt.ui.operator.setup.draft import Equipment
from bci_rt.ui.operator.setup.source import Source
from bci_rt.ui.signals import Signal
from bci_rt.ui.widgets import Choice, Form, card, column


class EquipmentPanel(QWidget):
    """Each row appears only when there is something to choose, and the panel with the first."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._jobs = Jobs(self)
        self._found: list[FoundStream] = []
        self._source: Source | None = None
        self.boxes: dict[str, QCheckBox] = {}
        self._streams = column(spacing=4)
        self.commands = Choice([(None, tr("None"))], chosen=lambda _: self.changed.emit())
        self.triggers = Choice([(None, tr("None"))], chosen=lambda _: self.changed.emit())
        self._form = Form(
            (tr("Also record"), self._streams),
            (tr("May pause and stop"), self.commands),
            (tr("Trigger box"), self.triggers),
        )
        self.setLayout(column(card(tr("Other equipment"), self._form)))
        self._show_rows()

    @property
    def chosen(self) -> Equipment:
        """Only an amplifier's stream has other streams beside it."""
        if not self._live:
            return Equipment(triggers=self.triggers.value)
        return Equipment(self._ticked, self.commands.value, self.triggers.value)

    @property
    def _ticked(self) -> tuple[str, ...]:
        return tuple(name for name, box in self.boxes.items() if box.isChecked())

    @property
    def _live(self) -> bool:
        return self._source is not None and self._source.kind == "stream"

    def offer(self, found: list[FoundStream]) -> None:
        """List the streams that a search has found, and look for ports."""
        self._found = found
        self._jobs.run(list_ports, self._list_ports, lambda _: None, "ports")
        self.follow(self._source)

    def follow(self, source: Source | None) -> None:
        """List what is there beside ``source``. A choice stays, even while its stream is away."""
        self._source = source
        others = {n: s for n, s in _by_name(self._found).items() if not _is_source(s, source)}
        self._list_streams({*others, *self._ticked})
        senders = [name for name, stream in others.items() if stream.format == "string"]
        _offer(self.commands, {name: name for name in senders})
        self._show_rows()

    def take_over(self, other: "EquipmentPanel") -> None:
        self._list_streams(set(other._ticked))
        for box in self.boxes.values():
            box.setChecked(True)
        for ours, theirs in ((self.commands, other.commands), (self.triggers, other.triggers)):
            if theirs.value:
                ours.offer([(None, tr("None")), (theirs.value, theirs.value)], theirs.value)

    def _list_streams(self, names: set[str]) -> None:
        for name in self.boxes.keys() - names:
            self.boxes.pop(name).deleteLater()
        for name in sorted(names - self.boxes.keys()):
            box = self.boxes[name] = QCheckBox(name.replace("&", "&&"))
            box.toggled.connect(lambda _: self.changed.emit())
            self._streams.addWidget(box)

    def _list_ports(self, ports: list[FoundPort]) -> None:
        # A computer's built-in ports are there whether or not anything is plugged in.
        _offer(self.triggers, {p.name: f"{p.name} {p.description}" for p in ports if p.usb_id})
        self._show_rows()

    def _show_rows(self) -> None:
        shown = [
            self._live and bool(self.boxes),
            self._live and self.commands.count() > 1,
            self.triggers.count() > 1,
        ]
        for number, visible in enumerate(shown):
            self._form.setRowVisible(number, visible)
        self.setHidden(not any(shown))


def _offer(choice: Choice, names: dict[str, str]) -> None:
    # A list must not change under a pointer that is about to click.
    if not ((view := choice.view()) and view.isVisible()):
        chosen = {choice.value: choice.value} if choice.value else {}
        choice.offer([(None, tr("None")), *sorted((chosen | names).items())], choice.value)


def _by_name(found: list[FoundStream]) -> dict[str, FoundStream]:
    """Namesakes are told apart by their source ids."""
    names = [stream.name for stream in found]
    return {s.name if names.count(s.name) == 1 else f"{s.name}@{s.source_id}": s for s in found}


def _is_source(stream: FoundStream, source: Source | None) -> bool:
    return source is not None and bool(named([stream], source.name)) and may_be_eeg(stream)
