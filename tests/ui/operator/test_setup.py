import json

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QLabel, QScrollArea

from bci_rt.core.errors import InputError
from bci_rt.jobs.train import train_model
from bci_rt.protocol.load import shipped_protocols
from bci_rt.ui.operator.fields import Number
from bci_rt.ui.operator.preferences import load_preferences
from bci_rt.ui.operator.setup.source import Source
from tests.support.windows import choose, click, dialog_of, submit, texts_of, type_into, until
from tools.rigs.recordings import write_edf
from tools.rigs.sessions import CAP, noise, simulated_session, write_csv


def reviewed(setup):
    until(lambda: setup.readiness and setup.protocol.editors)
    return setup.status.text()


def test_start_explains_what_is_missing_and_starts_nothing(open_app, home, tmp_path):
    window = open_app()
    flow, setup = window.workspace.flow, window.workspace.flow.setup
    assert (
        reviewed(setup) == "Ready: about 36 min. Practice, not treatment: the signal is simulated."
    )

    choose(setup.protocol.choice, "orthosis")
    until(setup.device.isVisible)
    type_into(setup.person.code, "<b>Ana</b>")
    click(setup.start_button)
    until(lambda: not flow.busy)
    missing = setup.status.text().splitlines()
    assert missing[0].startswith('"<b>Ana</b>" cannot be a participant\'s code.')
    assert missing[1] == "Choose the affected hand."
    assert "Run a calibration" in missing[2] and missing[3] == "Choose the device's port."
    assert flow.link is None and not (home / "sessions").exists()
    assert {label.textFormat() for label in window.findChildren(QLabel)} == {
        Qt.TextFormat.PlainText
    }

    setup.device.port_choice.offer([("COM12", "COM12")])
    choose(setup.device.port_choice, "COM12")
    assert "Only a live amplifier may move a real device" in reviewed(setup)


def test_a_file_without_a_rate_or_the_channel_is_put_right_in_the_app(open_app, tmp_path):
    window = open_app()
    setup = window.workspace.flow.setup
    setup.source.use(
        Source.file(write_csv(tmp_path / "a.csv", noise(4, n_channels=2), ("C3", "C4")))
    )
    until(lambda: setup.source.contents)
    assert "Press Channels… to give the sampling rate." in reviewed(setup)
    click(setup.source.channels_button)
    dialog = dialog_of(window)
    type_into(dialog.findChild(Number), "256")
    assert submit(dialog) == ""
    until(lambda: setup.source.contents)
    assert "needs channel Fz" in reviewed(setup) and "--" not in reviewed(setup)
    type_into(setup.protocol.editors["feature.channel"], "c3")
    assert reviewed(setup).startswith("Ready")


def test_the_reference_in_the_channel_names_is_used_and_a_false_one_is_refused(open_app, tmp_path):
    window = open_app()
    setup = window.workspace.flow.setup
    names = [f"{label}-Fz" for label in CAP if label != "Fz"]
    signals = [(name, "uV", counts) for name, counts in zip(names, noise(4, uv=100), strict=False)]
    setup.source.use(Source.file(write_edf(tmp_path / "a.edf", signals, 4)))
    until(lambda: setup.source.contents)
    assert reviewed(setup).startswith("Ready") and setup.source.contents.reference == "Fz"
    click(setup.source.channels_button)
    dialog = dialog_of(window)
    type_into(dialog.reference, "banana")
    assert '"banana" is not an electrode' in submit(dialog)
    # The reference is none of the file's columns, so it gets no field to be named in.
    assert len(dialog.names) == len(names)


def test_choices_survive_a_change_of_language_and_a_new_launch(open_app):
    window = open_app()
    setup = window.workspace.flow.setup
    reviewed(setup)
    type_into(setup.person.code, "P07")
    choose(setup.protocol.editors["feedback.scene"], "race")
    choose(window.workspace.language, "es")
    setup = window.workspace.flow.setup
    assert reviewed(setup).startswith("Todo listo") and "Empezar la sesión" in texts_of(window)
    assert (setup.person.participant, setup.readiness.protocol.feedback.scene) == ("P07", "race")
    window.close()
    saved, damage = load_preferences()
    assert (saved.language, saved.settings, damage) == ("es", {}, "")


@pytest.mark.parametrize("language", ["en", "es"])
def test_every_protocols_form_fits_a_small_laptop(open_app, language):
    window = open_app(language=language)
    window.resize(910, 450)
    setup = window.workspace.flow.setup
    for name in shipped_protocols():
        choose(setup.protocol.choice, name)
        reviewed(setup)
        assert setup.readiness.protocol.name == name
        assert (window.width(), window.height()) == (910, 450)
        assert setup.findChild(QScrollArea).horizontalScrollBar().maximum() == 0


@pytest.mark.parametrize(
    ("typed", "decimals", "number"), [("4,5", 2, 4.5), ("4.5", 2, 4.5), ("4,2", 0, 4)]
)
def test_a_decimal_comma_is_never_dropped(qt, typed, decimals, number):
    field = Number(0, 100, "Hz", decimals)
    type_into(field, typed)
    QTest.keyClick(field, Qt.Key.Key_Return)
    assert field.number == number


@pytest.mark.parametrize("content", ["", "{", "[]", '{"format_version": 1, "monitor": "left"}'])
def test_damaged_settings_are_set_aside(home, content):
    home.mkdir()
    (home / "app.json").write_text(content, encoding="utf-8")
    preferences, damage = load_preferences()
    assert preferences.protocol == "theta" and "app.damaged" in damage
    assert (home / "app.damaged").read_text(encoding="utf-8") == content


def test_newer_settings_are_refused_and_kept(home):
    home.mkdir()
    (home / "app.json").write_text(json.dumps({"format_version": 3}), encoding="utf-16")
    with pytest.raises(InputError, match="update bci-rt"):
        load_preferences()
    assert (home / "app.json").exists()


def test_leaving_out_an_electrode_of_the_model_offers_to_train_it_again(open_app, home):
    short = {"baseline.seconds": 8, "trials.runs": 1, "trials.count": 14, "trials.side": "left"}
    person = {"labels": ("F3", "C3", "Cz", "C4"), "rate_hz": 128.0, "skill": 1.0, "limb": "left"}
    calibration = simulated_session(home / "sessions" / "first", "hand-calibration", short, person)
    model = home / "models" / "P01" / "first.npz"
    train_model([calibration.path], model, decoder="csp", participant="P01")
    setup = open_app().workspace.flow.setup
    setup.prepare_therapy("hand", calibration.meta.protocol, "P01", model)
    until(setup.device.driver_choice.isVisible)
    choose(setup.device.driver_choice, None)
    assert reviewed(setup).startswith("Ready") and not setup.retrain_button.isVisible()

    setup.exclude(("F3",))
    assert "No new calibration is needed" in reviewed(setup)
    assert setup.retrain_button.text() == "Train again without F3"
    click(setup.retrain_button)
    until(lambda: setup.status.text().startswith("Ready"))
    assert setup.readiness.model.channels == ("C3", "Cz", "C4")
    assert not setup.retrain_button.isVisible()
    setup.exclude(())
    assert reviewed(setup) and setup.readiness.model_path == model
