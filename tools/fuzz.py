"""Coverage-guided fuzzing of our own parsers, from generated files. It needs `atheris`.

python -m tools.fuzz edf|xdf|csv|dat|scores|frames FOLDER [-max_total_time=60 and other flags]

An input must be read or refused with a message. Any that is not is left in FOLDER.
"""

import contextlib
import sys
from pathlib import Path

import atheris
import numpy as np
import pandas  # noqa: F401 (so that it is not instrumented with what imports it)
import scipy.ndimage  # noqa: F401

from tools.rigs import recordings as make

with atheris.instrument_imports(include=["bci_rt"]):
    from bci_rt.core.errors import InputError
    from bci_rt.core.text.tables import read_table
    from bci_rt.devices import frames
    from bci_rt.sources.files.open import open_recording

_CAPS = ["-rss_limit_mb=2000", "-timeout=20", "-max_len=4096", "-max_total_time=60"]
_COUNTS, _INDEX = np.round(make.noise(2, 24) * 10), np.arange(24)
_CODES = 70 * (_INDEX == 9)
_TEXTS = {
    "csv": [
        "Time:128Hz,Epoch,Fz,Event Id,Event Date,Event Duration\n0,0,1.5,,,\n0.5,0,9,7:8,1:1,0:0\n",
        "%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz\n" + "0, 1,5, 9,25, 3,0, 4,75\n" * 4,
    ],
    "dat": [
        "HeaderLen= 200 SourceCh= 1 StatevectorLen= 1\n[ State Vector Definition ]\nCode 4 0 0 1\n"
        "[ Parameter Definition ]\nS int SamplingRate= 250\nS list SourceChGain= 1 0.1muV\n"
        + "abcdefg"
        * 12
    ],
    "scores": [";FMA;;grip\nid;pre;post;\n;;;(N)\nP01;12;1.234,5;NA\nTotal;1;2;3\n"],
}


def write_seeds(kind: str, folder: Path) -> None:
    for number, text in enumerate(_TEXTS.get(kind, ())):
        (folder / f"text-{number}").write_text(text, encoding="utf-8")
    labels, columns = ["Fz", "Cz", "Counter", "Trigger"], [*_COUNTS, _INDEX * 10, _CODES]
    if kind == "edf":
        signals = [(label, "uV", values) for label, values in zip(labels, columns, strict=True)]
        notes = [b"+0\x14\x14\0+0.5\x151\x14go\x14\0", b"+3\x14\x14\0"]
        make.write_edf(folder / "edf", signals, 2, notes, kind="EDF+D")
        make.write_edf(folder / "bdf", signals, 2, width=3)
    elif kind == "xdf":
        eeg = make.xdf_eeg(np.array(columns, np.float32), _INDEX / 100, 100, labels, "uV")
        codes = make.xdf_header(3, "codes", "Markers", 2, 0, "double64", ["time", "code"])
        codes += make.xdf_samples(3, [0.1], [np.array([1.7e9, 7])])
        markers = make.xdf_markers([0.1], [b"go"])
        make.write_xdf(folder / "xdf", eeg, markers, codes, make.xdf_offset(1, 0, 0))
    elif kind == "csv":
        make.write_csv(folder / "csv", ["time", *labels], [_INDEX / 100, *columns])
    elif kind == "frames":
        (folder / "frames").write_bytes(frames.encode(7, "OK idle") + frames.encode(8, "ERR no"))


def read_frames(data: bytes) -> None:
    """The frames do not depend on how the bytes are cut up, and each is whole."""
    whole, reader, cut = frames.FrameReader().feed(data), frames.FrameReader(), len(data) // 3
    assert whole == reader.feed(data[:cut]) + reader.feed(data[cut:])
    assert all(frames.decode(frames.encode(*frame)[:-1]) == frame for frame in whole)


def read_file(path: Path, data: bytes) -> None:
    path.write_bytes(data)
    with contextlib.suppress(InputError):
        if path.suffix == ".scores":
            read_table(path)
            return
        recording = open_recording(path, strict=False)
        samples = recording.read(0, recording.n_samples)
        assert samples.shape == (len(recording.columns), recording.n_samples)
        assert all(np.isfinite(event.onset_s + event.duration_s) for event in recording.events)


def main() -> None:
    kind, folder, *flags = sys.argv[1:]
    (corpus := Path(folder, kind)).mkdir(parents=True, exist_ok=True)
    write_seeds(kind, corpus)
    path = Path(folder, f"input.{kind}")
    target = read_frames if kind == "frames" else lambda data: read_file(path, data)
    atheris.Setup([sys.argv[0], str(corpus), f"-artifact_prefix={corpus}-", *_CAPS, *flags], target)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
