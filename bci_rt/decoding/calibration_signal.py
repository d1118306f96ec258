"""How each electrode read during a model's calibration, for later sessions to be held against."""

from typing import Self

import numpy as np
from pydantic import model_validator

from bci_rt.core.arrays import IntArray
from bci_rt.core.settings import Settings
from bci_rt.decoding.stored import Array, require
from bci_rt.quality.survey import BANDS, Survey

#: Stands for a measure of an electrode that was seldom sound. No power or correlation has it.
_UNKNOWN = -2.0


class CalibrationSignal(Settings):
    """A typical `Survey`, and the partners that it was taken with."""

    partners: tuple[tuple[int, ...], ...]
    power: Array
    apart: Array
    alike: Array
    hum: Array
    drift: Array

    @classmethod
    def of(cls, partners: IntArray, usual: Survey) -> Self:
        measures = {name: np.nan_to_num(a, nan=_UNKNOWN) for name, a in usual._asdict().items()}
        return cls(partners=tuple(map(tuple, partners.tolist())), **measures)

    def unpacked(self) -> tuple[IntArray, Survey]:
        measures = (getattr(self, name) for name in Survey._fields)
        return np.array(self.partners), Survey(
            *(np.where(a == _UNKNOWN, np.nan, a) for a in measures)
        )

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        n, k = len(self.partners), max(map(len, self.partners), default=0)
        shapes = [getattr(self, name).shape for name in Survey._fields]
        fit = all(len(row) == k > 0 and 0 <= min(row) <= max(row) < n for row in self.partners)
        wanted = [(n, len(BANDS)), (n, k, len(BANDS)), (n, k), (n,), (n,)]
        positive = all(((a > 0) | (a == _UNKNOWN)).all() for a in (self.power, self.apart))
        require(fit and positive and shapes == wanted, "the channels")
        return self
