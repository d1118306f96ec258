"""The forms of the Analyse page."""

import pandas as pd
import pytest
from PyQt6.QtWidgets import QMenu

from tests.support.windows import choose_named, click, type_into, until


@pytest.fixture
def page(open_app):
    workspace = open_app().workspace
    click(workspace.page_buttons[workspace.analyse])
    return workspace.analyse


def choose_from_menu(entry, words):
    click(entry.button)
    (menu,) = [menu for menu in entry.findChildren(QMenu) if menu.isVisible()]
    next(action for action in menu.actions() if action.text() == words).trigger()
    menu.hide()


def test_events_bands_and_channels_are_picked_from_the_recording(page, data, home):
    page.inputs.add_file(data / "motor-imagery" / "S003R04.edf")
    entries = page.form.entries
    rows = until(lambda: entries["events"].rows)
    assert [box.text().split() for box, _ in rows.values()] == [
        ["T0", "×15"], ["T1", "×8"], ["T2", "×7"],
    ]  # fmt: skip
    for box, condition in (rows["T1"], rows["T2"]):
        box.setChecked(True)
        type_into(condition.field, "both hands")
    entries["bands"].boxes["mu"].setChecked(True)
    type_into(entries["window_s"].ends[0], "0,5")
    assert not entries["channels"].isVisible()
    page.form.folds["Channels and cleaning"].setChecked(True)
    for name in ("C3", "Cz", "C4", "Cz"):
        choose_from_menu(entries["channels"], name)
    assert "--window 0.5,4 " in page.command.toPlainText()
    click(page.run_button)
    until(page.open_button.isVisible)
    table = pd.read_csv(next(home.glob("results/*/results.csv")))
    assert (set(table["condition"]), set(table["band"])) == ({"both hands"}, {"mu"})
    assert set(table["channel"]) == {"C3", "C4"}


def test_a_wrong_value_is_named_by_its_label_before_anything_runs(page, tmp_path):
    (table := tmp_path / "patients.csv").write_text("patient,age,fma_gain\nP01,60,4\n")
    choose_named(page.choice, "make a forecast")
    entries = page.form.entries
    assert page.notice.text() == "Fill in: Table of patients"
    type_into(entries["table"].field, f'"{table}"')
    until(entries["target"].button.isVisible)
    choose_from_menu(entries["target"], "fma_gain")
    choose_from_menu(entries["predictors"], "age")
    assert page.run_button.isEnabled()
    page.form.folds["Advanced"].setChecked(True)
    type_into(entries["trees"].field, "1.000")
    assert '"Number of trees"' in page.notice.text() and not page.run_button.isEnabled()


def test_ticked_events_outlast_a_wrong_reference_and_another_file(page, data):
    page.inputs.add_file(data / "motor-imagery" / "S003R04.edf")
    events, reference = page.form.entries["events"], page.form.entries["reference_channel"].field
    box, condition = until(lambda: events.rows)["T1"]
    box.setChecked(True)
    type_into(condition.field, "left")
    page.form.folds["Reading the files"].setChecked(True)
    type_into(reference, "banana")
    until(lambda: not page.run_button.isEnabled())
    assert page.notice.text().startswith('"Reference electrode": The reference "banana"')
    assert events.values() == ["left=T1"]
    reference.clear()
    until(page.run_button.isEnabled)
    page.inputs.table.clearSelection()
    until(lambda: not events.rows)
    page.inputs.table.selectAll()
    until(lambda: "--event left=T1" in page.command.toPlainText())


def test_numbers_take_decimal_commas_and_an_ambiguous_one_is_asked_about(page, data):
    page.inputs.add_file(data / "motor-imagery" / "S003R04.edf")
    entries = page.form.entries
    (start, end), limit = entries["window_s"].ends, entries["limit_uv"].field
    entries["bands"].field.setText("7,5-12")
    for field, text, says in (
        (start, "0,5", ""),
        (end, "0,2", '"Time window" starts at 0.5 s and ends at 0.2 s.'),
        (end, "x", '"Time window" needs a number in each'),
        (end, "3", ""),
        (limit, "1.000", "does 1.000 mean 1 or 1000?"),
        (limit, "1,125", "does 1,125 mean 1,1250 or 1125?"),
        (limit, "1,1250", ""),
    ):
        field.setText(text)
        assert says in page.notice.text() and page.run_button.isEnabled() == (not says)
