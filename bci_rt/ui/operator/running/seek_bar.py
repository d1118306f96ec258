"""The place in a replay, which can be dragged."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QSlider, QWidget

from bci_rt.runtime.outputs.snapshot import Snapshot
from bci_rt.ui.language import clock, tr
from bci_rt.ui.link import SessionLink
from bci_rt.ui.widgets import label, row


class SeekBar(QWidget):
    def __init__(self, link: SessionLink, length_s: float) -> None:
        super().__init__()
        self.slider, self._time = QSlider(Qt.Orientation.Horizontal), label()
        self.slider.setAccessibleName(tr("Time"))
        # Going to the very end would close the replay.
        self.slider.setRange(0, max(int(length_s) - 1, 0))
        self.slider.setSingleStep(5)
        self.slider.setPageStep(30)
        self.slider.setTracking(False)
        self.slider.valueChanged.connect(lambda seconds: link.send("seek", at=seconds))
        self.slider.sliderMoved.connect(lambda seconds: self._time.setText(clock(seconds)))
        link.advanced.connect(self._follow)
        self.setLayout(row(self._time, (self.slider, 1), label(clock(length_s), "muted")))

    def _follow(self, snapshots: list[Snapshot]) -> None:
        if not self.slider.isSliderDown():
            self._time.setText(clock(snapshots[-1].time_s))
            self.slider.blockSignals(True)
            self.slider.setValue(int(snapshots[-1].time_s))
            self.slider.blockSignals(False)
