import functools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_rt.core.errors import InputError
from bci_rt.engine.messages import Command
from bci_rt.storage.inputs import open_input
from tests.engine import test_revision
from tools.rigs.sessions import CAP, FZ, RATE, SHORT, make_engine, noise, sine, ticks_of

BLINKS_S = [42.8, 72.8, 73.2, 92.1, 135.5, 162.5, 165.9, 168.2, 171.2, 179.5, 183.4, 208.2, 224.0]


def on_recording(path, name="theta", **settings):
    recording = open_input(path)
    settings = {key.replace("__", "."): value for key, value in settings.items()}
    engine = make_engine(name, settings, recording.labels(), recording.rate_hz)
    return ticks_of(engine, recording.microvolts())


def untrusted(ticks):
    return [(tick.time, tick.status) for tick in ticks if tick.status not in ("ok", "warming")]


@pytest.mark.parametrize("name", ["theta", "theta-fast"])
@pytest.mark.parametrize("rate", [128, 250, 2048])
@pytest.mark.parametrize(("offset", "common"), [(0, 0), (50_000, 0), (-3000, 150), (0, 5000)])
def test_a_ten_microvolt_sine_reads_fifty(name, rate, offset, common):
    signal = noise(3, rate, 0.1) + offset * np.linspace(0.5, 1, len(CAP))[:, None]
    signal += sine(3, 5, common, rate)
    signal[FZ] += sine(3, 6, 10, rate)
    values = [
        tick.value for tick in ticks_of(make_engine(name, rate=rate), signal) if tick.time > 2
    ]
    assert values == pytest.approx([50] * len(values), rel=0.05)


def test_common_average_and_ratio_match_their_closed_forms():
    signal = noise(3, uv=0.01)
    signal[FZ] += sine(3, 6, 10) + sine(3, 20, 5)
    car = ticks_of(make_engine(settings={"spatial.kind": "car"}), signal)[-1]
    assert car.value == pytest.approx(50 * (1 - 1 / len(CAP)) ** 2, rel=0.01)
    ratio = ticks_of(make_engine(settings={"feature.over_band": [13, 30]}), signal)[-1]
    assert ratio.value == pytest.approx(4, rel=0.05)


def test_laplacian_takes_the_nearest_electrodes():
    weights = {CAP[i]: weight for i, weight in make_engine().setup.plan.weights}
    assert set(weights) >= {"Fz", "FCz", "F3", "F4"} and len(weights) <= 5
    assert sum(weights.values()) == pytest.approx(0)
    assert weights["FCz"] < weights["F3"] < 0


def in_chunks(engine, signal, cuts):
    outputs = []
    for part in np.split(signal, sorted(cuts), axis=1):
        engine.rehearse()
        outputs += engine.feed(part)
    return outputs


@functools.cache
def faulty_case(name):
    """A maker of engines, a signal, and the outputs when that is fed whole."""
    signal = noise(10, 250)
    signal[FZ, 1400] = np.nan
    signal[FZ, 2000:] += 9000
    settings = {**SHORT, "tick": 0.25 if name == "theta" else 0.05}
    engine = functools.partial(make_engine, name, settings, rate=250)
    return engine, signal, list(engine().feed(signal))


@given(st.lists(st.integers(0, 2500), max_size=30), st.sampled_from(["theta", "theta-fast"]))
def test_any_chunking_and_rehearsing_give_identical_outputs(cuts, name):
    engine, signal, whole = faulty_case(name)
    assert in_chunks(engine(), signal, cuts) == whole


def test_a_rehearsal_before_invalid_samples_leaves_no_trace():
    """Each loss of signal ends in a blink, so the reward is held to the last tick before it."""
    rate, cap = test_revision.RATE, test_revision.CAP
    signal = test_revision.Head(80, 1, faults=False).read(0, 80 * rate, "feedback")
    for blink_s in np.arange(2.3, 79, 5.3)[5:]:
        signal[cap.index("Fz"), round((blink_s - 0.6) * rate)] = np.nan
    settings = {"baseline.seconds": 20, "gate.blinks": "correct"}
    engine, rehearsed = make_engine("theta", settings, cap, rate), []
    while engine.samples < signal.shape[1]:
        engine.rehearse()
        rehearsed += engine.feed(signal[:, engine.samples : engine.samples + engine.wanted])
    assert rehearsed == list(make_engine("theta", settings, cap, rate).feed(signal))


@functools.cache
def averaged_case(dtype):
    """The same under a common average, and also the ticks of the samples in a file's order."""
    signal = np.asfortranarray(noise(10, 250, uv=20), dtype)
    engine = functools.partial(make_engine, "theta", {**SHORT, "spatial.kind": "car"}, rate=250)
    as_filed = ticks_of(engine(), np.ascontiguousarray(signal))
    return engine, signal, list(engine().feed(signal)), as_filed


@given(st.lists(st.integers(0, 2500), max_size=30), st.sampled_from(["f4", "f8", "i2"]))
def test_a_common_average_of_streamed_samples_is_the_same_for_any_chunking(cuts, dtype):
    engine, signal, whole, as_filed = averaged_case(dtype)
    chunked = in_chunks(engine(), signal, cuts)
    assert chunked == whole
    values = [output.value for output in chunked if hasattr(output, "status")]
    assert values[3:] == pytest.approx([tick.value for tick in as_filed[3:]], rel=1e-9)


