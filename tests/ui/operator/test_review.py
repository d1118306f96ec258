import numpy as np
import pytest
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtTest import QTest

from bci_rt import open_recording
from bci_rt.core.marks import Marks
from bci_rt.core.recording import SourceOptions
from bci_rt.storage.marks import marks_path
from bci_rt.ui.operator.review.opened import open_for_review
from tests.support.windows import choose_named, click, dialog_of, look, submit, until
from tools.rigs.sessions import simulated_session, sine, write_csv


def test_traces_show_true_amplitudes_at_true_times(tmp_path):
    signal = np.array([sine(20, 7, 50, 1000) + 9000, sine(20, 7, 20, 1000)])
    signal[1, 100] = np.nan
    file = write_csv(tmp_path / "a.csv", signal, ("Fz", "Cz"))
    opened = open_for_review(file, SourceOptions(rate_hz=1000, unit="uV"))
    times, traces = opened.traces(6.03, 16.03, Marks())
    assert traces == pytest.approx(np.outer([50, 20], np.sin(2 * np.pi * 7 * times)), abs=1)
    assert opened.traces(19.99, 29.99, Marks())[0].size < 3


def test_marks_are_made_removed_and_undone_and_a_component_takes_the_blinks(open_app, tmp_path):
    settings = {
        "baseline.seconds": 10,
        "blocks.count": 1,
        "blocks.seconds": 25,
        "closing.seconds": 0,
    }
    folder = simulated_session(tmp_path / "s", "theta", settings, {"blinks_per_minute": 25}).path
    window = open_app()
    window.workspace.history.summary.review.emit(folder)
    page, pages = window.workspace.review, window.workspace.review.pages
    assert until(lambda: pages.opened).untrusted and pages.opened.feedback.size

    def press(x, y):
        QTest.mouseClick(pages, Qt.MouseButton.LeftButton, pos=QPoint(round(x), round(y)))
        return open_recording(folder).marks

    page.go_to(20)
    for stretch in ((16, 17), (16.5, 18), (21, 22), (34, 99)):
        page.mark(*stretch)
    marks = press(20, pages.y_of(0))
    assert [(s.onset, s.duration) for s in marks.bad_stretches] == [(16, 2), (21, 1), (34, 1)]
    assert marks.bad_channels == ("F7",)
    look(window, "review")
    assert [s.onset for s in press(pages.x_of(21.5), 80).bad_stretches] == [16, 34]
    click(page.undo_button)
    assert open_recording(folder).marks == marks
    choose_named(page.channels, "Frontal")
    assert [pages.opened.labels[row] for row in pages.rows] == ["F7", "F3", "Fz", "F4", "F8"]

    before = np.ptp(pages.signal_uv[2])
    click(page.components_button)
    dialog = dialog_of(window)
    until(dialog.ok.isEnabled)
    (box,) = (box for box, component in dialog.choices if component.note == "ocular")
    box.setChecked(True)
    look(dialog, "components")
    assert submit(dialog) == ""
    assert len(open_recording(folder).marks.components) == 1
    assert np.ptp(pages.signal_uv[2]) < 0.6 * before

    marks_path(folder).unlink()
    marks_path(folder).mkdir()
    page.mark(1, 2)
    assert page.notice.isVisible() and len(pages.marks.bad_stretches) == 3
