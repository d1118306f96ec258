import time

import numpy as np
import pylsl
import pytest

from bci_rt.cli.wording import said
from bci_rt.sources.lsl.notices import Caution, ClockOffset, Lost, RateMismatch
from tests.support.errors import refused
from tools.rigs.streams import STAMP_STYLES, noise, outlet, side_by_side
from tools.rigs.waiting import wait_until


def test_every_format_is_delivered_whole_and_in_its_own_type(lab):
    def scenario(form):
        signal = noise(5000).astype(form.replace("double", "float"))
        lab.amplifier(outlet(lab.name + form, form=form), signal=signal)
        reader = lab.connect(lab.name + form).take(120)
        assert reader.source.dtype == reader.samples.dtype == signal.dtype
        # From the very first sample, though it came while the source was still connecting.
        np.testing.assert_array_equal(reader.samples, signal[: reader.count])
        assert reader.gaps == []

    side_by_side(scenario, ["float32", "double64", "int8", "int16", "int32"])


def test_labels_types_and_units_come_from_the_description_or_the_flags(lab):
    names = ["EEG FP1-Ref", "cz", "T3", "C3..", "Counter", "Right AUX"]
    lab.amplifier(outlet(lab.name, names, unit="V", type="Data"), signal=noise(500, 6) * 1e-6)
    lab.amplifier(outlet(lab.name + "bare", 3, form="int32"), signal=noise(500, 3) / 0.0224)
    source = lab.connect().source
    assert [(c.label, c.uv_per_count) for c in source.columns if c.kind == "eeg"] == [
        (label, 1e6) for label in ("Fp1", "Cz", "T7", "C3")
    ]
    assert "<label>Right AUX</label>" in source.header_xml
    told = lab.connect(lab.name + "bare", labels=("Fz", "-", "Oz"), unit="0.0224").source
    assert [(c.label, c.uv_per_count) for c in told.columns if c.kind == "eeg"] == [
        ("Fz", 0.0224),
        ("Oz", 0.0224),
    ]


@pytest.mark.parametrize("flat_samples", [0, 200])
def test_volts_declared_as_microvolts_are_refused_even_after_a_flat_start(lab, flat_samples):
    signal = noise(5000) * 1e-6
    signal[:flat_samples] = 0
    lab.amplifier(signal=signal)
    with refused(match=r"(?s)far too little.*--unit"):
        lab.connect().take(1000)


def test_untidy_stamps_show_their_holes_and_nothing_else_far_faster_than_real_time(lab):
    def scenario(style):
        stamp, shortest_s = STAMP_STYLES[style]
        times = 5000 + np.arange(9000) / 250
        times[3000:] += shortest_s
        times[6000:] += 2.0
        stamps, signal = stamp(times, np.random.default_rng(1)), noise(9000)
        out = outlet(lab.name + style)
        reader = lab.connect(lab.name + style, stale_after=10)
        out.push_chunk(signal, stamps.tolist())
        reader.take(8500)
        np.testing.assert_array_equal(reader.samples, signal[: reader.count])
        np.testing.assert_array_equal(np.concatenate(reader.stamps), stamps[: reader.count])
        assert reader.late == []
        return reader.gaps

    for style, gaps in side_by_side(scenario, STAMP_STYLES).items():
        assert gaps == pytest.approx([3000, 6000], abs=125), style


def test_stamps_that_are_no_numbers_or_step_back_lose_no_sample(lab):
    stamps = pylsl.local_clock() + np.arange(3000) / 250
    stamps[700], stamps[900:1100], stamps[1500] = np.inf, np.nan, np.nan
    stamps[2000:] -= 3
    out = outlet(lab.name)
    reader = lab.connect()
    out.push_chunk(noise(3000), stamps.tolist())
    assert reader.take(3000).gaps == [2000]


def test_other_clocks_are_mapped_to_ours(lab):
    unix = time.time() - pylsl.local_clock()
    clocks = {
        "lsl": lambda index, true: true,
        "unix": lambda index, true: true + unix,
        "unix ms": lambda index, true: (true + unix) * 1000,
        "device": lambda index, true: 1e6 + index / 250,
        "device ms": lambda index, true: 1e8 + index * 4.0,
        "sample number": lambda index, true: index + 1.0,
    }

    def scenario(clock):
        amplifier = lab.amplifier(outlet(lab.name + clock), stamp=clocks[clock], chunk=5)
        reader = lab.connect(lab.name + clock).take(300)
        reader.until(lambda: clock == "lsl" or reader.of(Caution))
        index = reader.count // 5 * 5 - 1
        local = reader.source.local_time(np.concatenate(reader.stamps)[index])
        assert local == pytest.approx(amplifier.began + (index + 1) / 250, abs=0.25), clock
        recorded = reader.of(ClockOffset)[0]
        assert recorded.stamp + recorded.offset == pytest.approx(amplifier.began, abs=10)
        assert ("Unix time" in reader.said()) == clock.startswith("unix")
        assert reader.gaps == [], clock

    side_by_side(scenario, clocks)


