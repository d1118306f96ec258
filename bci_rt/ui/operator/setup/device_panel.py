"""Choosing the model, the device and its port, for a protocol that moves something."""

from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from bci_rt.devices.driver import load_driver, shipped_drivers
from bci_rt.devices.ports import VIRTUAL, FoundPort, list_ports
from bci_rt.ui.jobs import Jobs
from bci_rt.ui.language import tr
from bci_rt.ui.operator.fields import FormDialog, pick, text_field
from bci_rt.ui.operator.preferences import Preferences
from bci_rt.ui.operator.remedies import in_app_words
from bci_rt.ui.operator.work import models_folder
from bci_rt.ui.signals import Signal
from bci_rt.ui.widgets import Choice, Form, button, card, column, label, row

_OTHER = "other choice"


class DevicePanel(QWidget):
    changed = Signal()

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self._preferences = preferences
        self._jobs = Jobs(self)
        self._movement = self._code = ""
        self._models: list[Path] = []
        self._drivers: dict[str, str] = {}
        self._ports: dict[str, str] = {}
        self.model: Path | None = None
        self.driver: str | None = None
        self.port: str | None = None

        self.model_choice, self.driver_choice, self.port_choice = Choice(), Choice(), Choice()
        self.model_choice.activated.connect(self._model_chosen)
        self.driver_choice.activated.connect(self._driver_chosen)
        self.port_choice.activated.connect(self._port_chosen)
        self._form = Form(
            (tr("Model"), self.model_choice),
            (tr("Device"), self.driver_choice),
            (tr("Port"), row((self.port_choice, 1), button(tr("Refresh"), self._list_ports))),
            name_width=90,
        )
        self.setLayout(column(card(tr("Model and device"), self._form)))
        self.hide()

    def suit(self, movement: str | None, *, in_study: bool) -> None:
        """Offer the devices that have ``movement``. A study knows its participant's model."""
        self.setVisible(movement is not None)
        self._form.setRowVisible(0, not in_study)
        if movement and movement != self._movement:
            self._movement = movement
            drivers = {name: load_driver(name) for name in shipped_drivers()}
            self._drivers = {
                name: in_app_words(driver.title or name)
                for name, driver in drivers.items()
                if movement in driver.movements
            }
            self._use_driver(next(iter(self._drivers), None))
            self._list_ports()

    def belong_to(self, code: str, model: Path | None = None) -> None:
        """Offer this person's models, and nobody else's."""
        self._code, self._models = code, []
        self._use_model(model)
        work = partial(_models_of, self._preferences.data_folder, code)
        self._jobs.run(work, self._models_found, lambda _: None, "models")

    def _models_found(self, models: list[Path]) -> None:
        self._models = models
        # Without a code there is no telling whose the newest model is.
        self._use_model(self.model or (models[0] if models and self._code else None))

    def _use_model(self, path: Path | None) -> None:
        self.model = path
        self._refresh()

    def _use_driver(self, driver: str | None) -> None:
        self.driver = driver
        if driver:
            self._drivers.setdefault(driver, str(Path(*Path(driver).parts[-2:])))
        self._use_port(self._preferences.ports.get(driver or ""))

    def _use_port(self, port: str | None) -> None:
        self.port = port
        if self.driver and port:
            self._preferences.ports[self.driver] = port
        self._refresh()

    def _list_ports(self) -> None:
        def found(ports: list[FoundPort]) -> None:
            self._ports = {port.name: f"{port.name}  {port.description}" for port in ports}
            self._refresh()

        self._jobs.run(list_ports, found, lambda _: None, "ports")

    def _refresh(self) -> None:
        nothing, other_file = (None, tr("Choose…")), (_OTHER, tr("Another file…"))
        models = dict.fromkeys([*self._models, *filter(None, [self.model])])
        self.model_choice.offer([nothing, *((m, m.stem) for m in models), other_file], self.model)
        drivers = [*self._drivers.items(), (None, tr("No device")), other_file]
        self.driver_choice.offer(drivers, self.driver)
        ports = self._ports | {VIRTUAL: tr("Virtual device, for practice")}
        if self.port:
            ports.setdefault(self.port, self.port)
        self.port_choice.offer([nothing, *ports.items(), (_OTHER, tr("Another port…"))], self.port)
        self._form.setRowVisible(2, self.driver is not None)
        self.changed.emit()

    def _model_chosen(self) -> None:
        if self.model_choice.value != _OTHER:
            self._use_model(self.model_choice.value)
            return
        self._refresh()
        pick(self, tr("Model"), self._preferences.data_folder, "*.npz", self._use_model)

    def _driver_chosen(self) -> None:
        if self.driver_choice.value != _OTHER:
            self._use_driver(self.driver_choice.value)
            return
        self._refresh()
        start = self._preferences.data_folder
        pick(self, tr("Device"), start, "*.toml", lambda path: self._use_driver(str(path)))

    def _port_chosen(self) -> None:
        if self.port_choice.value != _OTHER:
            self._use_port(self.port_choice.value)
            return
        self._refresh()
        name = text_field()
        about = label(tr("A name such as COM12, or socket://host:port"), "muted")
        dialog = FormDialog(self, tr("Port"), tr("Save"), about, name)
        dialog.ask(lambda: name.text().strip, lambda port: self._use_port(port or None))


def _models_of(data_folder: Path, code: str) -> list[Path]:
    """Newest first: a model is named after its calibration, which begins with the date."""
    return sorted(models_folder(data_folder, code).glob("*.npz"), reverse=True)
