"""Choosing the model, the device and its port, for a protocol that moves something."""

from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QCheckBox, QWidget

from bci_rt.core.identity import Identity, MadeBy, limb_name, same_limb, same_person
from bci_rt.core.terms import shipped
from bci_rt.devices.driver import load_driver, shipped_drivers
from bci_rt.devices.ports import VIRTUAL, FoundPort, list_ports
from bci_rt.protocol.schema import Protocol
from bci_rt.studies.home import Home
from bci_rt.studies.models import model_identity
from bci_rt.studies.prescription import Prescription
from bci_rt.ui.jobs import Jobs
from bci_rt.ui.language import tr
from bci_rt.ui.operator.fields import FormDialog, pick, text_field
from bci_rt.ui.operator.preferences import Preferences
from bci_rt.ui.operator.setup.draft import Claim
from bci_rt.ui.operator.setup.fitting_panel import FittingPanel
from bci_rt.ui.operator.work import models_folder
from bci_rt.ui.signals import Signal
from bci_rt.ui.widgets import Choice, Form, button, card, column, holding, label, row
from bci_rt.ui.wording import in_app_words


class DevicePanel(QWidget):
    changed = Signal()

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self._preferences = preferences
        self._jobs = Jobs(self)
        self._movement = self._code = ""
        self._models: dict[Path, Identity] = {}
        self._protocol: Protocol | None = None
        self._made_by: MadeBy | None = None
        #: Whether the model is the operator's choice, and not this panel's.
        self._picked = False
        self._claim: Claim | None = None
        self._prescription: Prescription | None = None
        self._drivers: dict[str, str] = {}
        self._ports: dict[str, str] = {}
        self.model: Path | None = None
        self.driver: str | None = None
        self.port: str | None = None

        self.model_choice = Choice(chosen=self._use_model)
        self.driver_choice = Choice(chosen=self._use_driver)
        self.port_choice = Choice(chosen=self._use_port)
        self._form = Form(
            (tr("Model"), self.model_choice),
            (tr("Device"), self.driver_choice),
            (tr("Port"), row((self.port_choice, 1), button(tr("Refresh"), self._list_ports))),
            name_width=70,
        )
        self.vouch, self._claim_text = QCheckBox(), label(wrap=True)
        self.vouch.toggled.connect(self.changed)
        self._vouching = holding(row(self.vouch, (self._claim_text, 1)))
        self._vouching.hide()
        self._choices = holding(column(self._form, self._vouching))
        self.fitting = FittingPanel(lambda: (self.driver, self.port))
        self.fitting.active_changed.connect(self._choices.setHidden)
        self.setLayout(column(card(tr("Model and device"), self._choices, self.fitting)))
        self.hide()

    @property
    def picked_model(self) -> Path | None:
        return self.model if self._picked else None

    @property
    def vouched_for(self) -> Claim | None:
        return self._claim if self.vouch.isChecked() else None

    def ask_about(self, claim: Claim | None) -> None:
        """Ask the operator what the model does not say. Any change asks again."""
        self._vouching.setVisible(claim is not None)
        if claim != self._claim:
            self._claim = claim
            self.vouch.setChecked(False)
        if claim and claim[1].limb:
            text = tr(
                "I confirm that this model was trained on the real EEG of {who}, for this limb: "
                "{limb}.",
                who=claim[1].participant or tr("this participant"),
                limb=in_app_words(limb_name(claim[1].limb)),
            )
            self._claim_text.setText(text)
            self.vouch.setAccessibleName(text)

    def follow(self, made_by: MadeBy | None) -> None:
        """Take the kind of signal. What was chosen for practice does not outlast it."""
        if made_by != self._made_by:
            simulator_came_or_went = "simulator" in (made_by, self._made_by)
            self._made_by = made_by
            if simulator_came_or_went or (made_by == "amplifier" and self.port == VIRTUAL):
                self._use_driver(self.driver)
            self._suggest_model()

    def suit(self, protocol: Protocol | None, *, in_study: bool) -> None:
        """Offer the devices that have the protocol's movement. A study knows its model."""
        movement = protocol.control.movement if protocol and protocol.control else None
        is_other = (protocol and protocol.name) != (self._protocol and self._protocol.name)
        if protocol != self._protocol:
            self._protocol = protocol
            self._suggest_model()
        self.setVisible(movement is not None)
        self._form.setRowVisible(0, not in_study)
        if movement is not None and (
            movement != self._movement or (is_other and self._prescription)
        ):
            self._movement = movement
            drivers = {name: load_driver(name) for name in shipped_drivers()}
            self._drivers = {
                name: in_app_words(shipped(driver.title or name))
                for name, driver in drivers.items()
                if movement in driver.movements
            }
            self.start_afresh(self._prescription)
            self._list_ports()

    def start_afresh(self, prescription: Prescription | None = None) -> None:
        """Choose the device again: the prescribed one, or else the usual one."""
        self._prescription, driver = prescription, next(iter(self._drivers), None)
        if prescription and self._protocol and prescription.name == self._protocol.name:
            driver = prescription.device
        self._use_driver(driver)

    def belong_to(self, code: str, model: Path | None = None) -> None:
        """Offer this person's models, and nobody else's."""
        self._code, self._models = code, {}
        self._use_model(model)
        work = partial(_models_of, self._preferences, code)
        self._jobs.run(work, self._models_found, lambda _: None, "models")

    def _models_found(self, models: dict[Path, Identity]) -> None:
        self._models = models
        self._suggest_model()
        self._refresh()

    def _suggest_model(self) -> None:
        """Unless the operator has chosen, take the newest model that may go with the session."""
        protocol, simulated = self._protocol, self._made_by == "simulator"
        fitting = (
            path
            for path, identity in self._models.items()
            if bool(identity.simulated) == simulated
            and same_person(identity.participant, self._code)
            and protocol
            and same_limb(identity.limb, protocol.limb, hand=protocol.cues_a_hand)
        )
        # Without a code there is no telling whose the newest model is.
        suggested = next(fitting, None) if self._code else None
        if not self._picked and suggested != self.model:
            self.model = suggested
            self._refresh()

    def _use_model(self, path: Path | None) -> None:
        self.model, self._picked = path, path is not None
        self._refresh()

    def _use_driver(self, driver: str | None) -> None:
        self.driver = driver
        if driver:
            self._drivers.setdefault(driver, str(Path(*Path(driver).parts[-2:])))
        remembered = self._preferences.ports.get(driver or "")
        real = None if remembered == VIRTUAL else remembered
        self._use_port(VIRTUAL if driver and self._made_by == "simulator" else real)

    def _use_port(self, port: str | None) -> None:
        self.port = port
        if self.driver and port and port != VIRTUAL:
            self._preferences.ports[self.driver] = port
        self._refresh()

    def _list_ports(self) -> None:
        def found(ports: list[FoundPort]) -> None:
            self._ports = {port.name: f"{port.name}  {port.description}" for port in ports}
            self._refresh()

        self._jobs.run(list_ports, found, lambda _: None, "ports")

    def _refresh(self) -> None:
        nothing, other_file = (None, tr("Choose…")), tr("Another file…")
        models = dict.fromkeys([*self._models, *filter(None, [self.model])])
        named = ((path, _model_name(path, self._models.get(path))) for path in models)
        self.model_choice.offer([nothing, *named, (self._browse_models, other_file)], self.model)
        drivers = [
            *self._drivers.items(),
            (None, tr("No device")),
            (self._browse_drivers, other_file),
        ]
        self.driver_choice.offer(drivers, self.driver)
        ports = self._ports | {VIRTUAL: tr("Virtual device, for practice")}
        if self.port:
            ports.setdefault(self.port, self.port)
        other_port = self._ask_for_port, tr("Another port…")
        self.port_choice.offer([nothing, *ports.items(), other_port], self.port)
        self._form.setRowVisible(2, self.driver is not None)
        self.fitting.setVisible(self.driver is not None)
        self.changed.emit()

    def _browse_models(self) -> None:
        pick(self, tr("Model"), self._preferences.data_folder, "*.npz", self._use_model)

    def _browse_drivers(self) -> None:
        start = self._preferences.data_folder
        pick(self, tr("Device"), start, "*.toml", lambda path: self._use_driver(str(path)))

    def _ask_for_port(self) -> None:
        name = text_field()
        about = label(tr("A name such as COM12, or socket://host:port"), "muted")
        dialog = FormDialog(self, tr("Port"), tr("Save"), about, name)
        dialog.ask(lambda: name.text().strip, lambda port: self._use_port(port or None))


def _models_of(preferences: Preferences, code: str) -> dict[Path, Identity]:
    """Newest first: a model is named after its calibration, which begins with the date."""
    home = Home(preferences.data_folder).snapshot()
    paths = [] if code else list(models_folder(home.folder, "").glob("*.npz"))
    if home.records.with_code(code):
        paths = [model.path for model in home.holdings.models_of(home.records.find(code))]
    # One that cannot be read is listed, and says what is wrong when it is used.
    return {
        path: model_identity(home, path)
        for path in sorted(paths, key=lambda p: p.name, reverse=True)
    }


def _model_name(path: Path, identity: Identity | None) -> str:
    if identity is None:
        return path.stem
    name = f"{in_app_words(limb_name(identity.limb))} · {path.stem}" if identity.limb else path.stem
    return tr("Practice: {title}", title=name) if identity.simulated else name
