"""The electrode judge, put to work on the channels that one decision uses."""

from collections.abc import Collection, Sequence

import numpy as np

from bci_rt.core.arrays import FloatArray, IntArray
from bci_rt.engine.setup import Setup
from bci_rt.quality.advice import hum_warning, not_eeg_warning, twins_warning
from bci_rt.quality.evidence import middle
from bci_rt.quality.judge import STEP_S, ElectrodeJudge, Purpose
from bci_rt.quality.survey import Survey, partners_of

#: With no baseline, this much of the session's start stands in for one.
_OWN_BASELINE_S = 20.0
#: How many surveys in a row a remark about the whole cap must hold for.
_LASTING = 12
_MUCH_HUM_UV = 100.0


class Watch:
    """Judges ``columns``. Only those in `SignalPlan.watched` count; the rest are for comparison."""

    def __init__(
        self,
        setup: Setup,
        columns: Sequence[int],
        purpose: Purpose,
        calibration: tuple[IntArray, Survey] | None = None,
    ) -> None:
        plan, protocol = setup.plan, setup.protocol
        self.columns = list(columns)
        self.labels = [setup.label(i) for i in columns]
        self.places = [plan.places.get(i) for i in columns]
        self.partners, then = calibration or (partners_of(self.labels, self.places), None)
        silent = None if setup.reference_index is None else plan.places.get(setup.reference_index)
        self.judge = ElectrodeJudge(
            self.places, self.partners, setup.rate_hz, purpose, then, silent
        )
        self.in_use = [row for row, column in enumerate(columns) if column in plan.watched]
        self._settle_at = np.inf if protocol.needs_baseline else _OWN_BASELINE_S / STEP_S
        # With the gate off, a test signal on the trained channel may have silence around it.
        may_rest = bool(plan.weights) and not (plan.model or protocol.gate.enabled)
        self._may_rest = [r for r in self.in_use if may_rest and columns[r] != plan.weights[0][0]]
        self._held = {"not-eeg": 0, "hum": 0, "twins": 0}
        #: The cause for each electrode in use that is faulty, and for each that is in doubt.
        self.faults: dict[str, str] = {}
        self.doubts: dict[str, str] = {}

    def push(self, block_uv: FloatArray, *, follows: bool) -> list[str]:
        """Take a block, and give what there is to remark on for the first time."""
        judge, before = self.judge, self.judge.count
        if follows:
            judge.push(block_uv)
        else:
            judge.restart()
        if judge.count == before:
            return []
        if judge.count >= self._settle_at and not judge.settled:
            judge.settle()
        resting = () if judge.was_eeg else self._may_rest
        self.faults = self._named(judge.faults, resting)
        self.doubts = self._named(judge.doubts, resting)
        remarks = []
        if self._lasts("not-eeg", not (judge.like_eeg or judge.was_eeg)):
            remarks.append(not_eeg_warning())
        if judge.survey and "hum" in self._held:
            hum_uv = float(middle(judge.survey.hum)) ** 0.5
            if self._lasts("hum", hum_uv > _MUCH_HUM_UV and not self.faults):
                remarks.append(hum_warning(hum_uv))
        if "twins" in self._held and not judge.settled:
            # From then on, a new bridge is a fault.
            found = judge.worth_mending()
            twins = [self.labels[row] for row in self.in_use if found.get(row) == "bridged"]
            if self._lasts("twins", bool(twins) and not self.faults):
                remarks.append(twins_warning(twins))
        return list(remarks)

    def odd_one_out(self) -> str:
        """The electrode in use that has come to differ from the cap, if one clearly has."""
        apart = self.judge.apartness()
        row = max(self.in_use, key=apart.__getitem__)
        return self.labels[row] if apart[row] > 2.5 * max(np.median(apart), 0.5) else ""

    def _named(self, causes: dict[int, str], resting: Collection[int]) -> dict[str, str]:
        return {
            self.labels[row]: causes[row]
            for row in (self.in_use if causes else ())
            # Invalid samples are the amplifier's, and have a status of their own.
            if causes.get(row, "invalid") != "invalid"
            and not (causes[row] == "flat" and row in resting)
        }

    def _lasts(self, remark: str, holds: bool) -> bool:
        if remark not in self._held:
            return False
        self._held[remark] = (self._held[remark] + 1) * holds
        if self._held[remark] < _LASTING:
            return False
        del self._held[remark]
        return True
