import numpy as np
import pytest

from bci_rt.analysis.coherence import CoherenceSettings, analyse_coherence, coherence_spectrum
from bci_rt.analysis.eeg.bands import Band
from bci_rt.analysis.eeg.epochs import tile
from bci_rt.analysis.eeg.signal import Preparation, load_signal
from bci_rt.analysis.pli import PliSettings, analyse_pli, global_pli, pli_graph
from bci_rt.core.errors import InputError
from tools.rigs.analyses import CAP_11, recording_of, wave, white

ALPHA = PliSettings(bands=(Band("alpha", 8, 13),))


def test_coherence_of_a_shared_source_in_noise():
    source, *noise = white(4, 300, 128)
    data = [source, np.roll(source, 3) + noise[0], source + 3**0.5 * noise[1], noise[2]]
    table = analyse_coherence(recording_of(data, 128)).table.query("source == 'x1'")
    assert table["value"].tolist() == pytest.approx([0.5, 0.25, 0] * 2, abs=0.03)


def test_coherence_is_mne_connectivitys():
    from mne_connectivity import spectral_connectivity_epochs

    data = np.array([[1, 0], [1, 1]]) @ white(2, 40, 100)
    signal = load_signal(recording_of(data, 100), Preparation())
    cut = data.reshape(2, 20, 200).swapaxes(0, 1)
    theirs = spectral_connectivity_epochs(
        cut, method="coh", sfreq=100, fmin=8, fmax=32, mt_bandwidth=3, verbose="error"
    )
    ours = coherence_spectrum(signal, tile(signal.runs, 200), np.array(theirs.freqs))
    # They weight the tapers by their eigenvalues, which are within 6% of one.
    np.testing.assert_allclose(ours[:, 1, 0], theirs.get_data("dense")[1, 0] ** 2, atol=0.01)


def test_coherence_uses_the_window_after_imagery_and_names_the_studys_pairs():
    data = white(11, 60, 128)
    onsets = range(2, 56, 6)
    for start in (128 * (onset + 1) for onset in onsets):
        data[1, start : start + 384] = data[0, start : start + 384]
    recording = recording_of(data, 128, CAP_11, [(onset, 4, "imagery") for onset in onsets])
    settings = CoherenceSettings(affected="left", pairs="hemisphere")
    alpha = analyse_coherence(recording, settings).table.query("band == 'alpha'").set_index("site")
    assert len(alpha) == 12
    assert alpha.loc["FC_aff", "value"] > 0.95
    assert alpha["value"].drop("FC_aff").max() < 0.15


@pytest.mark.parametrize("rate", [128, 500])
def test_pli_is_one_for_a_steady_lag_and_zero_without_one(rate):
    lagged = [wave(40, rate, 10, uv, phase) for uv, phase in ((1, 0), (5, 0.4), (3, 0), (1, np.pi))]
    data = [*lagged, wave(40, rate, 11), *white(1, 40, rate)]
    pli = analyse_pli(recording_of(data, rate), ALPHA).table.query("source == 'x1'")["value"]
    assert pli.tolist()[:4] == pytest.approx([1, 0, 0, 0], abs=0.01)
    assert pli.iloc[4] < 0.15


def test_pli_of_a_wandering_lag_is_the_imbalance_of_its_signs():
    # 0.25 + 0.5 sin is positive for two thirds of the time.
    data = [wave(60, 128, 10), wave(60, 128, 10, phase=0.25 + wave(60, 128, 0.25, 0.5))]
    pli = analyse_pli(recording_of(data, 128), ALPHA).table["value"].item()
    assert pli == pytest.approx(2 / 3 - 1 / 3, abs=0.02)


def test_pli_is_taken_within_each_epoch_so_opposite_lags_do_not_cancel():
    lag = np.repeat(np.tile([1, -1], 5), 4 * 128)
    data = [wave(40, 128, 10), wave(40, 128, 10, phase=lag)]
    hits = [(4 * n + 2, 0, "hit") for n in range(10)]
    locked = analyse_pli(recording_of(data, 128, events=hits), ALPHA).table.iloc[0]
    assert (locked["value"], locked["baseline"], locked["change"]) == (1, 1, 0)
    assert analyse_pli(recording_of(data, 128), ALPHA).table["value"].item() < 0.05


def test_pli_change_is_response_less_baseline_and_global_is_the_mean_of_pairs():
    lag = np.repeat(np.tile([0, 1], 4), 6 * 128)
    data = [wave(48, 128, 10), wave(48, 128, 10, phase=lag), wave(48, 128, 10, 2)]
    hits = [(12 * n + 6, 0, "hit") for n in range(4)]
    settings = PliSettings(bands=ALPHA.bands, baseline_s=(-3.5, -2.5), window_s=(2.5, 3.5))
    table = analyse_pli(recording_of(data, 128, events=hits), settings).table
    assert table["change"].tolist() == pytest.approx([1, 0, 1], abs=0.1)
    assert global_pli(table)["change"].item() == pytest.approx(table["change"].mean())


@pytest.mark.parametrize("analyse", [analyse_pli, analyse_coherence])
def test_one_channel_has_no_pairs(analyse):
    with pytest.raises(InputError, match="one usable channel"):
        analyse(recording_of(white(1, 10, 128), 128))


@pytest.mark.parametrize(
    ("analyse", "settings"), [(analyse_pli, PliSettings), (analyse_coherence, CoherenceSettings)]
)
def test_a_long_condition_is_covered_whole_unless_a_window_is_given(analyse, settings):
    data = white(2, 70, 128)
    data[1, 16 * 128 :] = np.roll(data[0], 3)[16 * 128 :]
    recording = recording_of(data, 128, events=[(10, 60, "feedback")])
    chosen = {"events": {"feedback": ("feedback",)}, "bands": ALPHA.bands}
    whole = analyse(recording, settings(**chosen))
    assert whole.table["value"].item() > 0.7 and whole.table["epochs"].item() >= 12
    part = analyse(recording, settings(**chosen, window_s=(1, 4)))
    assert part.table["value"].item() < 0.5
    assert "only 1 to 4 s" in part.log.warnings[0]


def test_graph_measures_of_pli_are_networkxs():
    import networkx as nx

    result = analyse_pli(recording_of(white(6, 10, 128), 128), ALPHA)
    ours = pli_graph(result).set_index(["channel", "measure"])["value"]
    edges = result.table.assign(length=1 / result.table["value"])
    theirs = nx.from_pandas_edgelist(edges, edge_attr=["value", "length"])
    assert ours["x2", "strength"] == pytest.approx(theirs.degree("x2", "value"))
    clustering = nx.average_clustering(theirs, weight="value") * edges["value"].max()
    assert ours["all", "clustering"] == pytest.approx(clustering)
    length = nx.average_shortest_path_length(theirs, "length")
    assert ours["all", "path_length"] == pytest.approx(length)
