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
