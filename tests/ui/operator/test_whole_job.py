"""A therapist's and a researcher's whole job, with no terminal and no text editor."""

import html

import pytest
from PyQt6.QtCore import QPoint, QRect, Qt
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtTest import QTest

from bci_rt import open_recording
from bci_rt.protocol.load import load_protocol
from bci_rt.storage.session import open_session
from bci_rt.studies.study import open_study
from bci_rt.ui.operator.setup.source import SIMULATOR
from tests.support.windows import (
    choose,
    choose_named,
    click,
    dialog_of,
    field_named,
    look,
    submit,
    texts_of,
    type_into,
    until,
)


@pytest.fixture
def opened(monkeypatch):
    """What the app has handed to the browser."""
    pages = []
    monkeypatch.setattr(
        QDesktopServices, "openUrl", lambda url: not pages.append(url.toLocalFile())
    )
    return pages


def text_of(path):
    with open(path, encoding="utf-8") as file:  # noqa: PTH123
        return html.unescape(file.read())


def short(count, **more):
    cues = [{"phase": phase, "screen": "cross", "seconds": 3} for phase in ("rest", "imagery")]
    cues += [{"phase": "move", "screen": "hand", "seconds": 0.5}] * (count == 1)
    trials = {"runs": 1, "count": count, "catch": 0, "practice": 0, "briefing": [], "cues": cues}
    common = {"stale_after": 10, "baseline.seconds": 0, "gate.enabled": False}
    return common | {f"trials.{key}": value for key, value in trials.items()} | more


def run_to_its_end(flow):
    until(lambda: flow.setup.readiness and not flow.setup.readiness.missing)
    click(flow.setup.start_button)
    link = until(lambda: flow.link)
    until(lambda: link.latest and link.latest.time_s > 1)
    window, page = flow.participant_window, flow.run
    look(page.window(), "running")
    traces = QRect(page.traces.mapToGlobal(QPoint()), page.traces.size())
    assert window.width() > 720 and window.height() > 400
    assert page.traces.viewport().visibleRegion().boundingRect().height() > 80
    assert not window.frameGeometry().intersects(traces)

    def go_on():
        if flow.run and flow.run.continue_button.isVisible():
            click(flow.run.continue_button)
        elif link.latest and link.latest.phase == "break":
            link.send("skip")
        return link.end

    assert until(go_on).how == "completed", link.end.message
    return until(lambda: flow.summary.summary)


@pytest.mark.usefixtures("unreported")
def test_a_therapist_goes_from_an_empty_folder_to_a_printed_page(open_app, home, opened):
    pytest.importorskip("brainflow")
    settings = {"hand-calibration": short(7, **{"decoder.kind": "csp"}), "hand": short(1)}
    window = open_app(language="es", settings=settings)
    workspace = window.workspace
    people, flow, setup = workspace.people, workspace.flow, workspace.flow.setup
    click(workspace.page_buttons[people])
    until(people.notice.isVisible)
    look(window, "people-empty")
    click(people.add_button)
    dialog = dialog_of(window)
    choose(dialog.hand, "left")
    type_into(dialog.day, "2024-04-03")
    look(dialog, "details")
    assert submit(dialog) == ""
    until(lambda: people.view)
    click(people.next_button)
    until(lambda: setup.readiness and setup.readiness.protocol and setup.readiness.protocol.limb)
    assert (setup.person.participant, setup.protocol.name) == ("P01", "hand-calibration")
    assert setup.readiness.protocol.limb == "left"

    choose_named(setup.source.choice, "BrainFlow")
    dialog = dialog_of(window)
    choose_named(dialog.boards, "synthetic")
    names = dialog.head._cap.contents.labels
    for site in ("C3", "Cz", "C4"):
        place = dialog.head.layout_now()[2][names.index(site)].center().toPoint()
        QTest.mouseClick(dialog.head, Qt.MouseButton.LeftButton, pos=place)
    look(dialog, "board")
    assert submit(dialog) == ""
    assert until(lambda: setup.source.contents).labels == ["C3", "Cz", "C4"]
    look(window, "setup")
    click(setup.check_button)
    until(flow.check.impedance.isVisible)
    look(window, "check")
    bridge = setup.source.bridge
    flow.check.back.emit()
    choose(setup.source.choice, SIMULATOR)
    until(lambda: bridge.status is not None)

    run_to_its_end(flow)
    until(lambda: flow.summary.training.trained)
    look(window, "results")
    for _ in range(2):
        click(workspace.page_buttons[people])
        people.view = None
        until(lambda: people.view)
        click(people.next_button)
        choose(until(lambda: setup.device.isVisible() and setup.device).driver_choice, None)
        assert run_to_its_end(flow).meta.protocol.name == "hand"

    click(workspace.page_buttons[people])
    for visit, score in (("pre", "21"), ("post", "34")):
        people.view = None
        until(lambda: people.view)
        people.enter_scores(visit)
        dialog = dialog_of(window)
        type_into(dialog.fields["fma"][0], score)
        assert submit(dialog) == ""
    until(lambda: people.view and len(people.view.scores) == 2 and not people.view.lacks_erd)
    assert people.sessions.rowCount() == 3 and people.plots.isVisible()
    assert "Preparar la siguiente sesión" in texts_of(people)
    look(window, "people")

    click(people.print_button)
    page = text_of(until(lambda: opened)[0])
    assert '<html lang="es">' in page and "Evolución de P01" in page
    assert ">21<" in page and ">34<" in page and page.count("Intentos detectados: ") == 2
    assert "práctica" in page and "tick" not in page.replace("base64", "\0").split("\0")[0]
    click(workspace.page_buttons[workspace.history])
    until(lambda: workspace.history.summary.summary)
    look(window, "history")


