"""The operator's control of each reward and inhibit."""

from collections.abc import Callable
from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QWidget

from bci_rt.protocol.named_signal import FEATURE
from bci_rt.protocol.schema import Protocol
from bci_rt.runtime.outputs.snapshot import Snapshot
from bci_rt.ui.language import decimal, tr
from bci_rt.ui.widgets import button, column, label, row

_RATE_STEP = 0.05


class GoalControl(QWidget):
    """One signal: whether it passes its threshold now, and the buttons that move that."""

    def __init__(self, name: str, protocol: Protocol, send: Callable[..., None]) -> None:
        super().__init__()
        self._name, self._signal, self._send = name, protocol.all_signals[name], send
        self._column = None if name == FEATURE else list(protocol.signals).index(name)
        self._rate = self._signal.reward_rate or 0.0
        self.harder = button(tr("Harder"), partial(self._change, -_RATE_STEP), repeats=True)
        self.easier = button(tr("Easier"), partial(self._change, _RATE_STEP), repeats=True)
        self.rate, self.state = label("", "muted", wrap=True), label("", "muted")
        # Its text changes with every tick, and must not be cut off or move the title.
        self.state.setMinimumWidth(self.state.fontMetrics().horizontalAdvance("0.000 ≥ 0.000  ✓ "))
        self.state.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        inhibit = self._signal.role == "inhibit"
        shown = name.replace("_", " ")
        title = tr("{name}: inhibit", name=shown) if inhibit else tr("{name}: reward", name=shown)
        heading = [row((label(title, wrap=True), 1), self.state)] if protocol.signals else []
        self.setLayout(column(*heading, row((self.rate, 1), self.harder, self.easier), spacing=2))

    def follow(self, snapshot: Snapshot) -> None:
        goal = next((goal for goal in snapshot.goals if goal.signal == self._name), None)
        if goal is None:
            return
        self._rate, tick = goal.reward_rate, snapshot.tick
        self.rate.setText(
            tr("Aim: met {share:.0%} of the time", share=self._rate)
            if self._signal.role == "inhibit"
            else tr("Aim: reward {share:.0%} of the time", share=self._rate)
        )
        value = tick and (tick.value if self._column is None else tick.signals[self._column])
        state = ""
        if tick and tick.status == "ok" and value is not None and goal.threshold is not None:
            above = value >= goal.threshold
            passes = above == (self._signal.direction == "up")
            sign, mark = "≥" if above else "<", "✓" if passes else "✗"
            state = f"{decimal(value, '.3g')} {sign} {decimal(goal.threshold, '.3g')}  {mark}"
        self.state.setText(state)

    def _change(self, change: float) -> None:
        named = {} if self._column is None else {"signal": self._name}
        self._send("difficulty", reward_rate=round(self._rate + change, 2), **named)
