"""Whether a source's sampling rate holds what a protocol measures."""

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.dsp.background import background_bins
from bci_rt.dsp.filters import band_pass
from bci_rt.dsp.kernels import band_bins
from bci_rt.protocol.named_signal import FEATURE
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
    for name, signal in protocol.all_signals.items():
        table = name if name == FEATURE else f"signals.{name}"
        for key, band in (("band", signal.band), ("over_band", signal.over_band)):
            if band:
                measured[f"{table}.{key}"] = (band, signal.window)
    if protocol.gate.enabled:
        measured["gate.blink_band"] = (protocol.gate.blink_band, protocol.gate.window)
        measured["gate.muscle_band"] = (protocol.gate.muscle_band, protocol.gate.window)
    if not (measured or protocol.signals):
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
    table = key.rpartition(".")[0]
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
    if table == "gate":
        return
    signal, (low, high) = protocol.all_signals[table.rpartition(".")[2]], protocol.filter.band
    if signal.measure == "above-background":
        sos = band_pass(protocol.filter.band, rate_hz, protocol.filter.order)
        if not len(background_bins(signal.reach or band, n, rate_hz, sos)):
            raise InputError(
                _(
                    "{who} has too few frequencies beside {key} to fit a background.",
                    who=who,
                    key=key,
                ),
                _("Narrow the band, widen filter.band, or raise {table}.window.", table=table),
            )
    band = (key.endswith(".band") and signal.reach) or band
    if not (low <= band[0] and band[1] <= high):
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