def test_a_researcher_goes_from_the_editors_to_the_comparison_of_arms(open_app, home, opened):
    window = open_app()
    workspace = window.workspace
    page, editor = workspace.editors, workspace.editors.editor

    def fill(part, **texts):
        editor.parts.select_values([part])
        for key, text in texts.items():
            field = editor.form.fields[f"{part}.{key}"]
            type_into(field.focusProxy() or field, text)

    def save_as(name):
        click(page.save_as_button)
        dialog = dialog_of(window)
        type_into(field_named(dialog, "Name"), name)
        assert submit(dialog) == ""

    click(workspace.page_buttons[page])
    choose_named(page.choice, "Protocol: smr")
    until(lambda: page.opened and page.opened.path.stem == "smr")
    fill("blocks", count="2", seconds="-4", break_seconds="0,5", transfer_every="0")
    until(lambda: "blocks.seconds" in editor.verdict.text())
    assert not page.save_as_button.isEnabled()
    fill("blocks", seconds="4")
    fill("baseline", seconds="4")
    fill("closing", seconds="2")
    fill("signals", **{"smr.band": "12,5"})
    until(lambda: editor.verdict.text() == "The session lasts about 0:14.")
    look(window, "protocol-editor")
    save_as("my smr")
    protocol = load_protocol(home / "protocols" / "my-smr.toml")
    assert (protocol.name, protocol.signals["smr"].band) == ("my-smr", (12.5, 15))

    choose_named(page.choice, "Study template: theta")
    until(lambda: page.opened.is_plan)
    editor.parts.select_values(["visits"])
    for key in ("visits.2.-", "visits.0.-"):
        click(editor.form.fields[key])
    fill("visits", **{"0.repeat": "2", "0.protocols": "my-smr.toml"})
    editor.parts.select_values(["settings"])
    for key in ("settings.theta.feedback.-", "settings.theta.blocks.count.-", "settings.theta.-"):
        click(editor.form.fields[key])
    fill("allocation", block_sizes="[2]", placebo_bands="[[16, 18], [18, 20]]")
    until(lambda: editor.verdict.text().endswith("The study is blinded."))
    look(window, "study-editor")
    save_as("SMR 2027")

    study = open_study(home / "studies" / "SMR 2027")
    assert study.plan.title == "SMR 2027" and (study.folder / "my-smr.toml").is_file()
    analyse = workspace.analyse
    click(page.rehearse_button)
    click(analyse.run_button)
    until(analyse.open_button.isVisible)
    assert not study.participants()
    (study,) = map(open_study, home.glob("studies/SMR 2027 simulated *"))
    first = study.sessions("P01")[0].path

    click(workspace.page_buttons[workspace.people])
    until(lambda: workspace.people.view)
    assert texts_of(workspace.people).count("Hidden until unblinding") == 2
    assert not workspace.people.plots.isVisible()
    workspace.people.open_session.emit(first)
    until(lambda: (shown := workspace.history.summary.summary) and shown.path == first)
    assert study.folder.name in texts_of(workspace.history.table.parentWidget())
    click(workspace.history.summary.review_button)
    pages = workspace.review.pages
    assert until(lambda: pages.opened).feedback.size == 0
    raw = (first / "recording.xdf").read_bytes()
    for act, seconds in ((QTest.mousePress, 5), (QTest.mouseRelease, 7)):
        act(pages, Qt.MouseButton.LeftButton, pos=QPoint(round(pages.x_of(seconds)), 60))
    look(window, "review-blinded")
    (marked,) = open_recording(first).marks.bad_stretches
    assert (marked.onset, marked.duration) == pytest.approx((5, 2), abs=0.02)
    assert (first / "recording.xdf").read_bytes() == raw and open_session(first).meta.blinded

    click(workspace.page_buttons[workspace.studies])
    choose(workspace.studies.studies, study.folder)
    until(lambda: workspace.studies.view and workspace.studies.view.folder == study.folder)
    click(workspace.studies.unblind_button)
    dialog = dialog_of(window)
    choose(field_named(dialog, "Whose group to reveal"), None)
    for name in ("Name of the person unblinding", "Reason"):
        type_into(field_named(dialog, name), "the end")
    assert submit(dialog) == ""
    look(window, "studies")

    click(workspace.page_buttons[analyse])
    choose(analyse.inputs.studies, study.folder)
    until(lambda: len(analyse.inputs.chosen) == 8)
    choose_named(analyse.choice, "comparison of arms")
    assert "report" in analyse.command.toPlainText() and "SMR 2027" in analyse.command.toPlainText()
    click(analyse.run_button)
    click(analyse.open_button)
    look(window, "analyse")
    report = text_of(until(lambda: opened)[0])
    assert "Comparison of arms" in report and "placebo" in report
