"""Each live measure, through the engine, against another library on real EEG."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal as scipy

from bci_rt.analysis.pdc.model import fit_models, lagged_products, pdc_and_level
from bci_rt.analysis.pli import PliSettings, analyse_pli
from bci_rt.core.recording import Event
from bci_rt.dsp.background import find_peak, fit_background
from bci_rt.dsp.filters import CausalFilter, band_pass
from bci_rt.storage.inputs import open_input
from tools.rigs.faults import coloured
from tools.rigs.sessions import CAP, make_engine, noise, ticks_of

LABELS = ("Fz", "Pz", "O1", "O2")
PAIR = {"channels": "Fz", "against": "Pz", "band": [8, 12], "window": 4.0}
SIGNALS = {
    "mean": {"channels": "O1,O2", "band": [8, 12]},
    "relative": {"measure": "relative", "channels": "Pz", "band": [8, 12], "over_band": [1, 30]},
    "sides": {"measure": "asymmetry", "channels": "O2", "against": "O1", "band": [8, 12]},
    "above": {"measure": "above-background", "channels": "Pz", "band": [8, 12]},
    **{
        m: {"measure": m, **PAIR}
        for m in ("coherence", "imaginary-coherence", "pli", "wpli", "pdc")
    },
}
SETTINGS = {"spatial.kind": "none", "gate.enabled": False} | {
    f"signals.{name}": table for name, table in SIGNALS.items()
}


def rest(data, person=0):
    recording = open_input(data / f"arithmetic/Subject{person:02}_1.edf")
    return recording.microvolts(LABELS)[:, :20_000], recording.rate_hz


@pytest.fixture(scope="module")
def live(data):
    """Every fourth second's values, and its window as SciPy filters it; all at 125 Hz."""
    raw = scipy.decimate(rest(data)[0], 4)
    ticks = ticks_of(make_engine("theta", SETTINGS, LABELS, 125), raw)[47::16]
    filtered = scipy.sosfilt(band_pass((0.5, 40), 125, 2), raw)
    windows = np.array(
        [filtered[:, round(125 * t.time) - 500 : round(125 * t.time)] for t in ticks]
    )
    return dict(zip(SIGNALS, np.array([tick.signals for tick in ticks]).T, strict=True)), windows


def test_powers_are_scipys(live):
    values, windows = live
    density = scipy.periodogram(windows[..., -125:], 125, "hann", detrend=False)[1]
    alpha = density[..., 8:13].sum(axis=-1)
    assert values["mean"] == pytest.approx(alpha[:, 2:].mean(axis=1))
    assert values["relative"] == pytest.approx(alpha[:, 1] / density[:, 1, 1:31].sum(axis=-1))
    assert values["sides"] == pytest.approx(np.log(alpha[:, 3] / alpha[:, 2]), abs=1e-6)


@pytest.mark.filterwarnings("ignore")
def test_coherence_is_mne_connectivitys(live):
    from mne_connectivity import spectral_connectivity_epochs

    values, windows = live
    for k, window in enumerate(windows[:3]):
        coherency = spectral_connectivity_epochs(
            window[None, :2], method="cohy", sfreq=125, fmin=8, fmax=12, mt_bandwidth=1.5,
            indices=([0], [1]), verbose="error",
        ).get_data()  # fmt: skip
        assert values["coherence"][k] == pytest.approx(np.mean(np.abs(coherency) ** 2), abs=0.01)
        assert values["imaginary-coherence"][k] == pytest.approx(
            abs(coherency.imag.mean()), abs=0.01
        )


def test_phase_lags_are_those_of_scipys_hilbert_transform(live):
    values, windows = live
    taps = scipy.firwin(95, (8, 12), fs=125, pass_zero=False)
    analytic = scipy.hilbert(scipy.convolve(windows, taps[None, None]))[..., 94:-94]
    lags = (analytic[:, 0] * analytic[:, 1].conj()).imag
    assert values["pli"] == pytest.approx(np.abs(np.sign(lags).mean(1)), abs=0.05)
    assert values["wpli"] == pytest.approx(np.abs(lags.mean(1)) / np.abs(lags).mean(1), abs=0.03)


