"""The commands that the app runs, and its help."""

import json
import re
import zipfile

from PyQt6.QtCore import QPoint
from PyQt6.QtWidgets import QDialog

from bci_rt.core.shipped import shipped_folder
from bci_rt.ui.child import Child
from bci_rt.ui.operator.help import Manual, anchor_of
from tests.support.windows import choose_named, click, dialog_of, look, type_into, until
from tools.rigs.sessions import noise, write_csv


def test_an_analysis_runs_as_the_command_shown_and_can_be_cancelled(open_app, home, tmp_path):
    window = open_app()
    page = window.workspace.analyse
    click(window.workspace.page_buttons[page])
    choose_named(page.choice, "Coherence")
    assert page.notice.text() == "Choose recordings." and not page.run_button.isEnabled()
    page.inputs.add_file(
        write_csv(tmp_path / "señal 1.csv", noise(12, n_channels=3), ["C3", "Cz", "C4"])
    )
    click(page.run_button)
    click(page.running.cancel_button)
    until(lambda: page.notice.text().startswith("Cancelled"))
    assert not list(home.glob("results/*/results.csv"))

    click(page.run_button)
    until(lambda: page.notice.text().startswith("The command did not finish"))
    assert "--rate" in page.running.output.toPlainText()
    rate = page.form.entries["rate_hz"].field
    assert rate.isVisible() and '--rate is the field "Sampling rate"' in page.notice.text()
    type_into(rate, "256,0")
    assert "--rate" in page.command.toPlainText() and "256.0" in page.command.toPlainText()
    click(page.run_button)
    until(page.open_button.isVisible)
    look(window, "analysis")
    (table,) = home.glob("results/*/results.csv")
    choose_named(page.choice, "Compare groups")
    assert page.form.values("tables") == [str(table)]
    for place in range(page.choice.count()):
        page.choice.setCurrentIndex(place)
        page.choice.activated.emit(place)
        assert page.form.name in page.command.toPlainText()


def test_a_command_ends_when_the_app_lets_go_of_it(stream_name):
    child = Child(["simulate", "--name", stream_name])
    until(lambda: "Simulating" in child.text)
    child.cancel()
    child.wait()
    assert child.status == 0


def test_help_opens_the_manual_at_each_page(open_app):
    window = open_app()
    workspace = window.workspace
    for page, (name, place) in workspace._names.items():
        file, anchor = place.split("#")
        headings = re.findall(r"^#+ (.*)", (shipped_folder("docs") / file).read_text("utf-8"), re.M)
        assert anchor in map(anchor_of, headings), name
        workspace.show_page(page)
    workspace.show_manual()
    manual = dialog_of(window)
    assert isinstance(manual, Manual) and not manual.isModal()
    look(manual, "manual")
    top = manual.pages.cursorForPosition(QPoint(20, 30))
    assert top.block().text().startswith("Review")


def test_a_bug_report_names_no_folder_and_no_participant(open_app, tmp_path):
    folder = tmp_path / "María Pérez"
    (folder / "models" / "P77").mkdir(parents=True)
    window = open_app(data_folder=folder)
    window.workspace.help_button.menu().actions()[1].trigger()
    (check,) = window.findChildren(QDialog)
    click(check.save_button)
    until(check.notice.isVisible)
    look(check, "doctor")
    assert "liblsl" in check.running.output.toPlainText()
    with zipfile.ZipFile(folder / "bci-rt-bug-report.zip") as bundle:
        texts = {name: bundle.read(name).decode() for name in bundle.namelist()}
    assert json.loads(texts["computer.json"])["packages"]["numpy"]
    assert not re.search(f"Mar.{{1,6}}a P|P77|{re.escape(tmp_path.name)}", str(texts))
