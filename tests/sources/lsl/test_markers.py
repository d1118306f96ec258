import threading
import time

import numpy as np
import pylsl
import pytest

from bci_rt.core.errors import InputError
from bci_rt.sources.lsl.markers import marker_text
from bci_rt.sources.lsl.notices import OutsideMarker
from tools.rigs.streams import outlet


def marker_outlet(name, form="string", labels=1, rate=0):
    return outlet(name, labels, rate, form, type="Markers")


def texts(reader, stream):
    return [marker.text for marker in reader.of(OutsideMarker) if marker.stream == stream]


@pytest.mark.parametrize(
    ("value", "text"),
    [
        *((v, "769") for v in (b"769", b"769.0", b" 769\r\n", np.int16(769), np.float32(769))),
        ("señal".encode(), "señal"),
        ("sen\u0303al".encode(), "señal"),
        ("señal".encode("latin-1"), "señal"),
        (b"1.50", "1.50"),
        (np.float32(0.1), "0.1"),
        (np.float64("nan"), "nan"),
        (b"a\tb\0", "a b"),
    ],
)
def test_each_marker_has_one_spelling(value, text):
    assert marker_text(value) == text


def test_markers_of_every_kind_are_read(lab):
    sent = {
        "-markers": (marker_outlet(f"{lab.name}-markers"), [["769"], [b"se\xf1al"], [""], ["x"]]),
        "int": (marker_outlet(f"{lab.name}int", "int32"), [[769], [769], [0]]),
        "float": (marker_outlet(f"{lab.name}float", "float32"), [[769.0], [1.5]]),
        "line": (marker_outlet(f"{lab.name}line", "int16", rate=250), [[0], [5], [5], [0], [5]]),
        "hot": (marker_outlet(f"{lab.name}hot", "double64", ("T0", "T1")), [[0, 4.1], [-1, 0]]),
    }
    lab.amplifier()
    reader = lab.connect(markers=[lab.name + kind for kind in sent])
    assert reader.source.has_markers
    for out, samples in sent.values():
        assert out.wait_for_consumers(30)
        for sample in samples:
            out.push_sample(sample)
    reader.until(lambda: len(reader.of(OutsideMarker)) >= 12)
    assert {kind: texts(reader, lab.name + kind) for kind in sent} == {
        "-markers": ["769", "señal", "x"],
        "int": ["769", "769", "0"],
        "float": ["769", "1.5"],
        "line": ["5", "5"],
        "hot": ["T1", "T0"],
    }


def test_markers_may_come_late_leave_and_return_and_are_placed_by_their_stamps(lab):
    unix = time.time() - pylsl.local_clock()
    lab.amplifier(stamp=lambda index, true: true + unix)
    reader = lab.connect()
    assert not reader.source.has_markers
    for _ in range(2):
        out, reader.notices = marker_outlet(f"{lab.name}-markers"), []
        reader.until(out.have_consumers)
        then = pylsl.local_clock() - 2
        for clock, stamp in {"lsl": then, "eeg": then + unix, "unknown": 5e7}.items():
            out.push_sample([clock], stamp)
        reader.until(lambda: len(reader.of(OutsideMarker)) == 3)
        own, eeg, unknown = (marker.stamp for marker in reader.of(OutsideMarker))
        assert own == pytest.approx(then, abs=0.05)
        assert eeg == pytest.approx(then, abs=0.3)
        assert then + 2 <= unknown <= pylsl.local_clock()
        del out
        reader.until(lambda: "has closed" in reader.said())


def send_noise(out):
    out.push_chunk(np.random.default_rng(0).normal(0, 1e-4, (100, 1)).astype(np.float32))


@pytest.mark.parametrize("kind", ["EMG", "Data"])
def test_a_signal_is_refused_as_markers_by_its_type_or_its_samples(lab, kind):
    out = outlet(f"{lab.name}emg", 1, 1000, "float32", type=kind)
    sender = threading.Thread(target=lambda: out.wait_for_consumers(30) and send_noise(out))
    if kind == "Data":
        sender.start()
    lab.amplifier()
    with pytest.raises(InputError, match=r"is a signal.*\n.*record"):
        lab.connect(markers=[f"{lab.name}emg"])


def test_a_signal_that_starts_late_gives_a_warning_and_no_events(lab):
    out = outlet(f"{lab.name}emg", 1, 1000, "float32", type="Data")
    lab.amplifier()
    reader = lab.connect(markers=[f"{lab.name}emg"])
    out.push_chunk(np.random.default_rng(0).normal(0, 50, (100, 1)).astype(np.float32))
    reader.until(lambda: "is a signal" in reader.said())
    assert len(reader.of(OutsideMarker)) < 32
