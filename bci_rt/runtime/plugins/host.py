"""Running each measure and decoder that another package offers in a process of its own."""

import json
import pickle
import queue
from collections.abc import Callable, Sequence
from importlib.metadata import EntryPoint
from time import perf_counter
from typing import IO, Any

import numpy as np

from bci_rt.core.arrays import FloatArray
from bci_rt.core.child import ChildProcess
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.plugins import Package, installed, offered
from bci_rt.decoding.model import Model
from bci_rt.decoding.plugin import find_decoder
from bci_rt.protocol.schema import Protocol

GROUP = "bci_rt.measures"
_LOADING_S = 60.0
#: A plug-in that has not answered for this long is ended, and started again this many times.
_HUNG_S, _RESTARTS = 5.0, 3
#: The time for taking the baseline's values again, at its end.
_BASELINE_S = 1.5


def _find_measure(name: str) -> tuple[EntryPoint, Package]:
    if (found := installed(GROUP, name)) is None:
        raise InputError(
            _('No installed package offers the measure "{name}".', name=name),
            _(
                "Install its package where bci-rt is installed. The measures there are: {known}.",
                known=", ".join(offered(GROUP)) or _("none"),
            ),
        )
    return found


class _Worker:
    """One plug-in's process. ``order`` is what `worker.main` loads."""

    def __init__(self, order: bytes) -> None:
        self._replies: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
        #: When the reply that is still owed was asked for. The first says that it has loaded.
        self.owed_since: float | None = perf_counter()
        self.loaded = self.ended = False
        self.child = ChildProcess(
            ["bci_rt.runtime.plugins.worker"],
            self._read,
            lambda status: self._replies.put({"error": _("its process ended"), "ended": True}),
        )
        self.child.send(order)

    def _read(self, pipe: IO[bytes]) -> None:
        while (line := pipe.readline()).endswith(b"\n"):
            self._replies.put(json.loads(line))

    def ask(self, window_uv: FloatArray, rate_hz: float) -> None:
        header = json.dumps([window_uv.shape, rate_hz]).encode() + b"\n"
        self.child.send(header + window_uv.astype(np.float64, copy=False).tobytes())
        self.owed_since = perf_counter()

    def reply(self, until: float) -> dict[str, Any] | None:
        try:
            reply = self._replies.get(timeout=max(until - perf_counter(), 0))
        except queue.Empty:
            return None
        self.owed_since, self.loaded, self.ended = None, True, "ended" in reply
        return reply

    def close(self) -> None:
        self.child.kill()
        self.ended = True


class PluginHost:
    """The engine's `Plugins`. One that fails or is late gives None, and nothing worse."""

    def __init__(self, protocol: Protocol, model: Model | None = None, *, realtime: bool) -> None:
        """Loads every measure and fits every decoder, or raises InputError."""
        #: By the name of each measure, and of each of the model's `own_classifiers`.
        self.packages: dict[str, Package] = {}
        self._orders: dict[str, bytes] = {}
        #: What the operator knows each by.
        self._titles: dict[str, str] = {}
        for name, signal in protocol.signals.items():
            if signal.plugin:
                entry, self.packages[signal.plugin] = _find_measure(signal.plugin)
                self._orders[name] = pickle.dumps(entry.value)
                self._titles[name] = _('The plug-in of signal "{name}"', name=name)
        for name, own in model.own_classifiers.items() if model else ():
            self.packages[name] = find_decoder(own.name)[1]
            self._orders[name] = pickle.dumps(own)
            self._titles[name] = _('The decoder "{name}"', name=own.name)
        self.rate_hz = 0.0
        #: Takes each signal's name and the values that it was given.
        self.record: Callable[[str, list[float | None]], None] = lambda name, values: None
        self._remarks: list[str] = []
        self._realtime = realtime
        # Together they leave half of each tick to the rest of the loop.
        self._allowed_s = protocol.tick / 2 / max(len(self._orders), 1) if realtime else _HUNG_S
        self._workers = {name: _Worker(order) for name, order in self._orders.items()}
        self._restarts = dict.fromkeys(self._orders, 0)
        self._told: set[tuple[str, bool]] = set()
        for name, worker in self._workers.items():
            reply = worker.reply(perf_counter() + _LOADING_S)
            if reply is None or "error" in reply:
                self.close()
                if reply and "remedy" in reply:
                    raise InputError(reply["error"], reply["remedy"])
                raise InputError(
                    _(
                        "{plugin} did not load: {detail}.",
                        plugin=self._titles[name],
                        detail=reply["error"] if reply else _("it took too long"),
                    ),
                    _("Mend its package, or install it again."),
                )

    def __call__(self, name: str, windows: Sequence[FloatArray]) -> list[float | None]:
        until = perf_counter() + (_BASELINE_S if len(windows) > 1 else self._allowed_s)
        values = [self._value(name, window, until) for window in windows[:1]]
        for window in windows[1:]:
            late = self._realtime and perf_counter() > until - self._allowed_s
            values.append(None if late else self._value(name, window, until))
        self.record(name, values)
        return values

    def _value(self, name: str, window_uv: FloatArray, until: float) -> float | None:
        if (worker := self._idle_worker(name)) is None:
            return None
        worker.ask(window_uv, self.rate_hz)
        reply = worker.reply(until if self._realtime else perf_counter() + _HUNG_S)
        if reply is None:
            self._tell(
                name, _("it took over {ms:g} ms", ms=round(1e3 * self._allowed_s)), late=True
            )
        elif "error" in reply:
            self._tell(name, reply["error"], late=False)
        return reply.get("value") if reply else None

    def _idle_worker(self, name: str) -> _Worker | None:
        worker = self._workers[name]
        if worker.owed_since is not None and not worker.ended:
            # A reply that came too late belongs to a tick that has gone.
            limit = worker.owed_since + (_HUNG_S if worker.loaded else _LOADING_S)
            if worker.reply(0 if self._realtime else limit) is None:
                if perf_counter() < limit and self._realtime:
                    return None
                worker.close()
        if not worker.ended:
            return worker
        if self._restarts[name] < _RESTARTS:
            self._restarts[name] += 1
            self._workers[name] = _Worker(self._orders[name])
        return None

    def take_remarks(self) -> list[str]:
        """What the operator should be told once."""
        remarks, self._remarks = self._remarks, []
        return remarks

    def _tell(self, name: str, detail: str, *, late: bool) -> None:
        if (name, late) not in self._told:
            self._told.add((name, late))
            self._remarks.append(
                _(
                    "{plugin} gave no value: {detail}. Such ticks go without it, and the "
                    "recording goes on.",
                    plugin=self._titles[name],
                    detail=detail,
                )
            )

    def close(self) -> None:
        for worker in self._workers.values():
            worker.close()
        for worker in self._workers.values():
            worker.child.wait(_HUNG_S)
