"""Real LSL outlets that behave like the amplifiers in labs, and a reader like the loop."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np
import pylsl

from bci_rt.core.recording import SourceOptions
from bci_rt.sources.lsl.inlet import LslSource
from bci_rt.sources.lsl.notices import ClockOffset

LABELS = ("Fz", "F3", "F4", "Cz")
DEADLINE_S = 30


def outlet(name, labels=LABELS, rate=250, form="float32", *, unit="microvolts", **more):
    """An outlet. ``labels`` may be a number of unnamed columns."""
    count = labels if isinstance(labels, int) else len(labels)
    info = pylsl.StreamInfo(name, more.get("type", "EEG"), count, rate, form, more.get("id", name))
    channels = info.desc().append_child("channels")
    for label in () if isinstance(labels, int) else labels:
        channel = channels.append_child("channel")
        channel.append_child_value("label", label)
        channel.append_child_value("unit", unit)
    return pylsl.StreamOutlet(info)


def noise(n, columns=4, seed=0):
    return np.random.default_rng(seed).normal(0, 10, (n, columns)).astype(np.float32)


def by_chunk(times, size, delays):
    """Each chunk is stamped as it is sent, and LSL dates its other samples back from there."""
    return times + np.repeat(delays, size)[: len(times)]


def on_arrival(times, size, delays):
    """Each sample is stamped as it is sent, so the stamps of a burst are all but equal."""
    index = np.arange(len(times))
    last = np.minimum(index // size * size + size - 1, len(times) - 1)
    return times[last] + np.repeat(delays, size)[: len(times)] + index % size * 1e-5


def _hiccups(times, size, rng):
    """A busy sender: now and then it stalls, and then sends what it owes in a rush."""
    due = times[size - 1 :: size]
    stalls = rng.exponential(0.001, len(due)) + (rng.random(len(due)) < 0.01) * rng.uniform(0, 0.6)
    return np.append(np.maximum.accumulate(due + stalls) - due, 0)


#: Ways of stamping samples that were measured at ``times``, with the shortest hole each must show.
STAMP_STYLES = {
    "counted": (lambda t, rng: t, 0.004),
    "unix": (lambda t, rng: t + 1.79e9, 0.004),
    "whole milliseconds": (lambda t, rng: np.round(t * 1.0003, 3), 0.04),
    "drifting": (lambda t, rng: t * 500 / 500.6, 0.004),
    "jittered": (lambda t, rng: t + rng.normal(0, 0.003, len(t)), 0.048),
    "very jittered": (lambda t, rng: t + rng.uniform(-0.04, 0.04, len(t)), 0.12),
    "windows clock": (lambda t, rng: np.ceil(t * 64) / 64, 0.048),
    "repeated": (lambda t, rng: np.repeat(t[::12], 12)[: len(t)], 0.048),
    "small chunks": (lambda t, rng: by_chunk(t, 8, rng.exponential(0.002, len(t))), 0.048),
    "large chunks": (lambda t, rng: by_chunk(t, 62, rng.exponential(0.005, len(t))), 0.25),
    "half-second bursts": (lambda t, rng: on_arrival(t, 125, rng.uniform(0, 0.02, len(t))), 0.12),
    "hiccups": (lambda t, rng: by_chunk(t, 10, _hiccups(t, 10, rng)), 0.048),
    "hiccups by sample": (lambda t, rng: on_arrival(t, 5, _hiccups(t, 5, rng)), 0.048),
}


class Amplifier:
    """Sends ``signal`` round and round in real time, from a thread, once someone listens."""

    def __init__(self, out, rate=250, signal=None, chunk=10, stamp=None):
        self.outlet, self.rate, self.chunk = out, rate, chunk
        self.signal = noise(5000, out.channel_count) if signal is None else signal
        #: From (index of a chunk's last sample, its true time) to its stamp.
        self.stamp = stamp or (lambda index, true_time: true_time)
        self.sent = 0
        #: While clear, samples are kept back. While `dropping`, they are never sent.
        self.sending, self.dropping = threading.Event(), False
        self.sending.set()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def _run(self):
        while not self.outlet.have_consumers() and not self._stop.wait(0.005):
            pass
        self.began, measured = pylsl.local_clock(), 0
        while True:
            measured += self.chunk
            due = self.began + measured / self.rate
            if self._stop.wait(max(0, due - pylsl.local_clock())):
                return
            self.sending.wait()
            if not self.dropping:
                rows = np.arange(self.sent, self.sent + self.chunk) % len(self.signal)
                self.outlet.push_chunk(
                    self.signal[rows], self.stamp(self.sent + self.chunk - 1, due)
                )
                self.sent += self.chunk

    def stop(self):
        """Stop sending, and leave the outlet open."""
        self._stop.set()
        self.sending.set()
        self._thread.join()

    def close(self):
        self.stop()
        self.outlet = None


@dataclass
class Reader:
    """Pulls and housekeeps as the loop does, and keeps everything."""

    source: object
    wanted: int = 62
    count: int = 0
    blocks: list = field(default_factory=list)
    stamps: list = field(default_factory=list)
    #: The index of each sample that came after a gap, and of the last in each late pull.
    gaps: list = field(default_factory=list)
    late: list = field(default_factory=list)
    notices: list = field(default_factory=list)

    def until(self, done):
        give_up = time.monotonic() + DEADLINE_S
        while not done():
            assert time.monotonic() < give_up, (self.count, self.gaps, self.said())
            wanted = self.wanted - self.count % self.wanted
            samples, stamps, gap, late = self.source.pull(wanted, 0.02)
            assert len(samples) == len(stamps) <= wanted
            self.gaps += [self.count] * gap
            self.count += len(samples)
            self.late += [self.count - 1] * late
            self.blocks.append(samples.copy())
            self.stamps.append(stamps.copy())
            self.notices += self.source.housekeep()
        return self

    def take(self, n):
        goal = self.count + n
        return self.until(lambda: self.count >= goal)

    def of(self, kind):
        return [notice for notice in self.notices if isinstance(notice, kind)]

    def said(self):
        return " ".join(str(n) for n in self.notices if not isinstance(n, ClockOffset))

    @property
    def samples(self):
        return np.concatenate(self.blocks)


class Lab:
    """Opens sources and amplifiers, and closes them when the test ends."""

    def __init__(self, name):
        self.name = name
        self._open = []

    def amplifier(self, out=None, **settings):
        self._open.append(Amplifier(out or outlet(self.name), **settings))
        return self._open[-1]

    def connect(self, name=None, stale_after=5.0, markers=(), **options):
        source = LslSource(
            name or self.name, SourceOptions(**options), markers=markers, stale_after=stale_after
        )
        self._open.append(source)
        return Reader(source)

    def close(self):
        for thing in self._open:
            thing.close()


def side_by_side(scenario, cases):
    """``scenario(case)`` for each case, all at once, since most of their time is spent waiting."""
    with ThreadPoolExecutor(len(cases)) as pool:
        return dict(zip(cases, pool.map(scenario, cases), strict=True))


def breaks_in(check, samples, size):
    """Where ``check`` finds losses in ``samples``, given ``size`` of them at a time."""
    found = []
    for at in range(0, len(samples), size):
        found += [at + index for index in check.breaks(samples[at : at + size])]
        check.accept(samples[at : at + size])
    return found
