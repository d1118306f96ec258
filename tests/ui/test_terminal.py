from bci_rt.cli.terminal import _View
from bci_rt.protocol.screen import Screen
from tests.support.snapshots import snapshot_of


def test_a_stream_that_comes_in_bursts_is_told_of_once(capsys):
    view = _View(live=False)
    for signal, age_s in [("stale", 0.5), ("ok", 0)] * 20 + [("stale", 0.5), ("stale", 4)]:
        view.show(snapshot_of(Screen("cross"), signal=signal, data_age_s=age_s))
    stale = "No samples are arriving."
    assert capsys.readouterr().err.splitlines() == [stale, "The signal is back.", stale]
