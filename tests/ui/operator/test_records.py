"""Keeping people's records through the app."""

import shutil

import pytest
from PyQt6.QtWidgets import QCheckBox

from bci_rt.core.messages import tr
from bci_rt.studies import clinical
from bci_rt.studies.participants import Details
from bci_rt.studies.people import add_person, open_home, open_person
from bci_rt.studies.prescription import prescribe
from bci_rt.studies.status import audit_table
from bci_rt.ui.operator.people import actions
from bci_rt.ui.operator.setup.source import SIMULATOR
from tests.support.windows import (
    choose,
    click,
    dialog_of,
    field_named,
    look,
    submit,
    texts_of,
    type_into,
    until,
)
from tests.ui.operator.test_sessions import running
from tools.rigs.records import sync
from tools.rigs.studies import theta_study


def people_of(window, code=None):
    page = window.workspace.people
    click(window.workspace.page_buttons[page])
    if code:
        page.reload((window.preferences.data_folder, code))
        until(lambda: page.view and page.view.person.code == code)
    return page


def dose(setup):
    until(lambda: setup.readiness and not setup._jobs.busy and setup.protocol.editors)
    return setup.readiness.protocol.blocks.count


def sign(dialog, reason):
    type_into(field_named(dialog, tr("Your name")), "The therapist")
    type_into(field_named(dialog, tr("Reason")), reason)
    return submit(dialog)


def test_one_patients_dose_never_reaches_the_next(open_app, home):
    for code in ("A1", "B1", "C1"):
        add_person(home, code, Details())
    prescribe(open_home(home), "C1", "theta", 12, {"blocks.count": 3})
    window = open_app()
    setup = window.workspace.flow.setup
    usual = dose(setup)
    type_into(setup.person.code, "A1")
    dose(setup)
    setup.protocol.editors["blocks.count"].setValue(1)
    assert dose(setup) == 1 and f"Number of blocks {usual} → 1" in setup.status.text()
    type_into(setup.person.code, "B1")
    assert dose(setup) == usual == setup.protocol.editors["blocks.count"].value()
    type_into(setup.person.code, "C1")
    choose(setup.source.choice, SIMULATOR)
    assert dose(setup) == 3 and "Session 1 of 12" in setup.status.text()
    setup.protocol.editors["blocks.count"].setValue(2)
    assert dose(setup) == 2 and "Differs from the prescription" in setup.status.text()
    type_into(setup.person.code, "D1")
    assert dose(setup) == usual
    window.close()
    assert dose(open_app().workspace.flow.setup) == usual


