"""Fitting a protocol to a source's channels and rate, or saying why it does not fit."""

from collections.abc import Sequence

from bci_rt.core.arrays import FloatArray
from bci_rt.core.errors import InputError
from bci_rt.core.montage import position
from bci_rt.core.recording import Column, find_columns, naming_remedy
from bci_rt.decoding.model import Model
from bci_rt.dsp.kernels import band_bins
from bci_rt.dsp.spatial import common_average, laplacian
from bci_rt.engine.setup import SignalPlan
from bci_rt.protocol.schema import Protocol

_GATE_CHANNELS = 3
_MAX_KERNEL_SIZE = 10_000_000
#: Two readings of one amplifier's rate differ by less than this share.
_RATE_TOLERANCE = 0.002


def plan_signal(
    protocol: Protocol, columns: Sequence[Column], rate_hz: float, model: Model | None, source: str
) -> SignalPlan:
    """Choose the columns. ``source`` names the stream or file in messages."""
    who = f'Protocol "{protocol.name}"'
    _check_rate(protocol, rate_hz, who, source)
    used = _used_columns(protocol, columns, who, source)
    model_columns = _model_columns(protocol, model, columns, rate_hz, source) if model else []
    model_eeg = [i for i in model_columns if columns[i].kind == "eeg"]
    weights = _weights(protocol, columns, used, who, source) if protocol.feature else {}
    gate: list[int] = []
    if protocol.gate.enabled:
        named = find_columns(columns, protocol.gate.channels, source, who)
        gate = named or _gate_columns(columns, model_eeg or used, list(weights)[:1], who, source)
    computed_on = [*weights, *gate, *model_eeg]
    watched = computed_on if weights or model else [*gate, *used]
    return SignalPlan(
        weights=tuple(weights.items()),
        gate=tuple(gate),
        model=tuple(model_columns),
        watched=tuple(dict.fromkeys(watched)),
    )


def _used_columns(
    protocol: Protocol, columns: Sequence[Column], who: str, source: str
) -> list[int]:
    used = [i for i, column in enumerate(columns) if column.kind == "eeg"]
    if protocol.channels:
        wanted = [label for label in protocol.channels if label not in protocol.exclude]
        if protocol.missing_channels == "skip":
            present = {columns[i].label.casefold() for i in used}
            wanted = [label for label in wanted if label.casefold() in present] or wanted
        used = find_columns(columns, wanted, source, who)
    excluded = {label.casefold() for label in protocol.exclude}
    used = [i for i in used if columns[i].label.casefold() not in excluded]
    if not used:
        raise InputError(f"{who} finds no EEG channel in {source}.\n{naming_remedy(columns)}")
    # In name order, so that the order of a source's columns cannot change a rounding.
    return sorted(used, key=lambda i: columns[i].label)


def _places(columns: Sequence[Column], among: Sequence[int]) -> dict[int, FloatArray]:
    return {i: place for i in among if (place := position(columns[i].label)) is not None}


def _weights(
    protocol: Protocol, columns: Sequence[Column], used: list[int], who: str, source: str
) -> dict[int, float]:
    assert protocol.feature
    label, kind = protocol.feature.channel, protocol.spatial.kind
    (centre,) = find_columns(columns, [label], source, who)
    if centre not in used:
        raise InputError(
            f"{who} trains {label}, which is not among the EEG channels that it uses.\n"
            'Add it to "channels", take it out of "exclude", or change feature.channel.'
        )
    if kind == "none":
        return {centre: 1.0}
    if kind == "car":
        if len(used) < 2:
            raise InputError(
                f"{who} takes a common average, but {label} is its only channel.\n"
                "Use more channels, or --set spatial.kind=none."
            )
        return common_average(centre, used)
    places = _places(columns, used)
    if centre not in places or len(places) < 2:
        raise InputError(
            f"{who} takes a Laplacian at {label}, but {source} lacks the 10-05 names to find its "
            "neighbours.\nName the electrodes with --labels, or --set spatial.kind=none."
        )
    return laplacian(centre, places, protocol.spatial.neighbours)


def _gate_columns(
    columns: Sequence[Column], among: list[int], trained: list[int], who: str, source: str
) -> list[int]:
    places = _places(columns, among)
    front_first = sorted(places, key=lambda i: -places[i][1])
    chosen = list(dict.fromkeys(trained + front_first))[:_GATE_CHANNELS]
    if not chosen:
        raise InputError(
            f"{who} watches frontal channels for blinks, but {source} has no 10-05 channel names."
            f"\n{naming_remedy(columns)}"
        )
    return chosen


def _model_columns(
    protocol: Protocol, model: Model, columns: Sequence[Column], rate_hz: float, source: str
) -> list[int]:
    if protocol.control and protocol.control.rule == "walk" and not model.has_attention:
        raise InputError(
            f'Protocol "{protocol.name}" walks only with attention, and the model has no attention '
            "decoder.\nRecord gait-calibration, and train on it with: bci-rt train gait"
        )
    if abs(model.rate_hz / rate_hz - 1) > _RATE_TOLERANCE:
        raise InputError(
            f"The model was trained at {model.rate_hz:g} Hz, but {source} runs at {rate_hz:g} Hz."
            "\nSet the amplifier to the model's rate, or calibrate and train again."
        )
    if excluded := [label for label in model.channels if label in protocol.exclude]:
        raise InputError(
            f"The model needs {', '.join(excluded)}, which the protocol excludes.\n"
            'Train it again with the same "exclude".'
        )
    return find_columns(columns, model.channels, source, "The model")


def _check_rate(protocol: Protocol, rate_hz: float, who: str, source: str) -> None:
    if protocol.tick * rate_hz < 2:
        raise InputError(
            f"{who} ticks every {protocol.tick:g} s, but {source} runs at only {rate_hz:g} Hz.\n"
            "Raise tick, or check the source's rate."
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
                f"{who} has {key} = [{low:g}, {high:g}] Hz, but {source} runs at {rate_hz:g} Hz "
                f"and holds nothing from {rate_hz / 2:g} Hz up (its Nyquist frequency).\n"
                f"Lower {key}, or sample faster."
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
            f"{who} cannot resolve {key} in a window of {n / rate_hz:.2g} s.\n"
            f"Widen the band, or raise {table}.window."
        )
    if bins * n > _MAX_KERNEL_SIZE:
        raise InputError(
            f"{who} cannot compute {key} in time at {rate_hz:g} Hz.\n"
            f"Narrow the band, or lower {table}.window."
        )
    low, high = protocol.filter.band
    if table == "feature" and not (low <= band[0] and band[1] <= high):
        raise InputError(
            f"{who} would filter out part of {key}: filter.band is [{low:g}, {high:g}] Hz.\n"
            "Widen filter.band to hold it."
        )
