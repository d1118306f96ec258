import numpy as np
import pytest
from scipy.signal import detrend
from scipy.stats import chi2

from bci_rt.analysis import graph
from bci_rt.analysis.eeg.signal import Preparation
from bci_rt.analysis.pdc.analysis import analyse_pdc
from bci_rt.analysis.pdc.model import fit_models, lagged_products, pdc_and_level
from bci_rt.analysis.pdc.settings import PdcSettings
from bci_rt.core.errors import InputError
from bci_rt.core.recording import SourceOptions
from bci_rt.storage.inputs import open_input
from tools.rigs.analyses import (
    link_rates,
    mixed_sources,
    published_models,
    recording_of,
    simulate_var,
    white,
)

#: x1 drives x2, which drives x3.
CHAIN = np.array(
    [[[0.5, 0, 0], [0.6, 0.2, 0], [0, 0, 0.3]], [[0, 0, 0], [0, -0.3, 0], [0, 0.7, 0]]]
)


def fitted(x, order, choose=False):
    orders = None if choose else np.array([order])
    return fit_models(*lagged_products([x], order), np.arange(len(x))[None], order, orders)


def test_weights_noise_and_order_are_statsmodels():
    from statsmodels.tsa.api import VAR

    x = simulate_var(CHAIN, 300)[0]
    model = VAR(detrend(x).T)
    order = model.select_order(6, trend="n").aic
    theirs = VAR(detrend(x).T[6 - order :]).fit(order, trend="n")
    ours = fitted(x, 6, choose=True)
    assert ours.orders[0] == order == 2
    np.testing.assert_allclose(ours.weights[0, :order], theirs.coefs, atol=1e-8)
    np.testing.assert_allclose(ours.noise[0], np.diag(theirs.sigma_u))
    assert not ours.weights[0, order:].any()


def test_the_level_is_schelters_formula():
    x, omega, order = detrend(simulate_var(CHAIN, 500)[0] * [[1], [3], [0.5]]), 0.7, 3
    fits = fitted(x, order)
    lags = np.arange(1, order + 1)
    past = np.vstack([x[:, order - lag : -lag] for lag in lags])
    n = past.shape[1]
    h = np.linalg.inv(past @ past.T / n)
    a = np.eye(3) - np.tensordot(np.exp(-1j * omega * lags), fits.weights[0], 1)
    spread = [(h[j::3, j::3] * np.cos(omega * (lags[:, None] - lags))).sum() for j in range(3)]
    expected = np.outer(fits.noise[0], spread) * chi2.ppf(0.95, 1) / (n * (abs(a) ** 2).sum(axis=0))
    level = pdc_and_level(fits, np.array([omega / 2 / np.pi]), 0.05)[1]
    np.testing.assert_allclose(level[0, 0], np.sqrt(expected))


def links(x, settings=None, events=()):
    table = analyse_pdc(recording_of(x, 100, events=events), settings).table
    return table.set_index(table["source"] + table["target"])


def test_only_the_joint_fit_tells_direct_from_indirect():
    x = simulate_var(CHAIN, 10_000)[0]
    joint, pairwise = links(x, PdcSettings(alpha=0.001)), links(x, PdcSettings(fit="pairwise"))
    turn = np.exp(-2j * np.pi * np.linspace(9, 13, 100) / 100)
    expected = np.mean(0.6 / np.hypot(abs(1 - 0.5 * turn), 0.6))
    assert joint.loc["x1x2", "value"] == pytest.approx(expected, abs=0.02)
    assert set(joint.index[joint["significant"]]) == {"x1x2", "x2x3"}
    assert pairwise.loc["x1x3", "significant"]


def test_a_pair_among_many_is_fitted_as_if_alone():
    x = simulate_var(CHAIN, 1000)[0]
    among, alone = links(x, PdcSettings(fit="pairwise")), links(x[[0, 2]])
    assert among.loc[["x1x3", "x3x1"], "value"].tolist() == pytest.approx(alone["value"].tolist())


def test_pictures_are_fitted_in_windows_that_overlap_by_a_second():
    pictures = [(13 * n, 10, "picture") for n in range(5)]
    table = links(simulate_var(CHAIN, 6500)[0], events=pictures)
    assert set(table["windows"]) == {5 * 4}
    assert set(table.index[table["in_graph"]]) == {"x1x2", "x2x3"}


def test_published_models_give_every_true_link_and_few_false_ones(data):
    for weights in published_models(data).values():
        true, absent = link_rates(weights, 20, PdcSettings(max_order=6))
        assert true.min() == 1
        assert absent.mean() < 0.06


