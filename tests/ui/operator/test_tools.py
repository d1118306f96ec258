"""The commands that the app runs, and its help."""

import json
import re
import zipfile
from typing import get_args

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QDialog

from bci_rt.core.shipped import shipped_folder
from bci_rt.ui.child import Child
from bci_rt.ui.operator.help import PLACES, Topic, anchor_of
from tests.support.windows import choose, choose_named, click, look, type_into, until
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


def in_view(manual):
    """The page, and the first paragraph that can be read."""
    return manual.pages.page, manual.pages.document().findBlockByNumber(manual.pages.top).text()


def follow(manual, words):
    """Click the link that has these words."""
    pages = manual.pages
    cursor = pages.document().find(words)
    cursor.setPosition(cursor.position() - 2)
    pages.setTextCursor(cursor)
    place, left_at = pages.cursorRect().center(), in_view(manual)
    QTest.mouseClick(pages.viewport(), Qt.MouseButton.LeftButton, pos=place)
    return left_at


@pytest.mark.parametrize("language", PLACES)
def test_each_topic_of_the_manual_has_its_heading(language):
    assert set(PLACES[language]) == set(get_args(Topic))
    for place in PLACES[language].values():
        file, _, anchor = place.partition("#")
        headings = re.findall(r"^#+ (.*)", (shipped_folder("docs") / file).read_text("utf-8"), re.M)
        assert anchor in ("", *map(anchor_of, headings)), place


@pytest.mark.parametrize(
    ("language", "guide", "headings"),
    [
        ("en", "guide.md", ["The therapists' guide", "Set up a session", "Review"]),
        ("es", "guia.md", ["Guía para terapeutas", "Preparar una sesión", "Revisar"]),
    ],
)
def test_help_opens_at_what_is_in_view_in_the_operators_language(
    open_app, language, guide, headings
):
    window = open_app(language=language)
    workspace = window.workspace
    pages = (workspace.people, workspace.flow, workspace.review)
    for page, heading in zip(pages, headings, strict=True):
        workspace.show_page(page)
        workspace.show_manual()
        manual = workspace.manual
        assert manual.parent() is None and not manual.isModal()
        assert not manual.frameGeometry().intersects(workspace.stop_button.place)
        look(manual, f"manual-{heading}")
        assert heading in paragraphs_in_view(manual)
        click(manual.guide_button)
        assert in_view(manual) == (guide, headings[0])
        manual.close()


def paragraphs_in_view(manual):
    pages = manual.pages
    last = pages.cursorForPosition(pages.viewport().rect().bottomLeft()).blockNumber()
    return [pages.document().findBlockByNumber(n).text() for n in range(pages.top, last + 1)]


def test_the_manuals_links_and_back_work_and_its_pictures_fit(open_app):
    workspace = open_app(language="es").workspace
    workspace.show_page(workspace.people)
    workspace.show_manual()
    manual = workspace.manual
    assert not manual.back_button.isEnabled()
    first = follow(manual, "prepare la sesión")
    assert in_view(manual) == ("guia.md", "Preparar una sesión")
    for width in (700, 1100):
        manual.resize(width, 600)
        until(lambda: manual.pages._laid_out_for == manual.pages.width())
        assert in_view(manual) == ("guia.md", "Preparar una sesión")
        assert manual.pages.horizontalScrollBar().maximum() == 0
    second = follow(manual, "Protocols and plans")
    assert in_view(manual) == ("app.md", "Protocols and plans")
    click(manual.contents_button)
    assert manual.pages.page == "index.md"
    for place in (("app.md", "Protocols and plans"), second, first):
        click(manual.back_button)
        assert in_view(manual) == place
    assert not manual.back_button.isEnabled()


def test_the_names_of_the_stages_give_way_to_a_long_title(open_app):
    window = open_app(language="es", protocol="hand-calibration")
    workspace, setup = window.workspace, window.workspace.flow.setup
    hand = until(lambda: setup.protocol.editors.get("trials.side"))
    until(hand.isVisible)
    choose(hand, "left")
    until(workspace.hand.isVisible)
    click(setup.check_button)
    until(workspace.flow.check.isVisible)
    for width, stages in ((1600, 4), (1150, 1)):
        window.resize(width, 700)
        look(window, f"title-{width}")
        assert sum(chip.isVisible() for chip in workspace._stages) == stages
        assert workspace._title.width() >= workspace._title.sizeHint().width()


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