def test_pdc_is_the_offline_analysiss(live):
    values, windows = live
    for value, window in zip(values["pdc"], windows, strict=True):
        products, count = lagged_products([window[:2]], 12)
        fits = fit_models(products, count, np.array([[0, 1]]), 12, np.array([12]))
        pdc = pdc_and_level(fits, np.arange(8, 12.1, 0.25) / 125, 0.05)[0]
        assert value == pytest.approx(pdc[0, :, 1, 0].mean(), abs=0.01)


def test_live_pli_is_the_offline_analysiss(data):
    recording = open_input(data / "motor-imagery/S001R02.edf")
    table = analyse_pli(recording, PliSettings(epoch_s=3.25)).table.query("band == 'alpha'")
    pairs = table.sort_values("value").iloc[[0, len(table) // 2, -20, -1]]
    chosen = {"spatial.kind": "car", "gate.enabled": False} | {
        f"signals.p{i}": {**PAIR, "measure": "pli", "channels": a, "against": b, "band": [8, 13]}
        for i, (a, b) in enumerate(zip(pairs.source, pairs.target, strict=True))
    }
    engine = make_engine("theta", chosen, recording.labels(), recording.rate_hz)
    means = np.mean([tick.signals for tick in ticks_of(engine, recording.microvolts())[20:]], 0)
    assert means == pytest.approx(pairs.value.to_numpy(), abs=0.07)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("person", [0, 7])
def test_the_background_and_the_peak_are_specparams(data, person):
    from specparam import SpectralModel

    raw, rate = rest(data, person)
    hz, density = scipy.welch(raw[1], rate, nperseg=1000)
    model = SpectralModel(peak_width_limits=(1, 8), max_n_peaks=4, min_peak_height=0.15)
    model.fit(hz, density, (2, 35))
    (offset, exponent), peaks = model.get_params("aperiodic"), model.get_params("periodic")
    assert fit_background(hz, density) == pytest.approx((offset, exponent), abs=0.1)

    chosen = {"spatial.kind": "none", "baseline.seconds": 39, "signals.above": SIGNALS["above"]}
    outputs = list(make_engine("alpha", chosen | {"tick": 0.25}, LABELS, rate).feed(raw))
    (peak,) = (o.fields["value"] for o in outputs if isinstance(o, Event) and o.name == "peak")
    assert peak == pytest.approx(peaks[peaks[:, 1].argmax(), 0], abs=0.4)
    alpha = (hz >= 8) & (hz <= 12)
    above = density[alpha].sum() / (10**offset * hz[alpha] ** -exponent).sum()
    values = [o.signals[1] for o in outputs if getattr(o, "status", "") == "ok"]
    assert np.mean(values) == pytest.approx(above, rel=0.2)


@pytest.mark.parametrize("seconds", [5, 60])
def test_no_peak_is_found_in_a_plain_background(seconds):
    sos = band_pass((0.5, 40), 128, 2)
    for seed in range(20):
        pink = CausalFilter(sos)(coloured(np.random.default_rng(seed), (1, 128 * seconds), 128))
        windows = np.lib.stride_tricks.sliding_window_view(pink[0], 128)[::32]
        assert find_peak(windows, seconds, (7, 13), 128, sos) is None


def test_a_fast_amplifier_gives_the_values_of_a_slow_one(data):
    raw = rest(data)[0][:, :5000]
    slow, fast = (
        ticks_of(make_engine("theta", SETTINGS, LABELS, 500 * k), scipy.resample_poly(raw, k, 1, 1))
        for k in (1, 4)
    )
    assert fast[-2].signals == pytest.approx(slow[-2].signals, rel=0.03, abs=0.03)


@settings(max_examples=3)
@given(st.lists(st.integers(0, 3000), max_size=30))
def test_any_chunking_gives_identical_values(cuts):
    chosen = {
        **SETTINGS,
        "gate.enabled": True,
        "baseline.seconds": 6,
        "signals.mean.usual_peak": 10,
    }
    signal, labels = noise(12, 250, n_channels=16), (*CAP, "O1", "O2")
    signal[CAP.index("Pz"), 1800] = np.nan
    engine, chunked = make_engine("theta", chosen, labels, 250), []
    for part in np.split(signal, sorted(cuts), axis=1):
        engine.rehearse()
        chunked += engine.feed(part)
    assert chunked == list(make_engine("theta", chosen, labels, 250).feed(signal))
    assert None not in chunked[-1].signals
