"""A source read in a thread of its own, for the signal check. Nothing is recorded."""

import threading
import time
from collections import deque
from dataclasses import dataclass

import numpy as np

from bci_rt.core.arrays import AnyArray, FloatArray
from bci_rt.core.errors import InputError, explain
from bci_rt.core.messages import _
from bci_rt.core.montage import position
from bci_rt.core.recording import SourceOptions, naming_remedy
from bci_rt.decoding.model import Model
from bci_rt.protocol.schema import Protocol
from bci_rt.quality.electrodes.cap_check import CapCheck, Quality
from bci_rt.ui.jobs import in_background
from bci_rt.ui.operator.setup.source import Contents, Reader, Source, reading

_JUDGE_EVERY_S = 0.5
_MOST_CHUNKS = 200


@dataclass(frozen=True)
class Cap:
    contents: Contents
    #: Where each EEG channel is in the drawing of a head, or None. See `scalp_place`.
    places: tuple[tuple[float, float] | None, ...]


class Preview:
    """The thread sets the attributes; the window reads them when it draws."""

    def __init__(
        self, source: Source, options: SourceOptions, protocol: Protocol, model: Model | None = None
    ) -> None:
        self._model = model
        self.cap: Cap | None = None
        self.quality: Quality | None = None
        #: By electrode, from a board that measures it.
        self.impedances: dict[str, float] = {}
        self.measured_rate_hz: float | None = None
        self.heard_at = time.perf_counter()
        self.problem = ""
        self.chunks: deque[FloatArray] = deque(maxlen=_MOST_CHUNKS)
        self._stopping = threading.Event()
        in_background(lambda: self._run(source, options, protocol))

    def stop(self) -> None:
        self._stopping.set()

    def _run(self, source: Source, options: SourceOptions, protocol: Protocol) -> None:
        try:
            with reading(source, options, protocol, self._stopping.is_set) as reader:
                self._follow(reader)
        except Exception as error:
            self.problem = explain(error)

    def _follow(self, reader: Reader) -> None:
        contents, rows = reader.contents, reader.contents.eeg_rows
        if not rows:
            raise InputError(_("The source has no EEG channel."), naming_remedy(contents.columns))
        places = tuple(map(scalp_place, contents.labels))
        self.heard_at = judged_at = time.perf_counter()
        self.cap = Cap(contents, places)
        scale = np.array([[contents.columns[row].uv_per_count] for row in rows])
        check = CapCheck(contents.labels, contents.rate_hz, contents.reference, self._model)
        while not self._stopping.is_set():
            chunk = reader.read()
            chunk_uv = chunk[rows] * scale
            if not chunk_uv.shape[1]:
                continue
            self.heard_at = time.perf_counter()
            self.chunks.append(chunk_uv)
            check.push(chunk_uv)
            if self.heard_at - judged_at >= _JUDGE_EVERY_S:
                judged_at = self.heard_at
                self.impedances = _impedances(contents, chunk) or self.impedances
                self.quality = check.quality()
                self.measured_rate_hz = reader.measured_rate_hz()


def _impedances(contents: Contents, chunk: AnyArray) -> dict[str, float]:
    """BrainFlow's resistance rows follow the inputs' order. A board sends 0 while not measuring."""
    rows = [i for i, c in enumerate(contents.columns) if c.label.lower().startswith("resistance")]
    names = contents.labels if len(rows) >= len(contents.labels) else []
    names += [f"#{n}" for n in range(len(names) + 1, len(rows) + 1)]
    return {name: float(v) for name, v in zip(names, chunk[rows].max(axis=1), strict=True) if v > 0}


def scalp_place(label: str) -> tuple[float, float] | None:
    """The electrode seen from above, as (right, front), with Cz at 0 and Fpz and T8 near 1."""
    place = position(label)
    if place is None:
        return None
    front, back, left, right, top = (
        np.asarray(position(name)) for name in ("Fpz", "Oz", "T7", "T8", "Cz")
    )
    centre = (front + back + left + right) / 4
    axes = np.column_stack([(right - left) / 2, (front - back) / 2, top - centre])
    x, y, z = np.linalg.solve(axes, place - centre)
    distance = np.arctan2(np.hypot(x, y), z) / (np.pi / 2)
    angle = np.arctan2(y, x)
    return float(distance * np.cos(angle)), float(distance * np.sin(angle))
