"""Units of voltage, and whether a signal's size fits the unit that is claimed for it."""

import math
import re
from collections.abc import Sequence

import numpy as np

from bci_rt.core.arrays import AnyArray, FloatArray
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import Option
from bci_rt.dsp.mains import without_mains

# "âµ" and "î¼" are the micro signs of UTF-8 read as Latin-1; "?" is one that was lost.
_PREFIXES = {
    1e6: ("",),
    1e3: ("m", "milli", "mili"),
    1.0: ("u", "µ", "μ", "mu", "micro", "âµ", "î¼", "?", "\ufffd"),
    1e-3: ("n", "nano"),
}
_UV_PER_PREFIX = {prefix: uv for uv, prefixes in _PREFIXES.items() for prefix in prefixes}
_VOLTAGE = re.compile(r"(\d*\.?\d+(?:e[-+]?\d+)?)?[\s*]*(.*?)[\s_-]*(?:v|volts?|voltios?)")
_NO_UNIT = re.compile(
    r"|-|\?+|n/?a|none|null|unknown|unitless|a\.?u\.?|arb.*|raw|counts?|adc|lsb|bits?|digital"
)

#: Scalp EEG spreads over 5 to 100 µV, and a poor contact over much more.
_SMALLEST_UV, _LARGEST_UV = 0.2, 5_000.0
#: Whole numbers with no unit are more likely counts than a very poor contact.
_LARGEST_WHOLE_UV = 500.0
#: With ``--unit`` the user is believed, short of what no amplifier can give.
_POSSIBLE_UV = (1e-3, 1e6)
_HUM_PIECE_S = 0.25


def microvolts_per(unit: str) -> float | None:
    """Microvolts in one declared ``unit`` ("mV", "0.1 µV", "-6"); None if it is no voltage."""
    text = unit.strip().strip("[]()").lower()
    if re.fullmatch(r"0|-[369]", text):
        # MNE-LSL declares volts by their power of ten.
        return 10.0 ** (int(text) + 6)
    match = _VOLTAGE.fullmatch(text)
    if not match or match[2] not in _UV_PER_PREFIX:
        return None
    scale = float(match[1] or 1) * _UV_PER_PREFIX[match[2]]
    return scale if 0 < scale < math.inf else None


def is_other_quantity(unit: str) -> bool:
    """Whether ``unit`` is stated and is not a voltage, as "g" and "µS" are."""
    return microvolts_per(unit) is None and not _NO_UNIT.fullmatch(unit.strip().lower())


def unit_option(text: str) -> float:
    """Microvolts per count, from the value of ``--unit``."""
    try:
        scale = float(text.replace(",", "."))
    except ValueError:
        scale = microvolts_per(text) or math.nan
    if not 0 < scale < math.inf:
        raise InputError(
            _('{option} "{text}" is not a unit.', option=Option("unit"), text=text),
            _("Give V, mV, uV, or the microvolts per count as a positive number such as 0.0224."),
        )
    return scale


def calmed(sample: AnyArray, rate_hz: float | None) -> AnyArray:
    """``sample``, with the mains taken out of each channel that is mostly hum."""
    n = round(_HUM_PIECE_S * (rate_hz or 0))
    if not rate_hz or not 2 < n <= sample.shape[1]:
        return sample
    whole = sample[:, : sample.shape[1] // n * n].astype(np.float64)
    with np.errstate(all="ignore"):
        pieces = whole.reshape(-1, n)
        calm = without_mains(pieces, rate_hz)
        humming = calm.std(axis=1) < pieces.std(axis=1) / 2
    if not humming.any():
        return sample
    # Whole numbers stay whole, since they tell counts from microvolts.
    calm = np.where((pieces == np.round(pieces)).all(axis=1)[:, None], np.round(calm), calm)
    return np.where(humming[:, None], calm, pieces).reshape(whole.shape)


def amplitude_doubt(sample: AnyArray, scales: Sequence[float], known: bool) -> str | None:
    """Why ``sample`` (n_channels, n) times ``scales`` cannot be EEG in microvolts, or None.

    ``known`` says whether the unit was stated. Flat channels are no evidence either way.
    """
    spreads = _spreads_uv(sample, scales)
    if not spreads.size:
        return None
    typical = float(np.median(spreads))
    # One loud channel among quiet ones is a test signal, not a wrong unit.
    if typical < _SMALLEST_UV and spreads.max() < (3 if known else 10) * _SMALLEST_UV:
        return _("varies by about {typical:.2g} µV, far too little for EEG", typical=typical)
    finite = sample[np.isfinite(sample)]
    counts = not known and np.array_equal(finite, np.round(finite))
    # Unconnected inputs are loud, so the quieter channels decide.
    if np.quantile(spreads, 0.25, method="lower") > (_LARGEST_WHOLE_UV if counts else _LARGEST_UV):
        return _("varies by about {typical:.3g} µV, far too much for EEG", typical=typical)
    return None


def is_possible(sample: AnyArray, scales: Sequence[float]) -> bool:
    """Whether any amplifier could have given this signal, even as a test."""
    spreads = _spreads_uv(sample, scales)
    low, high = _POSSIBLE_UV
    return not spreads.size or bool(spreads.max() > low and spreads.min() < high)


def _spreads_uv(sample: AnyArray, scales: Sequence[float]) -> FloatArray:
    """The standard deviation of each channel that is not flat, judged without its outliers."""
    spreads = []
    for row, scale in zip(sample, scales, strict=True):
        values = row[np.isfinite(row)].astype(np.float64)
        if values.size > 1:
            low, high = np.quantile(values, [0.1, 0.9], method="nearest").tolist()
            spreads.append((high - low) / 2.563 * scale)
    return np.array([spread for spread in spreads if spread > 0])