def test_short_windows_do_not_turn_a_weak_lag_into_false_links(data):
    weights, pictures = published_models(data)["baccala2001a_ex3"], [(0, 50, "picture")]
    true, absent = link_rates(weights, 6, PdcSettings(max_order=6), events=pictures)
    assert true.min() == 1
    assert absent.max() < 0.4


def test_sunspots_drive_melanoma_and_not_the_reverse(data):
    recording = open_input(data / "pdc" / "sunspot_melanoma.csv", SourceOptions(rate_hz=1))
    both = Preparation(channels=("sunspot", "total_melanoma"))
    table = analyse_pdc(recording, PdcSettings(order=3, alpha=0.01, preparation=both)).table
    assert table.set_index("source")["significant"].to_dict() == {
        "sunspot": True,
        "total_melanoma": False,
    }


def test_average_referenced_channels_have_no_joint_fit():
    x = white(4, 10, 100)
    with pytest.raises(InputError, match="sum of others"):
        links(x - x.mean(axis=0), PdcSettings(fit="joint"))
    assert set(links(x - x.mean(axis=0))["fit"]) == {"pairwise"}


def test_an_order_that_the_samples_cannot_bear_is_refused():
    with pytest.raises(InputError, match="too few"):
        links(white(4, 1, 100), PdcSettings(order=20))


def test_graph_measures_are_networkxs():
    import networkx as nx

    arrows = (np.random.default_rng(1).random((9, 9)) < 0.25) & ~np.eye(9, dtype=bool)
    theirs = nx.from_numpy_array(arrows, create_using=nx.DiGraph)
    ours = {row[:2]: row[2] for row in graph.graph_measures(arrows, list("012345678"))}
    steps = [n for _, to in nx.shortest_path_length(theirs) for n in to.values() if n]
    assert ours["all", "density"] == pytest.approx(nx.density(theirs))
    assert ours["all", "clustering"] == pytest.approx(nx.average_clustering(theirs))
    assert ours["all", "efficiency"] == pytest.approx(sum(1 / n for n in steps) / 72)
    assert [ours[str(n), "out_degree"] for n in theirs] == [d for _, d in theirs.out_degree]
    assert [ours[str(n), "in_degree"] for n in theirs] == [d for _, d in theirs.in_degree]


def test_a_copied_channel_has_no_pdc_with_its_original():
    x = simulate_var(CHAIN, 2000)[0]
    table = links([x[0], x[1], 2 * x[0]])
    assert set(table.index[table["value"].isna()]) == {"x1x3", "x3x1"}
    assert set(table.index[table["in_graph"]]) == {"x1x2", "x3x2"}


@pytest.mark.parametrize("events", [(), [(0, 40, "picture")]])
def test_time_reversal_leaves_few_of_the_links_that_mixing_makes(events):
    settings = PdcSettings(max_order=8)
    mixtures = (
        recording_of(mixed_sources(5, 40, 100, seed), 100, events=events) for seed in range(5)
    )
    results = [analyse_pdc(recording, settings) for recording in mixtures]
    assert np.mean([result.table["above_level"] for result in results]) > 0.6
    assert np.mean([result.table["significant"] for result in results]) < 0.1
    assert all("volume conduction" in result.log.warnings[0] for result in results)


def test_a_real_lag_survives_reversal_through_mixing():
    table = links([[1, 0.3], [0.3, 1]] @ simulate_var(CHAIN, 5000)[0][:2])
    assert table["above_level"].all()
    assert list(table.index[table["significant"]]) == ["x1x2"]


def test_a_capped_order_and_a_nearly_full_graph_are_warned_of():
    settings = PdcSettings(max_order=2, reversal=False)
    said = " ".join(
        analyse_pdc(recording_of(mixed_sources(4, 60, 100), 100), settings).log.warnings
    )
    assert "may be false" in said and "highest order tried, 2" in said and "nearly full" in said
    assert not analyse_pdc(recording_of(simulate_var(CHAIN, 3000)[0], 100)).log.warnings


def test_each_picture_has_its_own_network():
    x = np.hstack([simulate_var(CHAIN, 1000, seed=n)[0][:2][:: (-1) ** n] for n in range(2)])
    shown = [(10 * n, 0, "picture_shown", {"trial": n + 1, "value": f"{n}.png"}) for n in range(2)]
    events = [*shown, *((10 * n, 10, "picture", {"trial": n + 1}) for n in range(2))]
    table = analyse_pdc(recording_of(x, 100, events=events)).pictures.query("in_graph")
    assert (table["picture"] + " " + table["source"]).tolist() == ["0.png x1", "1.png x2"]