def test_the_rate_is_measured_and_only_a_large_mismatch_stops_feedback(lab):
    # Declared, real, what the user says, and whether the stamps count at the declared rate.
    cases = [(500, 500.6, None, False), (200, 110, None, False), (200, 110, None, True)]
    cases += [(250, 500, None, False), (200, 110, 110, False), (0, 250, 250, False)]

    def scenario(case):
        declared, real, told, counted = case
        name = f"{lab.name}{case}"
        stamp = (lambda index, true: 900 + index / declared) if counted else None
        lab.amplifier(outlet(name, rate=declared), rate=real, chunk=2, stamp=stamp)
        reader = lab.connect(name, rate_hz=told)
        wrong = abs((told or declared) / real - 1) > 0.1
        reader.until(
            lambda: (
                reader.source.measured_rate_hz == pytest.approx(real, rel=0.05 if wrong else 5e-4)
                and (reader.source.state == "rate") == wrong
            )
        )
        if wrong:
            assert "--rate" in said(reader.of(RateMismatch)[0].message)
        else:
            assert reader.gaps == []

    side_by_side(scenario, cases)


def test_old_data_is_late_and_lost_data_is_a_gap(lab):
    def fall_behind(amplifier, reader):
        time.sleep(2)

    def stall(amplifier, reader):
        amplifier.sending.clear()
        reader.until(lambda: reader.source.age_s > 2)
        assert reader.source.state == "stale"
        amplifier.sending.set()

    def drop(amplifier, reader):
        amplifier.dropping = True
        reader.until(lambda: reader.source.age_s > 2)
        amplifier.dropping = False

    def scenario(case):
        fault, counted = case
        name = f"{lab.name}{fault.__name__}{counted}"
        # Counted stamps run on as if nothing had been lost.
        stamp = (lambda index, true: 900 + index / 250) if counted else None
        amplifier = lab.amplifier(outlet(name), stamp=stamp)
        reader = lab.connect(name, stale_after=1.0).take(100)
        fault(amplifier, reader)
        before, reader.late = reader.count, []
        reader.until(lambda: reader.gaps if fault is drop else reader.count > before + 500)
        reader.until(lambda: reader.count - 1 > max(reader.late, default=0))
        np.testing.assert_array_equal(reader.samples, amplifier.signal[: reader.count])
        if fault is not drop:
            assert reader.gaps == []
            assert reader.late[0] < before + 125
        elif counted:
            # Nothing between the hole and its discovery was passed as good.
            ends = np.cumsum([len(block) for block in reader.blocks]) - 1
            assert set(ends[(ends >= before) & (ends < reader.gaps[0] - 20)]) <= set(reader.late)
        else:
            assert reader.gaps == [before]

    side_by_side(scenario, [(fall_behind, False), (stall, False), (drop, False), (drop, True)])


def test_bursts_longer_than_stale_after_name_that_setting(lab):
    lab.amplifier(chunk=100)
    reader = lab.connect(stale_after=0.15)
    reader.until(lambda: "stale_after is 0.15 s" in reader.said())
    assert reader.gaps == []


def test_samples_that_came_before_the_outlet_closed_are_all_delivered(lab):
    out = outlet(lab.name)
    reader = lab.connect()
    out.push_chunk(noise(5000), pylsl.local_clock())
    wait_until(lambda: reader.source.housekeep() is None or reader.source._flow.waiting == 5000)
    del out
    reader.until(lambda: reader.of(Lost))
    assert reader.source.state == "lost"
    np.testing.assert_array_equal(reader.samples, noise(5000))


def test_a_pull_that_the_loss_cuts_short_keeps_its_samples(lab):
    amplifier = lab.amplifier()
    reader = lab.connect().take(100)
    _, (pulled, _) = side_by_side(
        lambda job: job(),
        [
            lambda: (time.sleep(0.2), amplifier.stop(), time.sleep(0.3), amplifier.close()),
            lambda: (reader.source.pull(100_000, 30), None),
        ],
    ).values()
    reader.count += len(pulled.samples)
    assert reader.until(lambda: reader.of(Lost)).count == amplifier.sent
