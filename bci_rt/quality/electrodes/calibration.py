"""How each electrode read during a model's calibration, for later sessions to be held against."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Self

import numpy as np
from pydantic import model_validator

from bci_rt.core.arrays import FloatArray, IntArray
from bci_rt.core.messages import _, joined
from bci_rt.core.montage import place
from bci_rt.core.settings import Settings
from bci_rt.core.stored_arrays import Array, require
from bci_rt.quality import limits
from bci_rt.quality.advice import advice, not_eeg_warning
from bci_rt.quality.electrodes.judge import ElectrodeJudge
from bci_rt.quality.electrodes.signature import Signature
from bci_rt.quality.electrodes.stats import ChannelStats, neighbours_of
from bci_rt.quality.verdict import Fault

#: Stands for a measure of an electrode that was seldom sound. No power or correlation has it.
_UNKNOWN = -2.0


class CalibrationSignal(Settings):
    """A typical `ChannelStats`, and the neighbours (``partners``) that it was taken with."""

    partners: tuple[tuple[int, ...], ...]
    power: Array
    apart: Array
    alike: Array
    hum: Array
    drift: Array
    #: A `Signature`. Older models lack it, and so do those of a cap that showed none.
    signature_rows: tuple[int, ...] = ()
    covariances: Array | None = None

    @classmethod
    def of(cls, neighbours: IntArray, usual: ChannelStats, signature: Signature | None) -> Self:
        measures = {name: np.nan_to_num(a, nan=_UNKNOWN) for name, a in usual._asdict().items()}
        return cls(
            partners=tuple(map(tuple, neighbours.tolist())),
            signature_rows=tuple(signature.rows.tolist()) if signature else (),
            covariances=signature.covariances if signature else None,
            **measures,
        )

    @property
    def signature(self) -> Signature | None:
        if self.covariances is None:
            return None
        return Signature(np.array(self.signature_rows), self.covariances)

    def unpacked(self) -> tuple[IntArray, ChannelStats]:
        measures = (getattr(self, name) for name in ChannelStats._fields)
        return np.array(self.partners), ChannelStats(
            *(np.where(a == _UNKNOWN, np.nan, a) for a in measures)
        )

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        n, k = len(self.partners), max(map(len, self.partners), default=0)
        shapes = [getattr(self, name).shape for name in ChannelStats._fields]
        fit = all(len(row) == k > 0 and 0 <= min(row) <= max(row) < n for row in self.partners)
        wanted = [
            (n, len(limits.STATS_BANDS_HZ)),
            (n, k, len(limits.STATS_BANDS_HZ)),
            (n, k),
            (n,),
            (n,),
        ]
        positive = all(((a > 0) | (a == _UNKNOWN)).all() for a in (self.power, self.apart))
        require(fit and positive and shapes == wanted, "the channels")
        if self.covariances is not None:
            rows = self.signature_rows
            known = len(set(rows) & set(range(n))) == len(rows) >= limits.SMALL_CAP
            fit = known and self.covariances.shape == (3, len(rows), len(rows))
            require(fit and _are_covariances(self.covariances), "the covariances")
        return self


def _are_covariances(matrices: FloatArray) -> bool:
    powers = np.linalg.eigvalsh(matrices)
    return bool(
        np.allclose(matrices, matrices.mT) and (powers[:, 0] >= -1e-9 * powers[:, -1]).all()
    )


def judge_calibration(
    blocks: Iterable[tuple[FloatArray, bool]], labels: Sequence[str], rate_hz: float
) -> tuple[CalibrationSignal | None, list[str]]:
    """How the electrodes usually read, and warnings of any that did not read EEG.

    Each of ``blocks`` is (n_channels, n_samples) in µV, with whether it follows on from the last.
    """
    places = [place(label) for label in labels]
    judge = ElectrodeJudge(places, neighbours_of(labels, places), rate_hz, "test")
    faults: list[Counter[Fault]] = [Counter() for label in labels]
    count = unrelated = 0
    for block_uv, follows in blocks:
        if not follows:
            judge.restart()
        judge.update(block_uv)
        count, unrelated = count + 1, unrelated + (not judge.like_eeg)
        for channel, fault in judge.faults.items():
            faults[channel][fault] += 1
    judge.end_baseline()
    causes = {
        label: found.most_common(1)[0][0]
        for label, found in zip(labels, faults, strict=True)
        if found.total() > limits.CALIBRATION_FAULTY_SHARE * count
    }
    warnings: list[str] = []
    if 2 * unrelated > count:
        warnings.append(not_eeg_warning())
    elif causes:
        headline = _("Some electrodes did not read EEG for much of the calibration.")
        warnings.append(joined([headline, advice(causes)], " "))
    if not judge.usual:
        return None, warnings
    return CalibrationSignal.of(judge.neighbours, judge.usual, judge.signature), warnings
