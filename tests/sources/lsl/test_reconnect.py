import numpy as np

from bci_rt.sources.lsl.notices import Lost, Returned
from tools.rigs.streams import noise, outlet, side_by_side


def test_only_the_same_stream_may_come_back(lab):
    changes = {
        "a rate of 500 Hz": {"rate": 500},
        "other channel names, order": {"labels": ("F3", "Fz", "F4", "Cz")},
        "or units": {"unit": "mV"},
        "3 columns": {"labels": ("Fz", "F3", "F4")},
        "double64 values": {"form": "double64"},
    }

    def scenario(change):
        name = f"{lab.name} {len(change)}{change[:2]}"
        first = lab.amplifier(outlet(name))
        reader = lab.connect(name, stale_after=0.3).take(50)
        first.close()
        count = reader.until(lambda: reader.of(Lost)).count
        impostor = lab.amplifier(outlet(name, **changes[change]))
        reader.until(lambda: change in reader.said())
        assert (reader.source.state, reader.count) == ("lost", count)
        # The refused one does not stand in the way of the right one.
        lab.amplifier(outlet(name), signal=noise(5000, seed=1))
        reader.take(100)
        assert reader.of(Returned) and count in reader.gaps
        np.testing.assert_array_equal(reader.samples[count:][:100], noise(5000, seed=1)[:100])
        impostor.close()

    side_by_side(scenario, changes)


def test_silence_and_namesakes(lab):
    def start(name):
        first = lab.amplifier(outlet(name))
        return first, lab.connect(name, stale_after=0.3).take(50)

    def a_silent_outlet_is_left_for_its_successor(name):
        first, reader = start(name)
        first.stop()
        lab.amplifier(outlet(name), signal=noise(5000, seed=1))
        reader.until(lambda: reader.of(Returned)).take(100)
        assert reader.of(Lost) and first.sent in reader.gaps
        np.testing.assert_array_equal(reader.samples[first.sent], noise(5000, seed=1)[0])

    def another_amplifier_with_the_same_id_never_takes_over(name):
        first, reader = start(name)
        rival = lab.amplifier(outlet(name))
        reader.until(lambda: "also named" in reader.said())
        first.close()
        reader.until(lambda: reader.source.age_s > 1.5)
        assert reader.source.state == "lost" and rival.sent == 0

    def two_that_come_back_are_both_refused(name):
        first, reader = start(name)
        first.close()
        reader.until(lambda: reader.of(Lost))
        twins = [outlet(name), outlet(name)]
        reader.until(lambda: "2 streams are now named" in reader.said())
        for twin in twins:
            lab.amplifier(twin)
        since = reader.source.age_s
        reader.until(lambda: reader.source.age_s > since + 1.2)
        assert not reader.of(Returned)

    def a_long_silence_on_a_sound_connection_loses_and_repeats_nothing(name):
        first, reader = start(name)
        first.sending.clear()
        reader.until(lambda: reader.source.age_s > 3.4)
        first.sending.set()
        reader.take(900)
        assert not reader.of(Lost) and reader.gaps == []
        np.testing.assert_array_equal(reader.samples, first.signal[: reader.count])

    scenarios = [
        a_long_silence_on_a_sound_connection_loses_and_repeats_nothing,
        a_silent_outlet_is_left_for_its_successor,
        another_amplifier_with_the_same_id_never_takes_over,
        two_that_come_back_are_both_refused,
    ]
    side_by_side(lambda scenario: scenario(lab.name + scenario.__name__), scenarios)
