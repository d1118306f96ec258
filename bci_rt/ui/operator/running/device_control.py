"""A device's state and why, arming, and a test movement."""

from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QWidget

from bci_rt.devices.reasons import shown_reason
from bci_rt.ui import wording
from bci_rt.ui.language import tr
from bci_rt.ui.widgets import Notice, button, column, label, row


class DeviceControl(QWidget):
    def __init__(
        self, send: Callable[[str], None], arm: Callable[[], None], *, buttons: bool = True
    ) -> None:
        super().__init__()
        self.virtual = False
        self.state, self.reason = Notice(), label("", "muted", wrap=True)
        # Two buttons, not one that toggles: a late click to disarm must never arm.
        self.arm_button = button(tr("Arm"), arm, "primary")
        self.disarm_button = button(tr("Disarm"), lambda: send("disarm"))
        self.test_button = button(tr("Test"), lambda: send("test_move"))
        for risky in (self.arm_button, self.test_button):
            # No stray key may arm or move the device.
            risky.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.test_button.setToolTip(tr("One test movement"))
        self._name = label("", "heading", wrap=True)
        heading = row(self._name, (self.state, 1), spacing=12)
        actions = row(self.arm_button, self.disarm_button, self.test_button, spacing=6)
        self.reason.setMinimumHeight(2 * self.reason.fontMetrics().lineSpacing())
        self.reason.setAlignment(Qt.AlignmentFlag.AlignTop)
        # The reason's length varies, so it stands below the buttons and never moves them.
        self.setLayout(column(heading, *([actions] if buttons else []), self.reason, spacing=8))
        self.hide()

    def show_state(self, state: str, reason: str) -> None:
        self.show()
        self._name.setText(tr("Virtual device") if self.virtual else tr("Device"))
        self.state.say(wording.device_state(state), wording.device_tone(state))
        self.reason.setText(wording.device_reason(shown_reason(reason, virtual=self.virtual)))
        self.arm_button.setEnabled(state in ("disarmed", "stopped"))
        self.disarm_button.setEnabled(state in ("armed", "moving"))
        self.test_button.setEnabled(state == "armed")
