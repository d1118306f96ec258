"""Fitting a protocol to a source's channels, or saying why it does not fit."""

import math
from collections.abc import Sequence

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, joined
from bci_rt.core.montage import Place, place
from bci_rt.core.recording import Column, find_columns, naming_remedy, with_reference
from bci_rt.core.remedies import Train
from bci_rt.decoding.model import Model
from bci_rt.engine.plan.rates import check_rate
from bci_rt.engine.plan.sites import choose_stand_ins, plan_sites
from bci_rt.engine.setup import SignalPlan, trained_columns
from bci_rt.protocol.schema import Protocol

#: Beside the trained channels: how many of the nearest, of the most frontal, and in all.
_NEAREST, _FRONTAL, _CONTEXT = 5, 8, 20
#: Two readings of one amplifier's rate differ by less than this share.
_RATE_TOLERANCE = 0.002


def plan_signal(
    protocol: Protocol,
    columns: Sequence[Column],
    rate_hz: float,
    model: Model | None,
    source: str,
    reference: str | None = None,
) -> SignalPlan:
    """Choose the columns. ``source`` names the stream or file in messages."""
    who = _('Protocol "{name}"', name=protocol.name)
    check_rate(protocol, rate_hz, who, source)
    columns, reference_index = with_reference(columns, reference)
    used = _used_columns(protocol, columns, who, source)
    live = [i for i in used if i != reference_index]
    if not live:
        raise InputError(
            _("{who} finds no EEG channel in {source}.", who=who, source=source),
            naming_remedy(columns),
        )
    model_columns = _model_columns(protocol, model, columns, rate_hz, source) if model else []
    if reference_index in model_columns:
        raise InputError(
            _(
                "The model needs a signal at {name}, which this cap is recorded against.",
                name=columns[reference_index].label,
            ),
            _("Use the reference of the calibration, or calibrate and train again."),
        )
    model_eeg = [i for i in model_columns if columns[i].kind == "eeg"]
    known = {i: at for i in dict.fromkeys((*used, *model_eeg)) if (at := place(columns[i].label))}
    stand_ins = choose_stand_ins(protocol, columns, who, source)
    signals = {name: signal.on(stand_ins) for name, signal in protocol.all_signals.items()}
    sites = plan_sites(protocol, signals, columns, used, reference_index, who, source)
    gate: list[int] = []
    context: list[int] = []
    if sites:
        centres = trained_columns(signals, sites)
        context = _context(centres, {i: known[i] for i in live if i in known}, known)
        if protocol.gate.enabled:
            named = find_columns(columns, protocol.gate.channels, source, who)
            own = (
                next(i for i, _ in s if i != reference_index)
                for s in sites.values()
                if s[0][0] in centres
            )
            gate = [i for i in named if i != reference_index] or list(dict.fromkeys(own))
    weighted = [i for site in sites.values() for i, _weight in site]
    watched = [*weighted, *gate, *model_eeg] if sites or model else live
    return SignalPlan(
        weights=next(iter(sites.values()), ()),
        sites=sites,
        stand_ins=stand_ins,
        gate=tuple(gate),
        context=tuple(context),
        model=tuple(model_columns),
        watched=tuple(i for i in dict.fromkeys(watched) if i != reference_index),
        places={i: at for i, at in known.items() if i in (*watched, *context, reference_index)},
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
    # In name order, so that the order of a source's columns cannot change a rounding.
    return sorted(used, key=lambda i: columns[i].label)


def _context(centres: list[int], live: dict[int, Place], known: dict[int, Place]) -> list[int]:
    """The electrodes around the trained ones, those near the eyes, and others far from these."""
    nearest: list[int] = []
    for centre in centres:
        middle = known.get(centre, (0.0, 0.0, 0.0))
        nearest += sorted(live, key=lambda i: math.dist(live[i], middle))[: _NEAREST + 1]
    chosen = dict.fromkeys((*nearest, *sorted(live, key=lambda i: -live[i][1])[:_FRONTAL]))
    while len(chosen) < min(_CONTEXT, len(live)):
        rest = (i for i in live if i not in chosen)
        chosen[max(rest, key=lambda i: min(math.dist(live[i], live[j]) for j in chosen))] = None
    return list(chosen)


def _model_columns(
    protocol: Protocol, model: Model, columns: Sequence[Column], rate_hz: float, source: str
) -> list[int]:
    if protocol.trials and bool(protocol.classes) != bool(model.classes):
        needs = (
            _("It needs a model of cursor-calibration.")
            if protocol.classes
            else _("This model only steers a cursor.")
        )
        raise InputError(
            _('Protocol "{name}" has other classes than the model.', name=protocol.name),
            joined([needs, Train()], " "),
        )
    if protocol.control and protocol.control.rule == "walk" and not model.has_attention:
        raise InputError(
            _(
                'Protocol "{name}" walks only with attention, and the model has no attention '
                "decoder.",
                name=protocol.name,
            ),
            joined([_("It needs a model of gait-calibration."), Train()], " "),
        )
    if abs(model.rate_hz / rate_hz - 1) > _RATE_TOLERANCE:
        raise InputError(
            _(
                "The model was trained at {trained_hz:g} Hz, but {source} runs at {rate_hz:g} Hz.",
                trained_hz=model.rate_hz,
                source=source,
                rate_hz=rate_hz,
            ),
            _("Set the amplifier to the model's rate, or calibrate and train again."),
        )
    if excluded := [label for label in model.channels if label in protocol.exclude]:
        raise InputError(
            _("The model needs {names}, which the protocol excludes.", names=", ".join(excluded)),
            _("Stop leaving them out, or train the model again without them."),
        )
    return find_columns(columns, model.channels, source, _("The model"))
