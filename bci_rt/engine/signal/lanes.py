"""The two ways from samples to a decision, each with its own checks: signals, or a whole cap."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bci_rt.core.arrays import AnyArray
from bci_rt.decoding.model import Model
from bci_rt.engine.cap_gate import CapGate
from bci_rt.engine.flanks import flanks_of
from bci_rt.engine.gate import FeedbackGate
from bci_rt.engine.setup import Setup
from bci_rt.engine.signal.blocks import Blocks
from bci_rt.engine.signal.measures import Plugins
from bci_rt.engine.watch import Watch
from bci_rt.quality.swings import SwingCheck

#: Where blinks are no reason to stop, swings may be this many times larger. Some blinks reach
#: 1,000 µV at F3, and 700 µV at C3.
_BLINK_ROOM = 4.0
#: An electrode that has kept the gate shut for this long is faulty.
_STUBBORN_S = 1.75
#: A channel that only helps with blinks sits out this long after a bad sample.
_SIT_OUT_S = 2.0
_WORST_FIRST = ("invalid", "flat", "jump", "amplitude")


class Problem(NamedTuple):
    """Something in the newest samples, which spoils every window that holds them."""

    status: str
    reason: str = ""
    #: The filters must not carry this block's state forward.
    jumped: bool = False

    @property
    def unreadable(self) -> bool:
        return self.status in ("gap", "invalid")


def _worst(found: dict[int, str], labels: Sequence[str]) -> Problem | None:
    if not found:
        return None
    row = min(found, key=lambda row: _WORST_FIRST.index(found[row]))
    cause = found[row].replace("jump", "amplitude")
    status = "artifact" if cause == "amplitude" else cause
    return Problem(status, f"{cause} {labels[row]}".strip(), "jump" in found.values())


def _swing_limits(setup: Setup, columns: Sequence[int], *, blinks_pass: bool) -> list[float]:
    gate = setup.protocol.gate
    limit = gate.max_uv * (_BLINK_ROOM if blinks_pass else 1)
    return [limit if gate.enabled and i in setup.plan.watched else math.inf for i in columns]


class TrainedLane:
    """The named signals. Only the channels that they need at once are looked at in the tick."""

    def __init__(
        self, setup: Setup, concealed_band: tuple[float, float] | None, plugins: Plugins | None
    ) -> None:
        protocol, plan, silent = setup.protocol, setup.plan, setup.reference_index
        sites = [dict(site) for site in plan.sites.values()]
        centres = [next(iter(site)) for site in sites]
        weighted = list(dict.fromkeys(i for site in sites for i in site if i != silent))
        averaged = weighted if protocol.spatial.kind == "car" else []
        own = [i for i in weighted if i in centres or not averaged]
        columns = list(dict.fromkeys((*own, *plan.gate, *plan.context)))
        self.blocks = Blocks(setup, columns, averaged)
        mix = [[site.get(i, 0.0) * (i != silent) for i in columns] for site in sites]
        if averaged:
            share = -len(averaged) / len(plan.weights)
            mix = [[*(float(i == centre) for i in columns), share] for centre in centres]
        self.gate = FeedbackGate(setup, columns, np.array(mix), concealed_band, plugins)

        blinks_pass = protocol.gate.blinks == "correct"
        limits = _swing_limits(setup, columns, blinks_pass=blinks_pass)
        self._swings = SwingCheck(limits + [min(limits)] * bool(averaged), setup.rate_hz)
        self._labels = [*map(setup.label, columns), ""]
        self._helpers = {row for row, i in enumerate(columns) if i not in (*weighted, *plan.gate)}
        self._must_move = {
            row for row, i in enumerate(columns) if protocol.gate.enabled or i in centres
        }

        judged = list(dict.fromkeys((*columns, *averaged)))
        self.watch = Watch(setup, judged, "test")
        self._whole = Blocks(setup, judged) if averaged else None
        self._whole_swings = SwingCheck(
            _swing_limits(setup, judged, blinks_pass=blinks_pass), setup.rate_hz
        )
        self._flanks = flanks_of(setup, self.watch) if protocol.gate.enabled else []
        self._gated = protocol.gate.enabled
        self._stubborn_ticks = _STUBBORN_S / protocol.tick
        self._sit_out = round(_SIT_OUT_S * setup.rate_hz)
        self._out_until: dict[int, int] = {}
        self._afresh: list[int] = []
        self._last_chunk: AnyArray | None = None
        self._late: Problem | None = None
        self._shut_ticks, self.culprit = 0, ""

    def take(self, chunk: AnyArray) -> None:
        self.blocks.take(chunk)
        if self._whole and self.blocks.wanted:
            self._whole.take(chunk)
        elif self._whole:
            self._last_chunk = chunk

    def rehearse(self) -> None:
        self.blocks.rehearse()
        if not self._swings(self.blocks.recent):
            self.gate.meter.rehearse(self.blocks.block)

    def check(self) -> Problem | None:
        if not (found := self._swings(self.blocks.recent)):
            return self._late
        if spoilt := [row for row in found if row in self._helpers]:
            self._afresh = [row for row in spoilt if found[row] != "flat"]
            self.blocks.block[[row for row in spoilt if found[row] == "invalid"]] = 0
            self._out_until |= dict.fromkeys(spoilt, self.blocks.samples + self._sit_out)
            self._choose_helpers()
        counted = {
            row: cause
            for row, cause in found.items()
            if row not in self._helpers and (cause != "flat" or row in self._must_move)
        }
        problem = _worst(counted, self._labels) or self._late
        if problem and self._whole:
            named = self._check_whole()
            if named and (named.unreadable or not problem.unreadable):
                return named
        return problem

    def _check_whole(self) -> Problem | None:
        assert self._whole
        if self._last_chunk is not None:
            self._whole.take(self._last_chunk)
            self._last_chunk = None
        found = self._whole_swings(self._whole.recent)
        counted = {
            row: cause
            for row, cause in found.items()
            if row in self.watch.in_use and (self._gated or cause != "flat")
        }
        return _worst(counted, self.watch.labels)

    def read(self) -> tuple[list[float], str, str]:
        """Each measure's value, and the gate's status and reason."""
        values, reason = self.gate.read(self.blocks.block)
        if not values:
            return values, "warming", ""
        noisy, gross = "", False
        for flanks in self._flanks:
            if not noisy:
                noisy, gross = flanks.noisy
            if flanks.moved and not reason:
                reason = f"broadband {flanks.label}"
        if gross or (noisy and not reason):
            reason = f"noisy {noisy}"
        if not reason:
            self._shut_ticks, self.culprit = 0, ""
            return values, "ok", ""
        cause = reason.partition(" ")[0]
        if cause != "blink":
            # Gross noise has been there for a second when it is found.
            self._shut_ticks += 3 if gross else 1
            self.culprit = noisy or self.watch.odd_one_out() or self.culprit
            reason = f"{cause} {self.culprit}" if self.culprit else reason
        if self.culprit and self._shut_ticks > self._stubborn_ticks:
            return values, "electrode", f"noisy {self.culprit}"
        return values, "artifact", reason

    def advance(self, problem: Problem | None, *, keep: bool) -> list[str]:
        blocks, meter = self.blocks, self.gate.meter
        if problem and problem.unreadable:
            meter.restart()
        else:
            meter.advance(blocks.block, blocks.next_length, self._afresh)
            if keep:
                self.gate.keep(blocks.samples)
            if problem and problem.jumped:
                meter.reseed()
        if self._whole:
            late = self._check_whole()
            self._late = None if problem else late
        judged = self._whole or blocks
        remarks = self.watch.push(judged.block, follows=not (problem and problem.status == "gap"))
        for flanks in self._flanks:
            flanks.follow(keep=keep, spoilt=problem is not None)
        self._afresh = []
        self._choose_helpers()
        blocks.advance()
        if self._whole:
            self._whole.advance()
        return remarks

    def _choose_helpers(self) -> None:
        now = self.blocks.samples
        self._out_until = {row: until for row, until in self._out_until.items() if until > now}
        self.gate.do_without(self._helpers & {*self._out_until, *self.watch.judge.faults})

    def settle(self) -> None:
        self.watch.judge.settle()
        for flanks in self._flanks:
            flanks.settle()

    def start_over(self) -> None:
        self.watch.judge.start_over()
        self.gate.forget()
        for flanks in self._flanks:
            flanks.forget()


class CapLane:
    """A model's channels or, with neither a model nor a trained signal, all that are recorded."""

    def __init__(self, setup: Setup, model: Model | None) -> None:
        protocol, plan = setup.protocol, setup.plan
        columns = plan.model or plan.watched
        eeg = columns[: len(model.eeg_channels)] if model else columns
        self.blocks = Blocks(setup, columns)
        self._n = len(eeg)
        known = model.signal.unpacked() if model and model.signal else None
        if protocol.control:
            self.watch = Watch(setup, eeg, "device", known)
        else:
            self.watch = Watch(setup, eeg, "test" if protocol.gate.enabled else "recording", known)
        limits = _swing_limits(setup, eeg, blinks_pass=protocol.decoder is not None)
        self._swings = SwingCheck(limits, setup.rate_hz)
        window_s = model.window_s if model else protocol.gate.window
        self.gate = CapGate(setup, self.watch, window_s) if protocol.gate.enabled else None

    def take(self, chunk: AnyArray) -> None:
        self.blocks.take(chunk)

    def check(self) -> Problem | None:
        found = self._swings(self.blocks.recent[: self._n])
        counted = {row: cause for row, cause in found.items() if self.gate or cause != "flat"}
        return _worst(counted, self.watch.labels)

    def read(self, score: float | None) -> str:
        """Why the gate is shut, or ""."""
        return self.gate.read(self.blocks.block[: self._n], score) if self.gate else ""

    def advance(self, problem: Problem | None, *, keep: bool) -> list[str]:
        if self.gate and problem and (problem.unreadable or problem.jumped):
            self.gate.restart()
        if self.gate and keep:
            self.gate.keep()
        follows = not (problem and problem.status == "gap")
        remarks = self.watch.push(self.blocks.block[: self._n], follows=follows)
        self.blocks.advance()
        return remarks

    def settle(self) -> None:
        self.watch.judge.settle()

    def start_over(self) -> None:
        self.watch.judge.start_over()
        if self.gate:
            self.gate.forget()
