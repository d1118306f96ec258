"""The device during a session: its state and why, arming, and a test movement."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QWidget

from bci_rt.runtime.snapshot import Snapshot
from bci_rt.ui import wording
from bci_rt.ui.language import tr
from bci_rt.ui.link import SessionLink
from bci_rt.ui.widgets import Notice, Question, button, card, column, label, row


class DeviceControl(QWidget):
    def __init__(self, link: SessionLink, question: Question, beats_chance: bool) -> None:
        super().__init__()
        self._link, self._question, self._beats_chance = link, question, beats_chance
        self.state, self.reason = Notice(), label("", "muted", wrap=True)
        # Two buttons, not one that toggles: a late click to disarm must never arm.
        self.arm_button = button(tr("Arm"), self._arm, "primary")
        self.disarm_button = button(tr("Disarm"), lambda: link.send("disarm"))
        self.test_button = button(tr("Test"), lambda: link.send("test_move"))
        for risky in (self.arm_button, self.test_button):
            # No stray key may arm or move the device.
            risky.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.test_button.setToolTip(tr("One test movement"))
        heading = row(label(tr("Device"), "heading"), (self.state, 1), spacing=12)
        buttons = row(self.arm_button, self.disarm_button, self.test_button, spacing=6)
        # The reason's length varies, so it stands below the buttons and never moves them.
        self.setLayout(column(card("", heading, *([] if link.replay else [buttons]), self.reason)))
        self.hide()

    def show_state(self, snapshot: Snapshot) -> None:
        state = snapshot.device_state
        self.setVisible(state is not None)
        if state is not None:
            self.state.say(wording.device_state(state), wording.device_tone(state))
            self.reason.setText(wording.device_reason(snapshot.device_reason))
            self.arm_button.setEnabled(state in ("disarmed", "stopped"))
            self.disarm_button.setEnabled(state in ("armed", "moving"))
            self.test_button.setEnabled(state == "armed")

    def _arm(self) -> None:
        if self._beats_chance:
            self._link.send("arm", override=False)
            return
        self._question.ask(
            tr("Arm with this model?"),
            tr(
                "It is no better than chance, so the device may move when the participant does "
                "not intend it. Your decision is recorded."
            ),
            tr("Arm anyway"),
            tr("Cancel"),
            lambda: self._link.send("arm", override=True),
        )
