"""Whether a source's sampling rate holds what a protocol measures."""

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.dsp.kernels import band_bins
from bci_rt.protocol.schema import Protocol

_MAX_KERNEL_SIZE = 10_000_000


def check_rate(protocol: Protocol, rate_hz: float, who: str, source: str) -> None:
    if protocol.tick * rate_hz < 2:
        raise InputError(
            _(
                "{who} ticks every {tick:g} s, but {source} runs at only {rate_hz:g} Hz.",
                who=who,
                tick=protocol.tick,
                source=source,
                rate_hz=rate_hz,
            ),
            _("Raise tick, or check the source's rate."),
        )
    measured: dict[str, tuple[tuple[float, float], float]] = {}
    if feature := protocol.feature:
        measured["feature.band"] = (feature.band, feature.window)
        if feature.over_band:
            measured["feature.over_band"] = (feature.over_band, feature.window)
    if protocol.gate.enabled:
        measured["gate.blink_band"] = (protocol.gate.blink_band, protocol.gate.window)
        measured["gate.muscle_band"] = (protocol.gate.muscle_band, protocol.gate.window)
    if not measured:
        return
    bands = {key: band for key, (band, _) in measured.items()} | {
        "filter.band": protocol.filter.band
    }
    for key, (low, high) in bands.items():
        if high >= rate_hz / 2:
            raise InputError(
                _(
                    "{who} has {key} = [{low:g}, {high:g}] Hz, but {source} runs at {rate_hz:g} Hz "
                    "and holds nothing from {top_hz:g} Hz up (its Nyquist frequency).",
                    who=who,
                    key=key,
                    low=low,
                    high=high,
                    source=source,
                    rate_hz=rate_hz,
                    top_hz=rate_hz / 2,
                ),
                _("Lower {key}, or sample faster.", key=key),
            )
    for key, (band, window_s) in measured.items():
        _check_band(protocol, key, band, round(window_s * rate_hz), rate_hz, who)


def _check_band(
    protocol: Protocol, key: str, band: tuple[float, float], n: int, rate_hz: float, who: str
) -> None:
    table = key.partition(".")[0]
    bins = len(band_bins(band, n, rate_hz)) if n > 2 else 0
    if not bins:
        raise InputError(
            _(
                "{who} cannot resolve {key} in a window of {seconds:.2g} s.",
                who=who,
                key=key,
                seconds=n / rate_hz,
            ),
            _("Widen the band, or raise {table}.window.", table=table),
        )
    if bins * n > _MAX_KERNEL_SIZE:
        raise InputError(
            _(
                "{who} cannot compute {key} in time at {rate_hz:g} Hz.",
                who=who,
                key=key,
                rate_hz=rate_hz,
            ),
            _("Narrow the band, or lower {table}.window.", table=table),
        )
    low, high = protocol.filter.band
    if table == "feature" and not (low <= band[0] and band[1] <= high):
        raise InputError(
            _(
                "{who} would filter out part of {key}: filter.band is [{low:g}, {high:g}] Hz.",
                who=who,
                key=key,
                low=low,
                high=high,
            ),
            _("Widen filter.band to hold it."),
        )
