import threading

import pytest
from PyQt6.QtCore import QPoint
from PyQt6.QtWidgets import QApplication

from bci_rt import __version__
from bci_rt.jobs.report import write_report
from bci_rt.ui.operator.work import current_report
from tests.support.windows import texts_of, until
from tools.rigs.sessions import simulated_session
from tools.rigs.studies import SMALL_CAP

MONTHS = ("ene", "feb", "mar", "abr", "may", "jun", "jul", "ago", "sep", "oct", "nov", "dic")


def test_a_sessions_report_from_another_version_is_written_again(tmp_path):
    simulated_session(tmp_path / "s")
    path = write_report(tmp_path / "s")
    assert current_report(tmp_path / "s") == path
    path.write_bytes(path.read_bytes().replace(__version__.encode(), b"0.1.0"))
    assert current_report(tmp_path / "s") is None


def test_a_page_shows_that_it_loads_and_its_buttons_stay_where_they_are(open_app, home):
    simulated_session(home / "sessions" / "one", person=SMALL_CAP, tags={"participant": "P01"})
    window = open_app(language="es")
    workspace, panel = window.workspace, window.workspace.history.summary
    workspace.show_page(workspace.history)
    until(lambda: panel.summary and not panel.picture.image.pixmap().isNull())
    until(workspace.loading.isHidden)

    def places():
        QApplication.processEvents()
        return [one.mapTo(window, QPoint()) for one in (panel.report_button, panel.more_button)]

    loaded, started = places(), panel.summary.meta.started
    assert any(f"{started.day} {MONTHS[started.month - 1]}" in text for text in texts_of(panel))
    slow_disk = threading.Event()
    panel._jobs.run(slow_disk.wait, lambda _: None, pytest.fail)
    panel._clear("")
    try:
        until(workspace.loading.isVisible)
        assert places() == loaded
    finally:
        slow_disk.set()
    until(workspace.loading.isHidden)
