"""Prescribing a protocol, its dose, a device and a number of sessions."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtWidgets import QCheckBox, QWidget

from bci_rt.core.terms import shipped
from bci_rt.devices.driver import load_driver, shipped_drivers
from bci_rt.protocol.schema import Protocol
from bci_rt.studies.people import Person
from bci_rt.studies.prescription import prescribe
from bci_rt.ui.language import tr
from bci_rt.ui.operator.fields import FormDialog, Number, dialog_part, pick
from bci_rt.ui.operator.preferences import Preferences
from bci_rt.ui.operator.setup.protocol_panel import ProtocolPanel
from bci_rt.ui.operator.signature import Signature
from bci_rt.ui.widgets import Choice, Form, column, row
from bci_rt.ui.wording import in_app_words

_USUAL_SESSIONS = 12


class PrescriptionDialog(FormDialog):
    def __init__(self, parent: QWidget, preferences: Preferences, person: Person) -> None:
        self._person, old = person, person.prescription
        # Nothing that is chosen here is to become the app's usual choice.
        own = preferences.model_copy(update={"settings": {}})
        self._start = preferences.data_folder
        self.protocol = ProtocolPanel(own, asks_the_hand=False)
        self.sessions = Number(1, 1000)
        self.sessions.setValue(old.sessions if old else _USUAL_SESSIONS)
        self.sessions.setAccessibleName(tr("Planned sessions"))
        self.new_course = QCheckBox(tr("A new course: count from now"))
        self.device = Choice()
        self._form = Form(
            (tr("Planned sessions"), row(self.sessions, self.new_course, None)),
            (tr("Device"), self.device),
        )
        self._signature = Signature(tr("Needed to change a value"))
        dose = dialog_part(column(self.protocol, None), parent, 250)
        title = tr("Prescription for {code}", code=person.code)
        super().__init__(parent, title, tr("Save"), (dose, 1), self._form, self._signature)
        self.setMinimumWidth(680)
        self.protocol.loaded.connect(self._offer_devices)
        details = person.details
        usual = (
            "hand" if details.affected_hand else "gait" if details.affected_leg else own.protocol
        )
        self.protocol.use(old.protocol if old else usual, old.settings if old else None)

    def prepare(self) -> Callable[[], tuple[Path, str]]:
        chosen = (
            self.protocol.name,
            int(self.sessions.number),
            self.protocol.settings,
            self.device.value,
        )
        new_course = self.new_course.isChecked()

        def save(reason: str) -> tuple[Path, str]:
            home, code = self._person.reopened()
            prescribe(home, code, *chosen, new_course=new_course, reason=reason)
            return home.folder, code

        return self._signature.signing(save)

    def _offer_devices(self, protocol: Protocol) -> None:
        old, control = self._person.prescription, protocol.control
        drivers = {name: load_driver(name) for name in shipped_drivers()} if control else {}
        offered: dict[object, str] = {
            name: in_app_words(shipped(driver.title or name))
            for name, driver in drivers.items()
            if control and control.movement in driver.movements
        }
        kept = old.device if old and old.name == protocol.name else next(iter(offered), None)
        if isinstance(kept, str):
            offered.setdefault(kept, Path(kept).parent.name)
        self._devices = offered | {None: tr("No device"), self._browse: tr("Another file…")}
        self.device.offer(self._devices.items(), kept)
        self._form.setRowVisible(1, control is not None)

    def _browse(self) -> None:
        def chosen(path: Path) -> None:
            self.device.offer([(str(path), path.parent.name), *self._devices.items()], str(path))

        pick(self, tr("Device"), self._start, "*.toml", chosen)
