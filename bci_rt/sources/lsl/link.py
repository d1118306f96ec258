"""One connection to one LSL outlet. Nothing here waits, unless it is given a timeout."""

import contextlib
import ctypes
import threading
from collections.abc import Callable
from typing import Any

from bci_rt.core.recording import Declared
from bci_rt.sources.lsl.discovery import FoundStream
from bci_rt.sources.lsl.library import load_pylsl
from bci_rt.xdf.headers import declared_in

# liblsl queues this much for a reader that has fallen behind, and then silently drops the oldest.
_QUEUE_S = 360
_QUEUE_BYTES = 256e6
_LOST = -2
_SAME_CLOCK_S = 0.05


class Link:
    """An inlet that never reconnects by itself: liblsl's recovery hides a changed stream."""

    def __init__(self, stream: FoundStream) -> None:
        self.stream = stream
        self.lost = False
        #: The full description, once `ready` has returned True.
        self.xml = ""
        self.declared: tuple[Declared, ...] = ()
        self._pylsl, self._local = load_pylsl(), stream.is_local
        bytes_per_s = max(stream.rate_hz, 1) * (8 * stream.n_columns + 64)
        queue_s = max(10, min(_QUEUE_S, int(_QUEUE_BYTES / bytes_per_s)))
        self._inlet = self._pylsl.StreamInlet(stream.info, queue_s, recover=False, as_numpy=True)
        self.dtype = self._inlet.np_dtype
        self._status = ctypes.c_int()
        self._status_pointer = ctypes.byref(self._status)
        # Each first call starts its work in the background; the clock's takes 0.64 s.
        self.correction()
        self.ready()

    def ready(self) -> bool:
        """Whether samples are being queued and the description has come."""
        if not self.xml and (info := self._attempt(self._open)):
            self.xml = info.as_xml()
            self.declared = tuple(declared_in(self.xml))
        return bool(self.xml)

    def correction(self) -> float | None:
        """What to add to the sender's LSL clock to get ours; None until it has been measured."""
        measured = self._attempt(lambda: self._inlet.time_correction(0.0))
        # This computer has one clock, and noise in the measurement would only move the markers.
        same_clock = measured is not None and self._local and abs(measured) < _SAME_CLOCK_S
        return 0.0 if same_clock else measured

    def waiting(self) -> int:
        """How many samples liblsl holds."""
        return self._inlet.samples_available()

    def read_into(self, samples_at: int, stamps_at: int, n: int, timeout_s: float) -> int:
        """Wait for ``n`` samples, put them at the two addresses, and say how many came.

        This is pylsl's ``pull_chunk`` without its allocations, which every tick would wait for.
        When the stream is lost on the way, it says 0 whatever it has written.
        """
        inlet, n_columns = self._inlet, self.stream.n_columns
        n_values = inlet.do_pull_chunk(
            inlet.obj,
            ctypes.c_void_p(samples_at),
            ctypes.c_void_p(stamps_at),
            ctypes.c_size_t(n * n_columns),
            ctypes.c_size_t(n),
            ctypes.c_double(timeout_s),
            self._status_pointer,
        )
        if self._status.value == _LOST:
            self.lost = True
        return n_values // n_columns

    def read_one(self) -> tuple[Any, float] | None:
        """The next sample and its stamp. Strings come as bytes, since they may not be UTF-8."""
        sample, stamp = self._attempt(lambda: self._inlet.pull_sample(0.0)) or (None, None)
        return None if stamp is None else (sample, stamp)

    def close(self) -> None:
        """Disconnect on another thread, because liblsl can take half a second over it."""
        inlets, self._inlet, self.lost = [self._inlet], None, True
        threading.Thread(target=inlets.clear, name="lsl-close").start()

    def _open(self) -> Any:
        with contextlib.suppress(self._pylsl.util.TimeoutError):
            self._inlet.info(0.0)
        self._inlet.open_stream(0.0)
        return self._inlet.info(0.0)

    def _attempt(self, call: Callable[[], Any]) -> Any:
        try:
            return call()
        except self._pylsl.util.TimeoutError:
            return None
        except (self._pylsl.util.LostError, self._pylsl.util.InternalError):
            self.lost = True
            return None
