from bci_rt import __version__
from bci_rt.jobs.report import write_report
from bci_rt.ui.operator.work import current_report
from tools.rigs.sessions import simulated_session


def test_a_sessions_report_from_another_version_is_written_again(tmp_path):
    simulated_session(tmp_path / "s")
    path = write_report(tmp_path / "s")
    assert current_report(tmp_path / "s") == path
    path.write_bytes(path.read_bytes().replace(__version__.encode(), b"0.1.0"))
    assert current_report(tmp_path / "s") is None
