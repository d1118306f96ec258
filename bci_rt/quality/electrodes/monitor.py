"""The electrode judge at work in a session, on the channels that one decision uses."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from bci_rt.core.arrays import FloatArray
from bci_rt.quality import limits
from bci_rt.quality.advice import hum_warning, not_eeg_warning, twins_warning
from bci_rt.quality.check import middle
from bci_rt.quality.electrodes.judge import ElectrodeJudge
from bci_rt.quality.verdict import Cause, Fault


class ElectrodeMonitor:
    """Names the judge's faults, and remarks once on what concerns the whole cap.

    Parameters
    ----------
    labels : (n_channels,)
    in_use
        The rows whose faults count. The others are there for comparison.
    may_be_flat
        The rows that may be flat in a test signal, though not in EEG.
    has_baseline
        Whether the protocol has one. If not, the session's start stands in for it.
    """

    def __init__(
        self,
        judge: ElectrodeJudge,
        labels: Sequence[str],
        in_use: Sequence[int],
        may_be_flat: Collection[int] = (),
        *,
        has_baseline: bool = True,
    ) -> None:
        self.judge, self.labels, self.in_use = judge, labels, in_use
        self._may_be_flat = may_be_flat
        self._stand_in_steps = (
            np.inf if has_baseline else limits.STAND_IN_BASELINE_S / limits.STEP_S
        )
        #: For each remark that has not been made yet, the steps for which it has held.
        self._held = {"not-eeg": 0, "hum": 0, "twins": 0}
        #: By label, the electrodes in use that are faulty, and those that are in doubt.
        self.faults: dict[str, Cause] = {}
        self.doubts: dict[str, Cause] = {}
        #: The electrodes whose noise, if they have any, is muscle.
        self.tense: set[str] = set()

    def update(self, block_uv: FloatArray, *, follows: bool) -> list[str]:
        """Take (n_channels, n_samples), and give what there is to remark on for the first time."""
        judge, before = self.judge, self.judge.steps
        if follows:
            judge.update(block_uv)
        else:
            judge.restart()
        if judge.steps == before:
            return []
        if judge.steps >= self._stand_in_steps and not judge.has_baseline:
            judge.end_baseline()
        self.faults, self.doubts = self._named(judge.faults), self._named(judge.doubts)
        self.tense = {self.labels[row] for row in np.flatnonzero(judge.tense).tolist()}
        remarks: list[str] = []
        if self._lasts("not-eeg", not judge.like_eeg and not judge.was_eeg):
            remarks.append(not_eeg_warning())
        if judge.stats and "hum" in self._held:
            hum_uv = float(middle(judge.stats.hum)) ** 0.5
            if self._lasts("hum", hum_uv > limits.HUM_REMARK_UV and not self.faults):
                remarks.append(hum_warning(hum_uv))
        if "twins" in self._held and not judge.has_baseline:
            # From then on, a new bridge is a fault.
            found = judge.worth_mending()
            twins = [self.labels[row] for row in self.in_use if found.get(row) == "bridged"]
            if self._lasts("twins", bool(twins) and not self.faults):
                remarks.append(twins_warning(twins))
        return remarks

    def odd_one_out(self) -> str:
        """The electrode in use that has come to differ from the cap, if one clearly has."""
        growth = self.judge.growth_apart()
        row = max(self.in_use, key=growth.__getitem__)
        least = limits.ODD_ONE_FACTOR * max(np.median(growth), limits.ODD_ONE_LEAST)
        return self.labels[row] if growth[row] > least else ""

    def _named(self, faults: Mapping[int, Fault]) -> dict[str, Cause]:
        spared = () if self.judge.was_eeg else self._may_be_flat
        return {
            self.labels[row]: faults[row]
            for row in (self.in_use if faults else ())
            # Invalid samples are the amplifier's, and have a status of their own.
            if faults.get(row, "invalid") != "invalid"
            and not (faults[row] == "flat" and row in spared)
        }

    def _lasts(self, remark: str, holds: bool) -> bool:
        if remark not in self._held:
            return False
        self._held[remark] = self._held[remark] + 1 if holds else 0
        if self._held[remark] < limits.REMARK_STEPS:
            return False
        del self._held[remark]
        return True
