import math

import numpy as np
import pytest

from bci_rt.sources.lsl.discovery import FoundStream
from bci_rt.ui.operator.check.preview import scalp_place
from bci_rt.ui.operator.plots import Traces
from bci_rt.ui.operator.setup.source import stream_sources
from tools.rigs.sessions import sine


def test_electrodes_are_drawn_nose_up_with_left_on_the_left():
    ideal = {"Cz": (0, 0), "Fpz": (0, 1), "Oz": (0, -1), "T3": (-1, 0), "C4": (0.5, 0)}
    for name, place in ideal.items():
        assert math.dist(scalp_place(name), place) < 0.12, name
    assert scalp_place("#3") is None


def test_traces_recover_from_a_nan_and_show_true_amplitudes(qt):
    traces = Traces()
    traces.begin(["Fz"], 1000)
    signal = sine(12, 8, 50, 1000)[None]
    signal[0, 100] = np.nan
    for chunk in np.array_split(signal, 371, axis=1):
        traces.push([chunk])
    traces.redraw()
    times, heights = traces.plot_item.items[0].getData()
    assert np.abs(heights).max() * traces.scale_uv == pytest.approx(50, rel=0.03)
    assert np.sum(np.diff(np.sign(heights)) > 0) / np.ptp(times) == pytest.approx(8, abs=0.2)


def test_every_regular_stream_is_offered_under_a_name_of_its_own():
    def found(name, kind, source_id, rate_hz=250.0, form="float32"):
        return FoundStream(name, kind, 8, rate_hz, "room-2", source_id, form, source_id + kind)

    sources = stream_sources(
        [
            found("cues", "Markers", "c", 0, "string"),
            found("motion", "Accelerometer", "a"),
            found("Muse", "EEG", "m"),
            found("Muse", "PPG", "m"),
            found("amp", "Data", "one"),
            found("amp", "Data", "two"),
        ]
    )
    assert [source.name for source in sources] == ["Muse", "amp@one", "amp@two", "motion"]
    assert {source.elsewhere for source in sources} == {"room-2"}
