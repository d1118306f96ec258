"""The operator's view of the protocol's EMG channels."""

from collections.abc import Sequence

from PyQt6.QtWidgets import QProgressBar, QWidget

from bci_rt.engine.emg import EmgLevel
from bci_rt.protocol.emg import Emg
from bci_rt.ui.language import tr
from bci_rt.ui.widgets import Notice, card, column, label, row

_STEPS = 100


class EmgCard(QWidget):
    """A bar for each channel, which is half full at the level that counts as activity."""

    def __init__(self, emg: Emg) -> None:
        super().__init__()
        self._full = 2 * emg.factor
        self.bars = [QProgressBar() for __ in emg.channels]
        self.states = [Notice() for __ in emg.channels]
        rows = []
        for name, bar, state in zip(emg.channels, self.bars, self.states, strict=True):
            bar.setTextVisible(False)
            bar.setRange(0, _STEPS)
            rows.append(row((column(label(name, wrap=True), bar, spacing=2), 1), (state, 1)))
        self.setLayout(column(card(tr("Muscle activity (EMG)"), *rows)))
        self.hide()

    def follow(self, levels: Sequence[EmgLevel]) -> None:
        self.setVisible(bool(levels))
        for level, bar, state in zip(levels, self.bars, self.states, strict=False):
            bar.setValue(round(_STEPS * min((level.ratio or 0) / self._full, 1)))
            if level.state == "unread":
                state.say(tr("Unread"), "bad")
            elif level.ratio is None:
                state.say(tr("Measuring rest"))
            else:
                words = tr("{ratio:.1f} × rest", ratio=level.ratio)
                state.say(words, "warn" if level.state == "active" else "good")
