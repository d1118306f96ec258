"""Streams as real connectors send them: bookkeeping columns, filled losses, slow senders."""

import time
from types import SimpleNamespace

import numpy as np
import pylsl
import pytest

from bci_rt.sources.counters import SampleCounter
from bci_rt.sources.files.timing import counter_gaps
from bci_rt.sources.lsl.health import RateWatch
from bci_rt.sources.lsl.notices import OutsideMarker, Returned
from bci_rt.sources.lsl.timing.punctuality import Punctuality
from bci_rt.sources.lsl.timing.rate_meter import RateMeter
from tools.rigs.streams import LABELS, breaks_in, noise, outlet, side_by_side

N = 5000
INDEX = np.arange(N)


@pytest.mark.parametrize("counts", [INDEX, INDEX % 128, INDEX % 255 + 1, 2 * INDEX % 256])
def test_a_counter_shows_each_loss(counts):
    kept = np.delete(counts, [1000, *range(2001, 2011)]).tolist()
    assert breaks_in(SampleCounter(250), kept, 62) == [1000, 2000]


#: Each board's counts, and the samples in a packet.
PACKET_COUNTS = {
    "Muse": ((INDEX // 12 + 65400) % 65536, 12),
    "Ganglion": (np.resize([0, *np.repeat(range(101, 201), 2)], N), 2),
    "Ganglion, firmware 3": (INDEX // 2 % 100 + 100, 2),
}


@pytest.mark.parametrize("board", PACKET_COUNTS)
def test_a_counter_of_packets_shows_each_lost_packet_live_and_in_a_file(board):
    counts, size = PACKET_COUNTS[board]
    first, second = np.flatnonzero(np.diff(counts))[[70, 330]] + 1
    kept = np.delete(counts, [*range(first, first + size), *range(second, second + 3 * size)])
    counter = SampleCounter(256)
    assert breaks_in(counter, kept.tolist(), 62) == [first, second - size]
    assert counter_gaps(kept.astype(float), None) == [first, second - size]
    counter = SampleCounter(256)
    counter.accept(kept[: second - size].tolist())
    assert counter.breaks(kept[second - size :].tolist()) == {0: 3 * size}


@pytest.mark.parametrize("counts", [INDEX * 0, INDEX // 200, noise(N)[:, 0], INDEX * np.nan])
def test_a_stuck_or_uneven_counter_proves_nothing(counts):
    counter = SampleCounter(250)
    assert breaks_in(counter, counts.tolist(), 62) == [] and counter.longest_delay_s == 0


@pytest.mark.parametrize(
    ("real_hz", "behind_s", "lost", "told"),
    [(250, 0.3, 0, ""), (250, 0.7, 0, ""), (250, 0, 0.15, ""), (241, 0.3, 0, "off by 4%")],
)
def test_the_rate_is_measured_over_a_long_span_with_lost_packets(real_hz, behind_s, lost, told):
    stamps = SimpleNamespace(meter=RateMeter(1 / 250, 4))
    flow = SimpleNamespace(punctuality=Punctuality(250, 1), continuity=stamps, gaps=0)
    watch, said = RateWatch("amp", 250), []
    for t in np.arange(0.2, 90, 0.2):
        flow.heard_at = t + behind_s * max(0, 1 - (t - 3) % 7 / 4)
        flow.delivered, flow.lost = round(t * real_hz * (1 - lost)), round(t * real_hz * lost)
        flow.punctuality.observe(flow.delivered, flow.heard_at)
        said += [notice.message for notice in watch.check(flow)]
    assert len(said) == bool(told) and told in "".join(said)
    assert watch.measured_hz == pytest.approx(real_hz, rel=0.011)


def test_connectors(lab):
    def with_column(name, label, values, **settings):
        signal = np.column_stack([noise(N), values]).astype(np.float32)
        lab.amplifier(outlet(name, (*LABELS, label)), signal=signal, **settings)
        return lab.connect(name)

    def a_trigger_column_gives_events(name):
        line = np.select([INDEX // 3 == 100, INDEX == 400], [7, 8], -1)
        reader = with_column(name, "Markers", line).take(600)
        markers, stamps = reader.of(OutsideMarker), np.concatenate(reader.stamps)
        assert [marker.text for marker in markers] == ["7", "8"]
        assert [marker.stamp for marker in markers] == pytest.approx(stamps[[300, 400]], abs=1e-3)

    def the_counter_judges_jumps_in_the_stamps(name):
        jitter = np.random.default_rng(0).uniform(0, 0.002, N)
        reader = with_column(
            name,
            "Counter",
            INDEX + 5 * (INDEX >= 1100),
            stamp=lambda i, true: true + jitter[i % N] + 0.3 * (i > 750) * (1 - (i - 750) / 1000),
        )
        assert reader.take(1300).gaps == [1100]

    def a_fill_is_a_gap(name):
        signal = noise(N)
        signal[500:552] = np.tile(signal[496:500], (13, 1))
        lab.amplifier(outlet(name), signal=signal)
        assert lab.connect(name).take(700).gaps == [503, 552]

    def neuroelectrics_and_scaled_counts(name):
        info = pylsl.StreamInfo(name, "EEG", 4, 250, "int32", name)
        info.desc().append_child_value("maker:note", "a\x01b")
        for label in LABELS:
            channel = info.desc().append_child("channel")
            for tag, text in {"name": label, "unit": "nV", "scaling_factor": "0.5"}.items():
                channel.append_child_value(tag, text)
        lab.amplifier(pylsl.StreamOutlet(info), signal=(noise(N) * 2000).astype(np.int32))
        columns = lab.connect(name).source.columns
        assert [(c.label, c.uv_per_count) for c in columns] == [(x, 5e-4) for x in LABELS]

    def a_marker_vector_gives_its_code(name):
        labels = ("MarkerTime", "MarkerValue", "CurrentTime")
        codes = outlet(f"{name}-markers", labels, 0, "double64", type="Markers")
        lab.amplifier(outlet(name))
        reader = lab.connect(name).until(codes.have_consumers)
        codes.push_sample([time.time(), 112, time.time()])
        reader.until(lambda: reader.of(OutsideMarker)).take(62)
        assert [marker.text for marker in reader.of(OutsideMarker)] == ["112"]

    def a_new_source_id_waits_for_the_operator(name):
        first = lab.amplifier(outlet(name))
        reader = lab.connect(name, stale_after=0.3).take(50)
        first.close()
        lab.amplifier(outlet(name, id="second"))
        reader.until(lambda: reader.source.state == "restarted")
        count, since = reader.count, reader.source.age_s
        assert reader.until(lambda: reader.source.age_s > since + 1).count == count
        reader.source.accept_restart()
        assert reader.take(100).of(Returned) and count in reader.gaps

    scenarios = [
        a_trigger_column_gives_events,
        the_counter_judges_jumps_in_the_stamps,
        a_fill_is_a_gap,
        neuroelectrics_and_scaled_counts,
        a_marker_vector_gives_its_code,
        a_new_source_id_waits_for_the_operator,
    ]
    side_by_side(lambda scenario: scenario(lab.name + scenario.__name__), scenarios)
