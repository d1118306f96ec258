from bci_rt.cli.terminal import _View
from bci_rt.protocol.load import load_protocol
from bci_rt.protocol.screen import Screen
from tests.support.snapshots import snapshot_of


def test_a_stream_that_comes_in_bursts_is_told_of_once(capsys):
    view = _View(load_protocol("theta"), live=False)
    for signal, age_s in [("stale", 0.5), ("ok", 0)] * 20 + [("stale", 0.5), ("stale", 4)]:
        view.show(snapshot_of(Screen("cross"), signal=signal, data_age_s=age_s))
    stale = "No samples are arriving."
    assert capsys.readouterr().err.splitlines() == [stale, "The signal is back.", stale]


def test_a_lasting_warning_is_not_repeated_when_another_joins_it(capsys):
    view = _View(load_protocol("theta"), live=False)
    for warning in ("Wipe off the gel.", "Wipe off the gel.\nRelax the jaw.", "Relax the jaw."):
        view.show(snapshot_of(Screen("cross"), warning=warning))
    assert capsys.readouterr().err.splitlines() == ["Wipe off the gel.", "Relax the jaw."]


def test_only_a_protocol_with_feedback_has_a_bar(capsys):
    for name in ("theta", "hand-calibration"):
        _View(load_protocol(name), live=True).show(snapshot_of(Screen("cross"), 0.5))
    with_feedback, without = capsys.readouterr().err.splitlines()
    assert with_feedback.endswith("[##########----------] 0.50")
    assert "[" not in without and without.endswith("value 5")
