"""The path of the named signals. Only the channels that they need at once are read in the tick."""

import numpy as np

from bci_rt.core.arrays import AnyArray
from bci_rt.core.messages import _
from bci_rt.engine.setup import Setup
from bci_rt.engine.signal.blocks import Blocks
from bci_rt.engine.signal.channels import electrode_monitor, largest_swings
from bci_rt.engine.signal.feedback_values import FeedbackValues
from bci_rt.engine.signal.measures import Band, Plugins
from bci_rt.engine.signal.reading import BaselineFit
from bci_rt.quality import limits
from bci_rt.quality.broadband import BroadbandCheck, rewarded_sides
from bci_rt.quality.samples import BadSamples, SampleCheck, worst
from bci_rt.quality.verdict import GAP


class FeedbackPath:
    """Gathers the channels of `values`, and checks their samples and electrodes.

    A block's rows are the trained electrodes with their neighbours, then the helpers, which only
    serve to find blinks, and then the common average if one is used. The electrodes in that average
    are checked one by one only after the tick, or if the average itself looks wrong.
    """

    def __init__(self, setup: Setup, concealed_band: Band | None, plugins: Plugins | None) -> None:
        protocol, plan, reference = setup.protocol, setup.plan, setup.reference_index
        sites = [dict(site) for site in plan.sites.values()]
        centres = [next(iter(site)) for site in sites]
        weighted = list(dict.fromkeys(i for site in sites for i in site if i != reference))
        averaged = weighted if protocol.spatial.kind == "car" else []
        own = [i for i in weighted if i in centres or not averaged]
        columns = list(dict.fromkeys((*own, *plan.gate, *plan.context)))
        self.blocks = Blocks(setup, columns, averaged)
        mix = [[site.get(i, 0.0) * (i != reference) for i in columns] for site in sites]
        if averaged:
            share = -len(averaged) / len(plan.weights)
            mix = [[*(float(i == centre) for i in columns), share] for centre in centres]
        self.values = FeedbackValues(setup, columns, np.array(mix), concealed_band, plugins)

        self._gated, blinks_pass = protocol.gate.enabled, protocol.gate.blinks == "correct"
        largest_uv = largest_swings(setup, columns, blinks_pass=blinks_pass)
        if averaged:
            largest_uv.append(min(largest_uv))
        self._samples = SampleCheck(largest_uv, setup.rate_hz)
        self._labels = [*map(setup.label, columns), ""]
        self._helpers = {row for row, i in enumerate(columns) if i not in (*weighted, *plan.gate)}
        self._must_move = {row for row, i in enumerate(columns) if self._gated or i in centres}
        self._sit_out = round(limits.SIT_OUT_S * setup.rate_hz)
        self._out_until: dict[int, int] = {}
        self._afresh: list[int] = []

        judged = list(dict.fromkeys((*columns, *averaged)))
        self.monitor = electrode_monitor(setup, judged, "test")
        self.broadband = self._broadband_checks(setup, judged) if self._gated else []
        self._cap = Blocks(setup, judged) if averaged else None
        largest_uv = largest_swings(setup, judged, blinks_pass=blinks_pass)
        self._cap_samples = SampleCheck(largest_uv, setup.rate_hz)
        self._last_chunk: AnyArray | None = None
        self._found_late: BadSamples | None = None

    def _broadband_checks(self, setup: Setup, judged: list[int]) -> list[BroadbandCheck]:
        monitor, checks = self.monitor, []
        context = {row for row, i in enumerate(judged) if i in setup.plan.context}
        for side in rewarded_sides(setup.signals.values()):
            sites = [setup.plan.sites[name] for name in side.sites]
            weights = {setup.label(s[0][0]): [dict(s).get(i, 0.0) for i in judged] for s in sites}
            checks.append(BroadbandCheck(monitor.judge, side, weights, monitor.labels, context))
        return checks

    def take(self, chunk: AnyArray) -> None:
        self.blocks.take(chunk)
        if self._cap and self.blocks.wanted:
            self._cap.take(chunk)
        elif self._cap:
            self._last_chunk = chunk

    def rehearse(self) -> bool:
        self.blocks.rehearse()
        if self._found_late or self._samples.defects(self.blocks.recent):
            return False
        return self.values.is_quick

    def bad_samples(self) -> BadSamples | None:
        if not (defects := self._samples.defects(self.blocks.recent)):
            return self._found_late
        if spoilt := [row for row in defects if row in self._helpers]:
            self._afresh = [row for row in spoilt if defects[row] != "flat"]
            self.blocks.block[[row for row in spoilt if defects[row] == "invalid"]] = 0
            self._out_until |= dict.fromkeys(spoilt, self.blocks.samples + self._sit_out)
            self._choose_helpers()
        counted = {
            row: defect
            for row, defect in defects.items()
            if row not in self._helpers and (defect != "flat" or row in self._must_move)
        }
        bad = worst(counted, self._labels) or self._found_late
        if bad and self._cap:
            named = self._bad_in_average(self._cap)
            if named and (named.verdict.unreadable or not bad.verdict.unreadable):
                return named
        return bad

    def _bad_in_average(self, cap: Blocks) -> BadSamples | None:
        if self._last_chunk is not None:
            cap.take(self._last_chunk)
            self._last_chunk = None
        counted = {
            row: defect
            for row, defect in self._cap_samples.defects(cap.recent).items()
            if row in self.monitor.in_use and (self._gated or defect != "flat")
        }
        return worst(counted, self.monitor.labels)

    def advance(self, bad: BadSamples | None, *, in_baseline: bool) -> list[str]:
        """Do the work that the tick did not wait for, and give any remarks for the operator."""
        blocks, meter = self.blocks, self.values.meter
        if bad and bad.verdict.unreadable:
            meter.restart()
        else:
            meter.advance(blocks.block, blocks.next_length, self._afresh)
            if bad and bad.jumped:
                meter.reseed()
        spoilt = bool(bad or self.monitor.faults)
        self.values.advance(blocks.samples, in_baseline=in_baseline, spoilt=spoilt)
        if self._cap:
            late = self._bad_in_average(self._cap)
            self._found_late = None if bad else late
        follows = not (bad and bad.verdict is GAP)
        remarks = self.monitor.update((self._cap or blocks).block, follows=follows)
        for check in self.broadband:
            check.update(in_baseline=in_baseline, spoilt=bad is not None)
        self._afresh = []
        self._choose_helpers()
        blocks.advance()
        if self._cap:
            self._cap.advance()
        return remarks

    def _choose_helpers(self) -> None:
        now = self.blocks.samples
        self._out_until = {row: until for row, until in self._out_until.items() if until > now}
        self.values.do_without(self._helpers & {*self._out_until, *self.monitor.judge.faults})

    def fit_baseline(self) -> BaselineFit:
        return self.values.fit_baseline()

    def end_baseline(self) -> list[str]:
        """Hold the signal to the baseline from now on, and give any remarks for the operator."""
        self.monitor.judge.end_baseline()
        for check in self.broadband:
            check.end_baseline()
        if not self.values.lacks_blinks:
            return []
        return [
            _(
                "The opening rest showed no blinks to learn from, so feedback will pause at each "
                "blink."
            )
        ]

    def clear_baseline(self) -> None:
        self.monitor.judge.clear_baseline()
        self.values.clear_baseline()
        for check in self.broadband:
            check.clear_baseline()
