"""A BrainFlow board: choosing it, placing its electrodes, and the bridge that publishes it."""

import re
from collections.abc import Callable
from functools import partial

from PyQt6.QtWidgets import QWidget

from bci_rt.core.errors import InputError
from bci_rt.core.montage import canonical
from bci_rt.core.recording import Column, SourceOptions
from bci_rt.devices.ports import FoundPort, list_ports
from bci_rt.quality.electrodes.cap_check import GOOD
from bci_rt.sources.columns import check_options
from bci_rt.sources.lsl.bridge import Board, list_boards
from bci_rt.ui.child import Child
from bci_rt.ui.language import tr
from bci_rt.ui.operator.check.preview import Cap, scalp_place
from bci_rt.ui.operator.check.scalp import ScalpMap
from bci_rt.ui.operator.fields import FormDialog, text_field
from bci_rt.ui.operator.preferences import BoardChoice
from bci_rt.ui.operator.setup.source import Contents
from bci_rt.ui.widgets import Choice, Form, column, label, row

_SITES = (
    "Fp1", "Fpz", "Fp2", "AF3", "AF4", "F7", "F3", "Fz", "F4", "F8", "FC5", "FC1", "FCz", "FC2",
    "FC6", "T7", "C3", "Cz", "C4", "T8", "CP5", "CP1", "CPz", "CP2", "CP6", "P7", "P3", "Pz", "P4",
    "P8", "PO7", "POz", "PO8", "O1", "Oz", "O2",
)  # fmt: skip
_ON_A_PORT = ("cyton", "cyton-daisy", "ganglion", "freeeeg32", "freeeeg128")


def start_bridge(choice: BoardChoice, stream: str) -> Child:
    arguments = ["bridge", choice.board, "--name", stream, "--local"]
    arguments += ["--port", choice.port] if choice.port else []
    arguments += [f"--set={setting}" for setting in choice.settings]
    arguments += [f"--labels={','.join(choice.labels)}"] if choice.labels else []
    return Child(arguments, urgent=True)


class BoardDialog(FormDialog):
    def __init__(self, parent: QWidget, usual: BoardChoice | None) -> None:
        self._usual = usual or BoardChoice(board="cyton")
        self.boards, self.ports = Choice(chosen=lambda _: self._show()), Choice()
        self.more = text_field("mac_address=…; ip_address=…", "; ".join(self._usual.settings))
        self.names = text_field(tr("Empty: the board's own names"), ", ".join(self._usual.labels))
        self.names.textChanged.connect(self._show)
        self.head, self._next = ScalpMap(), label("", "muted", wrap=True)
        self.head.clicked.connect(self._toggle)
        self.head.setMinimumSize(330, 320)
        columns = tuple(Column(site, "eeg") for site in _SITES)
        self._cap = Cap(Contents(columns, 0), tuple(map(scalp_place, _SITES)))
        form = Form(
            (tr("Board"), self.boards),
            (tr("Port"), self.ports),
            (tr("If it needs them"), self.more),
            (tr("Electrodes"), self.names),
            name_width=80,
        )
        sides = row((column(form, self._next, None), 1), self.head, spacing=16)
        super().__init__(parent, tr("A BrainFlow board"), tr("Connect"), sides)
        self.setMinimumWidth(780)
        self.ok.setEnabled(False)
        self.jobs.run(lambda: (list_boards(), list_ports()), self._offer, self.problem.fail)

    def prepare(self) -> Callable[[], BoardChoice]:
        settings = tuple(part.strip() for part in self.more.text().split(";") if part.strip())
        board: Board = self.boards.value
        choice = BoardChoice(
            board=board.name, port=self.ports.value, settings=settings, labels=self._labels()
        )
        return partial(_checked, choice, board.n_eeg)

    def _offer(self, found: tuple[list[Board], list[FoundPort]]) -> None:
        boards, ports = found
        size = tr("{count} channels, {rate:g} Hz")
        usual = next((board for board in boards if board.name == self._usual.board), None)
        named = ((b, f"{b.name} ({size.format(count=b.n_eeg, rate=b.rate_hz)})") for b in boards)
        self.boards.offer(named, usual)
        known = {port.name: f"{port.name}  {port.description}" for port in ports}
        self.ports.offer([("", tr("None")), *known.items()], self._usual.port)
        self.ok.setEnabled(True)
        self._show()

    def _labels(self) -> tuple[str, ...]:
        return tuple(name for name in re.split(r"[,;\s]+", self.names.text()) if name)

    def _toggle(self, site: str) -> None:
        """Taking one off leaves its input empty, so that the later ones keep theirs."""
        labels = [name if name == "-" else canonical(name) for name in self._labels()]
        if site in labels:
            labels[labels.index(site)] = "-"
        elif "-" in labels:
            labels[labels.index("-")] = site
        elif self.boards.value and len(labels) < self.boards.value.n_eeg:
            labels.append(site)
        self.names.setText(", ".join(labels).rstrip("-, "))

    def _show(self) -> None:
        labels, board = [canonical(name) for name in self._labels()], self.boards.value
        self.head.draw(self._cap, [GOOD if site in labels else None for site in _SITES], ())
        free = [*labels, "-"].index("-")
        self._next.setText(
            tr("Click the place of the electrode on input {n}, or type the list.", n=free + 1)
            if board and free < board.n_eeg
            else tr("Every input has its place.")
        )


def _checked(choice: BoardChoice, n_inputs: int) -> BoardChoice:
    """Refuses what the bridge would, while the dialog is still open."""
    if choice.board in _ON_A_PORT and not (choice.port or choice.settings):
        raise InputError(tr("Plug in the board or its dongle, and choose its port."))
    if len(choice.labels) > n_inputs:
        raise InputError(tr("The board has only {count} inputs.", count=n_inputs))
    check_options(SourceOptions(choice.labels or None), n_inputs)
    return choice
