"""The kernels that give a protocol's trained value."""

from bci_rt.core.arrays import FloatArray
from bci_rt.dsp import kernels
from bci_rt.dsp.filters import band_pass
from bci_rt.protocol.schema import Protocol

_LEAST_POWER_UV2 = 1e-12


class Feature:
    def __init__(
        self, protocol: Protocol, rate_hz: float, concealed_band: tuple[float, float] | None
    ) -> None:
        assert protocol.feature
        feature = protocol.feature
        self._ratio, self._concealed = feature.over_band is not None, concealed_band is not None
        n = round(feature.window * rate_hz)
        bands = [band for band in (feature.band, concealed_band, feature.over_band) if band]
        sos = band_pass(protocol.filter.band, rate_hz, protocol.filter.order)
        self.kernels: list[FloatArray] = [
            kernels.envelope(band, n, rate_hz, feature.delay, sos)
            if feature.estimator == "envelope"
            else kernels.periodogram(band, n, rate_hz)
            for band in bands
        ]

    def values(self, powers: list[float]) -> tuple[float, float]:
        """The value, and what feedback follows, from powers that begin with those of `kernels`."""
        value = powers[0]
        if self._ratio:
            value /= max(powers[1 + self._concealed], _LEAST_POWER_UV2)
        return value, powers[1] if self._concealed else value