def test_ticks_fall_on_the_rounded_sample():
    times = [tick.time for tick in ticks_of(make_engine(rate=250), noise(3, 250))]
    assert times == [round(k * 62.5) / 250 for k in range(1, 13)]


@pytest.mark.parametrize(
    ("bad", "status"),
    [(np.nan, "invalid"), (np.inf, "invalid"), (1e300, "invalid"), (9e4, "artifact")],
)
def test_one_bad_sample_marks_its_windows_and_no_more(bad, status):
    signal = noise(10, uv=3) + 20_000
    clean = ticks_of(make_engine(), signal)
    signal[FZ, 6 * RATE + 10] = bad
    ticks = ticks_of(make_engine(), signal)
    marked = [(time, status) for time in (6.25, 6.5, 6.75, 7.0)]
    assert untrusted(ticks) == sorted(marked + untrusted(clean))
    assert all(tick.feedback == 0 for tick in ticks if tick.status != "ok")
    assert ticks[-1].value == pytest.approx(clean[-1].value, rel=1e-3)


def test_a_bad_channel_that_is_not_used_changes_nothing():
    signal = noise(8)
    clean = ticks_of(make_engine(), signal)
    signal[CAP.index("POz")] = np.nan
    assert ticks_of(make_engine(), signal) == clean


def test_a_railed_neighbour_is_named_and_recovers_without_ringing():
    signal = noise(31)
    signal[CAP.index("F3"), 25 * RATE : 27 * RATE] = 187_500
    ticks = ticks_of(make_engine(settings={"baseline.seconds": 24}), signal)
    assert (ticks[101].status, ticks[101].reason) == ("flat", "flat F3")
    assert (ticks[107].status, ticks[107].reason) == ("electrode", "railed F3")
    assert [time for time, _ in untrusted(ticks)] == list(np.arange(25.25, 28.76, 0.25))


def test_a_gap_reseeds_the_filter():
    engine = make_engine()
    ticks_of(engine, noise(6))
    engine.command(Command("gap"))
    ticks = ticks_of(engine, noise(3, seed=1) + 50_000)
    assert [tick.status for tick in ticks] == ["gap"] * 4 + ["ok"] * 8


def test_the_amplitude_limit_applies_from_the_start_and_ignores_mains():
    assert not untrusted(ticks_of(make_engine(), noise(3) + sine(3, 50, 600)))
    signal = noise(3)
    signal[FZ, 520:560] += 600
    assert ticks_of(make_engine(), signal)[8].reason == "amplitude Fz"


@pytest.mark.parametrize(("hz", "reason"), [(2, "movement"), (37, "muscle")])
def test_the_gate_sees_what_the_laplacian_would_cancel(hz, reason):
    signal = noise(10)
    signal[:, 7 * RATE : 8 * RATE] += sine(1, hz, 60)
    tick = next(tick for tick in ticks_of(make_engine(), signal) if tick.time == 8)
    assert (tick.status, tick.reason.split()[0], tick.feedback) == ("artifact", reason, 0)
    ungated = ticks_of(make_engine(settings={**SHORT, "gate.enabled": False}), signal)
    assert not untrusted(ungated)


def test_the_fast_gate_shuts_before_the_envelope_answers():
    signal = noise(9)
    signal[:, 7 * RATE : 7 * RATE + 77] += 150 * np.hanning(77)
    first, _ = untrusted(ticks_of(make_engine("theta-fast"), signal))[0]
    assert 7 < first <= 7.21


def test_alpha_rises_with_eyes_closed(data):
    def alpha(run):
        ticks = on_recording(
            data / f"motor-imagery/S001{run}.edf",
            feature__channel="Oz",
            feature__band=[8, 13],
            spatial__kind="none",
        )
        return np.mean([tick.value for tick in ticks if tick.value])

    assert alpha("R02") > 5 * alpha("R01")


@pytest.mark.parametrize("name", ["theta", "theta-fast"])
def test_real_blinks_are_gated(data, name):
    ticks = on_recording(data / "blinks/eeglab_data.set", name, baseline__seconds=30)
    later = [tick for tick in ticks if tick.time > 30]
    caught = [
        any(0 < t.time - at <= 1 and t.status == "artifact" for t in later) for at in BLINKS_S
    ]
    others = [
        t.status != "ok" for t in later if not any(-0.25 < t.time - at < 1.25 for at in BLINKS_S)
    ]
    assert sum(caught) >= 12
    assert np.mean(others) <= 0.10


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rate": 64}, "Nyquist"),
        ({"settings": {"feature.band": [100, 140]}}, "Nyquist"),
        ({"settings": {"feature.band": [45, 60]}}, "Widen filter.band"),
        ({"settings": {"feature.band": [4.3, 4.6]}}, "cannot resolve feature.band"),
        ({"labels": ("C3", "Cz")}, "needs channel Fz"),
        ({"labels": ("",) * 8}, "Name its first 8"),
        ({"labels": ("Fz", "E2")}, "Set spatial.kind to none"),
        ({"settings": {"exclude": ["Fz"]}}, "not among"),
    ],
)
def test_a_protocol_that_does_not_fit_says_why(change, message):
    with pytest.raises(InputError, match=message):
        make_engine(**change)
