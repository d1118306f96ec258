import json
from datetime import date, timedelta

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QLabel, QPushButton, QScrollArea

from bci_rt.core.errors import InputError
from bci_rt.decoding.model import save_model
from bci_rt.jobs.train import train_model
from bci_rt.protocol.load import load_protocol, shipped_protocols
from bci_rt.storage.session import open_session
from bci_rt.studies import clock
from bci_rt.studies.home import Home
from bci_rt.studies.participants import Details
from bci_rt.studies.people import add_person
from bci_rt.studies.session import begin_outside_a_study
from bci_rt.training.train import train
from bci_rt.ui.operator.fields import Number
from bci_rt.ui.operator.preferences import load_preferences
from bci_rt.ui.operator.setup.source import Source
from bci_rt.ui.operator.work import Trained, summarise
from tests.support import decoding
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
        reviewed(setup) == "Ready: about 37 min. Practice, not treatment: the signal is simulated."
    )

    choose(setup.protocol.choice, "orthosis")
    until(setup.device.isVisible)
    type_into(setup.person.code, "<b>Ana</b>")
    click(setup.start_button)
    until(lambda: not flow.busy)
    missing = setup.status.text().splitlines()
    assert missing[0].startswith('"<b>Ana</b>" cannot be a participant\'s code.')
    assert missing[1] == "Choose the affected hand."
    assert "Run a calibration" in missing[2] and setup.device.port == "virtual"
    choose(setup.device.port_choice, None)
    assert reviewed(setup).endswith("Choose the device's port.")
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
    said = reviewed(setup)
    assert "F3, which you left out. A second click" in said and "no new calibration" in said
    assert setup.retrain_button.text() == "Train again without F3"
    click(setup.retrain_button)
    until(lambda: setup.status.text().startswith("Ready"))
    assert setup.readiness.model.channels == ("C3", "Cz", "C4")
    assert not setup.retrain_button.isVisible()
    setup.exclude(())
    assert reviewed(setup) and setup.readiness.model_path == model


def test_two_copies_of_the_app_keep_each_others_settings(home):
    first = load_preferences()[0]
    first.ports, first.studies = {"orthosis": "COM3", "old": "COM9"}, [home / "a"]
    first.save()
    second = load_preferences()[0]
    first.clinic, first.ports["exoskeleton"] = "Clínica Sur", "COM4"
    first.studies.append(home / "b")
    first.save()
    second.language, second.studies = "es", [home / "c"]
    del second.ports["old"]
    for copy in (second, first, second):
        copy.save()
    kept = load_preferences()[0]
    assert (kept.clinic, kept.language) == ("Clínica Sur", "es")
    assert kept.ports == {"orthosis": "COM3", "exoskeleton": "COM4"}
    assert set(kept.studies) == {home / "b", home / "c"}


def test_a_clock_that_is_behind_is_asked_about_before_starting(open_app, home, monkeypatch):
    class TwoYearsAgo(date):
        @classmethod
        def today(cls):
            return date.today() - timedelta(days=730)

    add_person(home, "P01", Details())
    assert clock.clock_doubt(Home(home)) == ""
    monkeypatch.setattr(clock, "date", TwoYearsAgo)
    assert "the records have an entry" in clock.clock_doubt(Home(home))
    workspace = open_app().workspace
    setup, starts = workspace.flow.setup, []
    setup.ready.disconnect()
    setup.ready.connect(lambda request, _: starts.append(request))
    type_into(setup.person.code, "P01")
    click(setup.start_button)
    until(lambda: "Is this computer's date right?" in texts_of(workspace))
    assert not starts and not Home(home).records.entries("started")
    click(workspace.question.yes)
    until(lambda: starts)
    setup.refused.emit()


def test_a_failed_calibration_leads_to_repeating_it(open_app, home):
    settings = {"trials.runs": 1, "trials.count": 8, "trials.side": "left", "baseline.seconds": 4}
    unable = {"skill": 0, "labels": decoding.CAP, "rate_hz": decoding.RATE}
    add_person(home, "P01", Details())
    folder = home / "sessions" / "first"
    tags = begin_outside_a_study(Home(home), "P01", folder)["tags"]
    simulated_session(folder, "orthosis-calibration", settings, unable, tags=tags)
    model = train(load_protocol("orthosis"), [open_session(folder).recording()], decoder="csp")
    save_model(model, home / "model.npz")
    assert not model.beats_chance

    workspace = open_app().workspace
    setup, training = workspace.flow.setup, workspace.flow.summary.training

    def main_buttons(page):
        shown = (one for one in page.findChildren(QPushButton) if one.isVisibleTo(page))
        return [one.text() for one in shown if one.property("role") == "primary"]

    def is_set_up_again():
        until(lambda: setup.readiness and setup.readiness.protocol.name == "orthosis-calibration")
        assert setup.person.participant == "P01" and workspace.hand.text() == "Left hand"
        assert "add gel" in setup.advice.text() and main_buttons(setup) == ["Start session"]

    training.offer(summarise(folder))
    training._show(Trained(home / "model.npz", home / "report.html", model.summary(), b""))
    assert main_buttons(training) == ["Repeat the calibration"]
    decided = model.validation.trial_confusion["imagery"]
    counted = f"Attempts detected: {decided['imagery']} of {sum(decided.values())}"
    assert counted in training._detail.text()
    training.repeat_button.click()
    is_set_up_again()

    training.anyway_button.click()
    until(setup.device.isVisible)
    choose(setup.device.port_choice, "virtual")
    until(lambda: setup.readiness and not setup.readiness.missing)
    assert "Ready" not in setup.status.text() and "calibration failed" in setup.advice.text()
    assert main_buttons(setup) == ["Repeat the calibration"]
    click(setup.repeat_button)
    is_set_up_again()
