"""Causal IIR filters."""

import numpy as np
from scipy.signal import butter, sosfilt, sosfilt_zi

from bci_rt.core.arrays import FloatArray


def band_pass(band_hz: tuple[float, float], rate_hz: float, order: int) -> FloatArray:
    """A Butterworth band-pass as second-order sections, (order, 6)."""
    return butter(order, band_hz, "bandpass", fs=rate_hz, output="sos")


class CausalFilter:
    """An IIR filter whose output does not depend on how the input is chunked."""

    def __init__(self, sos: FloatArray) -> None:
        self._sos = sos
        self._at_rest = sosfilt_zi(sos)[:, None, :]
        #: Shape (n_sections, n_channels, 2); None until the first sample.
        self.state: FloatArray | None = None

    def __call__(self, chunk_uv: FloatArray) -> FloatArray:
        """Filter ``chunk_uv``, shape (n_channels, n_samples)."""
        if not chunk_uv.shape[1]:
            return np.array(chunk_uv, dtype=np.float64)
        if self.state is None:
            self.settle_on(chunk_uv[:, 0])
        filtered, self.state = sosfilt(self._sos, chunk_uv, zi=self.state)
        return filtered

    def settle_on(self, sample_uv: FloatArray) -> None:
        """Act as if ``sample_uv``, (n_channels,), had always been the input.

        From a state of zero, an electrode's offset would ring for 9 s.
        """
        self.state = self._at_rest * sample_uv[None, :, None]

    def settle_row(self, row: int, sample_uv: float) -> None:
        assert self.state is not None
        self.state[:, row] = self._at_rest[:, 0] * sample_uv

    def reset(self) -> None:
        self.state = None