@pytest.mark.usefixtures("unreported")
def test_a_patient_from_their_first_session_to_their_erasure(open_app, home, tmp_path):
    """In Spanish, whose longer words are the first to be cut off."""
    window = open_app(language="es")
    workspace, flow = window.workspace, window.workspace.flow
    type_into(field_named(flow.setup, tr("Operator")).lineEdit(), "The therapist")
    type_into(flow.setup.person.code, "P10")
    click(flow.setup.start_button)
    until(workspace.question.isVisible)
    look(window, "new-patient")
    assert tr("Is this a new patient?") in texts_of(window) and not open_home(home).records.people
    click(workspace.question.yes)
    __, link = running(flow)
    until(lambda: link.latest and link.latest.time_s > 0.3)
    flow.emergency_stop()
    until(lambda: link.latest.paused)
    flow.stop()
    panel = flow.summary.tolerance
    until(panel.stop_reason.isVisible)
    assert tr("{count} emergency stop", count=1) in flow.summary.ending.text()
    type_into(panel.stop_reason, "a cramp")
    choose(panel.pain, 6)
    look(window, "results")
    click(flow.next_button)
    until(lambda: panel.notice.text() == tr("Saved."))

    page = people_of(window, "P10")
    assert (
        "a cramp" in page.incidents.item(0, 2).text() and "6/10" in page.sessions.item(0, 2).text()
    )
    click(page.prescribe_button)
    dialog = dialog_of(window)
    choose(dialog.protocol.choice, "hand")
    until(lambda: "trials.runs" in dialog.protocol.editors)
    dialog.protocol.editors["trials.runs"].setValue(2)
    look(dialog, "prescription")
    assert submit(dialog) == ""
    prescribed = open_person(home, "P10").prescription
    assert (prescribed.name, prescribed.settings) == ("hand", {"trials.runs": 2})
    assert prescribed.device == "orthosis" and window.preferences.protocol == "theta"

    clinical.enter(home, "P10", "pre", {"fma": 20})
    until(lambda: page.view and page.view.person.prescription)
    page.enter_scores("pre")
    dialog = dialog_of(window)
    clinical.enter(home, "P10", "pre", {"arat": 7})
    type_into(dialog.fields["fma"][0], "22")
    assert tr("Give one.") in submit(dialog)
    look(dialog, "scores")
    assert sign(dialog, "misread") == ""
    assert clinical.read_entries(home, "P10")["pre"].values == {"fma": 22, "arat": 7}

    until(lambda: page.view and page.view.scores)
    click(page._edit_button)
    dialog = dialog_of(window)
    type_into(dialog.age, "64")
    choose(dialog.leg, "left")
    look(dialog, "details")
    assert submit(dialog) == ""
    dialog = actions.note(page, page.people.value, page.reload)
    type_into(field_named(dialog, tr("Note")), "fell at home")
    dialog.findChild(QCheckBox).setChecked(True)
    assert submit(dialog) == ""
    dialog = actions.rename(page, page.people.value, page.reload)
    type_into(field_named(dialog, tr("New code")), "P01")
    assert sign(dialog, "mistyped") == ""
    until(lambda: page.view and page.view.person.code == "P01" and page.records.reminder.text())
    for change, reason in (("P10 → P01", "mistyped"), ("20 → 22", "misread")):
        assert any(change in text and reason in text for text in texts_of(page))
    assert {row["by"] for row in audit_table(open_home(home))} == {"The therapist"}
    look(window, "person")
    page._detail.verticalScrollBar().setValue(10_000)
    look(window, "person-trail")

    page.records.back_up_to(tmp_path / "stick")
    until(lambda: list(tmp_path.glob("stick/*.zip")) and not page.records.reminder.text())
    dialog = actions.erase(page, page.people.value, page._erased)
    assert "P01" in sign(dialog, "they asked")
    look(dialog, "erase")
    type_into(field_named(dialog, tr("Type the participant's code")), "p01")
    assert submit(dialog) == ""
    until(lambda: page.people.rowCount() == 0)
    assert not list(home.glob("sessions/*"))

    (backup,) = tmp_path.glob("stick/*.zip")
    page.records.restore_from(backup, tmp_path)
    look(dialog := dialog_of(window), "restored")
    assert submit(dialog) == ""
    until(lambda: page.people.rowCount() == 1)
    assert window.preferences.data_folder == tmp_path / backup.stem


@pytest.mark.parametrize("language", ["en", "es"])
def test_a_disagreement_is_shown_and_settled(open_app, home, tmp_path, monkeypatch, language):
    study = theta_study(home / "studies" / "course")
    study.enrol("P01")
    other = shutil.copytree(study.folder, tmp_path / "other")
    clinical.enter(study.folder, "P01", "pre", {"fma": 20})
    monkeypatch.setenv("BCI_RT_COMPUTER", "laptop")
    clinical.enter(other, "P01", "pre", {"fma": 26})
    sync(other, study.folder)
    window = open_app(language=language)
    studies = window.workspace.studies
    click(window.workspace.page_buttons[studies])
    until(lambda: "20 / 26" in studies.notice.text())
    look(window, f"study-{language}")
    click(studies.take_over_button)
    assert sign(dialog_of(window), "new computer") == "" and study.allocators() == ["laptop"]

    page = people_of(window)
    until(lambda: tr("Check the records") in page.records.reminder.text())
    click(page.records.check_button)
    dialog = dialog_of(window)
    choose(dialog.choice, 2)
    type_into(field_named(dialog, tr("Reason")), "the paper form")
    look(dialog, f"check-{language}")
    click(dialog.ok)
    until(lambda: dialog.state.text() == tr("Nothing is in dispute or out of place."))
    assert clinical.read_entries(study.folder, "P01")["pre"].values == {"fma": 26}
    click(dialog.deep_button)
    until(lambda: dialog.state.text() == tr("The records are whole, and nothing is in dispute."))
    dialog.reject()


def test_a_plan_changes_only_with_a_reason_once_someone_is_enrolled(open_app, home):
    study = theta_study(home / "studies" / "course")
    study.enrol("P01")
    window = open_app()
    page = window.workspace.editors
    window.workspace._edit_plan(study.folder)
    until(lambda: page.opened and page.opened.is_plan)
    page.editor.document.set(("visits", 0, "repeat"), 5)
    page.save(lambda path: None)
    dialog = dialog_of(window)
    assert (
        "Give one" in submit(dialog) and "repeat = 2" in (study.folder / "study.toml").read_text()
    )
    assert sign(dialog, "an amendment") == ""
    change = {key: audit_table(study)[-1][key] for key in ("field", "old", "new", "reason", "by")}
    assert list(change.values()) == [
        "visits.training.repeat",
        "2",
        "5",
        "an amendment",
        "The therapist",
    ]
