"""Choosing events, cutting epochs around them, and rejecting the bad ones."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from bci_rt.analysis.eeg.log import Log
from bci_rt.analysis.eeg.signal import Signal, Stretch
from bci_rt.core.arrays import BoolArray
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, joined, plural
from bci_rt.core.recording import Event, Recording, whole_names
from bci_rt.core.remedies import Option
from bci_rt.core.terms import listed, quoted, some, term

#: Condition name -> the names of its events, as ``--event`` gives them.
EventClasses = Mapping[str, Sequence[str]]
Span = tuple[float, float]

#: The condition's name when no events are used.
WHOLE = "all"
REJECT_RATIO = 3.0
_STEADY_SHARE = 0.8


def choose_events(
    recording: Recording, classes: EventClasses, usual: Sequence[str], log: Log
) -> dict[str, list[Event]]:
    """Each condition's events. Without ``classes``: those of the ``usual`` names that are there."""
    present = {event.name for event in recording.events}
    chosen = {}
    for condition, names in (classes or {n: (n,) for n in usual if n in present}).items():
        names = whole_names(names, present)
        absent = [quoted(name) for name in names if name not in present]
        missing = listed(absent, either=True) if absent else ""
        chosen[condition] = [event for event in recording.events if event.name in names]
        if missing and chosen[condition]:
            log.warnings.append(_("There is no event named {missing}.", missing=missing))
        elif missing:
            raise InputError(
                _(
                    '"{name}" has no event named {missing}; {recording}.',
                    name=recording.name,
                    missing=missing,
                    recording=event_list(recording),
                ),
                _("Correct {event}.", event=Option("event")),
            )
    if not chosen:
        hint = (
            _(
                " ({recording}; {event} chooses some)",
                recording=event_list(recording),
                event=Option("event"),
            )
            if present
            else ""
        )
        log.steps.append(_("No events are used: the whole recording is analysed{hint}.", hint=hint))
    return chosen


def event_list(recording: Recording) -> str:
    """A clause that names the recording's commonest events."""
    counts = Counter(event.name for event in recording.events)
    if not counts:
        return _("it has no events")
    commonest = [f"{name} ×{count}" for name, count in counts.most_common()]
    return _("its events are {events}", events=some(commonest))


def locked_epochs(
    signal: Signal, condition: str, events: Sequence[Event], span_s: Span
) -> list[Stretch]:
    """The stretch ``span_s`` around each event, where all of it is usable."""
    first, last = map(signal.samples, span_s)
    onsets = (signal.samples(event.onset_s) for event in events)
    epochs = [(n + first, n + last) for n in onsets if signal.run_around(n + first, n + last)]
    span = _("{start:g} to {end:g} s", start=span_s[0], end=span_s[1])
    if last - first < 2:
        raise InputError(
            _("{span} is under two samples long.", span=span),
            _("Widen {window}.", window=Option("window")),
        )
    if not epochs:
        raise InputError(
            _(
                'No "{condition}" event in "{name}" has usable signal from {span} around it.',
                condition=term(condition),
                name=signal.name,
                span=span,
            ),
            _(
                "Choose times that fit the recording, with {window} or {baseline}.",
                window=Option("window"),
                baseline=Option("baseline"),
            ),
        )
    if lost := len(events) - len(epochs):
        signal.log.warnings.append(
            _(
                '{lost} of {count} "{condition}" events lack usable signal from {span}.',
                lost=lost,
                count=len(events),
                condition=term(condition),
                span=span,
            )
        )
    return epochs


def warn_if_past_end(events: Sequence[Event], window_s: Span, log: Log) -> None:
    """Say so if the window runs on after events that have a duration."""
    duration_s = float(np.median([event.duration_s for event in events]))
    if 0.1 < duration_s < window_s[1] - 0.1:
        log.warnings.append(
            _(
                "The window ends at {window_s:g} s, but the events last {duration_s:.3g} s. Check "
                "{window}.",
                window_s=window_s[1],
                duration_s=duration_s,
                window=Option("window"),
            )
        )


def last_at_least(events: Sequence[Event], seconds: float) -> bool:
    """Whether most of these events last ``seconds`` or more."""
    return bool(np.median([event.duration_s for event in events]) >= seconds)


def warn_if_partial(condition: str, events: Sequence[Event], window_s: Span, log: Log) -> None:
    """Say that a window which the user chose covers little of a long condition."""
    log.warnings.append(
        _(
            '"{condition}" lasts {duration_s:.3g} s each time, and only {start:g} to {end:g} s of '
            "that is used. Without {window}, all of it is.",
            condition=term(condition),
            duration_s=np.median([event.duration_s for event in events]),
            start=window_s[0],
            end=window_s[1],
            window=Option("window"),
        )
    )


def lasting_epochs(
    signal: Signal, recording: Recording, conditions: Mapping[str, Sequence[Event]], epoch_s: float
) -> dict[str, list[Stretch]]:
    """Consecutive epochs over the whole of each condition. All share one length."""
    parts = {name: periods(signal, recording, own, epoch_s) for name, own in conditions.items()}
    length = min((fitting_length(signal, *item, epoch_s) for item in parts.items()), default=0)
    signal.log.steps += [
        _('"{condition}" lasts, so epochs cover all of it.', condition=term(name)) for name in parts
    ]
    return {name: tile(stretches, length) for name, stretches in parts.items()}


def periods(
    signal: Signal, recording: Recording, events: Sequence[Event], epoch_s: float
) -> list[Stretch]:
    """The usable parts of the events, with no sample in two of them.

    An event of under a second is a marker: it lasts until the next event, and at least one epoch.
    """
    onsets = np.unique([*(event.onset_s for event in recording.events), np.inf])
    spans: list[Stretch] = []
    for event in sorted(events, key=lambda event: event.onset_s):
        start = signal.samples(event.onset_s)
        stop = start + signal.samples(event.duration_s)
        if event.duration_s < 1:
            following = onsets[np.searchsorted(onsets, event.onset_s, side="right")]
            until = signal.samples(min(following, recording.duration_s))
            stop = max(until, start + signal.samples(epoch_s))
        if spans and start < spans[-1][1]:
            start, earlier_stop = spans.pop()
            stop = max(stop, earlier_stop)
        spans.append((start, stop))
    step = _(
        "Events of under 1 s last until the next event, and at least {epoch_s:g} s.",
        epoch_s=epoch_s,
    )
    if any(event.duration_s < 1 for event in events) and step not in signal.log.steps:
        signal.log.steps.append(step)
    return [
        (max(a, start), min(b, stop))
        for start, stop in spans
        for a, b in signal.runs
        if a < stop and start < b
    ]


def tile(stretches: Sequence[Stretch], length: int, step: int | None = None) -> list[Stretch]:
    """Epochs of ``length`` samples, every ``step``, that lie wholly inside the stretches."""
    return [
        (first, first + length)
        for start, stop in stretches
        for first in range(start, stop - length + 1, step or length)
    ]


def fitting_length(
    signal: Signal, condition: str, stretches: Sequence[Stretch], wanted_s: float
) -> int:
    """``wanted_s`` in samples or, with a warning, what most stretches hold if none holds that."""
    lengths = [stop - start for start, stop in stretches]
    wanted = max(16, signal.samples(wanted_s))
    if max(lengths, default=0) >= wanted:
        return wanted
    fitting = [length for length in lengths if length >= max(16, signal.rate_hz)]
    if not fitting:
        raise InputError(
            _(
                '"{name}" has no usable second of signal in "{condition}".',
                name=signal.name,
                condition=term(condition),
            ),
            _(
                "Check {event} and {rate}, or leave out the faulty channels with {exclude}.",
                event=Option("event"),
                rate=Option("rate"),
                exclude=Option("exclude"),
            ),
        )
    half_s = max(1, signal.samples(0.5))
    length = int(np.quantile(fitting, 0.25)) // half_s * half_s
    signal.log.warnings.append(
        _(
            '"{condition}" has no unbroken {wanted_s:g} s, so its epochs are {length:.3g} s long.',
            condition=term(condition),
            wanted_s=wanted_s,
            length=length / signal.rate_hz,
        )
    )
    return length


def has_sound_epoch(signal: Signal, epochs: Sequence[Stretch]) -> bool:
    """Whether any epoch was trusted and holds no burst. Muscle that never stops is no burst."""
    believed, muscle = _free_of(signal.distrusted, epochs), signal.muscle
    if muscle is None or not believed or _free_of(muscle, believed):
        return bool(believed)
    return bool(np.mean([muscle[start:stop].mean() for start, stop in believed]) > _STEADY_SHARE)


def sound_epochs(
    signal: Signal, condition: str, epochs: Sequence[Stretch], *, trials: bool = False
) -> list[Stretch]:
    """The epochs that the session trusted, that hold no muscle and that are within the limit.

    Blinks that would leave too few stay, with a warning, and so does muscle that would leave none.
    In ``trials`` muscle never stays, since it would pass for the response.
    """
    facts = {"condition": term(condition), "count": len(epochs), "flag": Option("keep-artifacts")}
    believed = _free_of(signal.distrusted, epochs)
    if _too_few(unblinking := _free_of(signal.blinking, believed), believed):
        signal.log.warnings.append(
            _(
                '"{condition}": {over} of {count} epochs hold blinks that could not be subtracted. '
                "Too few would be left, so they are kept.",
                over=len(believed) - len(unblinking),
                **facts,
            )
        )
    else:
        believed = unblinking
    kept = _free_of(signal.muscle, believed)
    if believed and not (kept or trials):
        signal.log.warnings.append(
            _(
                '"{condition}": {over} of {count} epochs hold muscle. Too few would be left, so '
                "they are kept, and the result holds that muscle above about 15 Hz.",
                over=len(believed),
                **facts,
            )
        )
        kept = believed
    if len(kept) == len(epochs):
        return _within_limit(signal, condition, kept)
    distrusted, tense = len(epochs) - len(believed), len(believed) - len(kept)
    causes = [
        plural(
            distrusted,
            "{count} is left out because the session distrusted it",
            "{count} are left out because the session distrusted them",
        )
        if distrusted
        else "",
        plural(
            tense,
            "{count} is left out because it holds muscle",
            "{count} are left out because they hold muscle",
        )
        if tense
        else "",
    ]
    cause = _('"{condition}": of {count} epochs, {causes}.', causes=joined(causes, "; "), **facts)
    if not kept:
        raise InputError(cause, _("Nothing is left to measure. {flag} keeps them all.", **facts))
    (signal.log.steps if 2 * len(kept) >= len(epochs) else signal.log.warnings).append(cause)
    return _within_limit(signal, condition, kept)


def _free_of(mask: BoolArray | None, epochs: Sequence[Stretch]) -> list[Stretch]:
    return [(start, stop) for start, stop in epochs if mask is None or not mask[start:stop].any()]


def _too_few(kept: Sequence[Stretch], epochs: Sequence[Stretch]) -> bool:
    return len(kept) < max(len(epochs) / 10, min(3, len(epochs) / 2))


def _within_limit(signal: Signal, condition: str, epochs: Sequence[Stretch]) -> list[Stretch]:
    """The epochs in which no electrode is over the amplitude limit, unless too few are."""
    kept = _free_of(signal.too_large, epochs)
    facts = {
        "condition": term(condition),
        "over": len(epochs) - len(kept),
        "count": len(epochs),
        "limit": signal.limit_uv,
    }
    flags = {"remove": Option("ica-remove"), "exclude": Option("exclude"), "flag": Option("limit")}
    if _too_few(kept, epochs):
        cause = _(
            '"{condition}": {over} of {count} epochs exceed ±{limit:g} µV. Too few would be left, '
            "so the limit is not applied, and the result holds their artifacts.",
            **facts,
        )
        kept = list(epochs)
    else:
        cause = _('"{condition}": {over} of {count} epochs are over ±{limit:g} µV.', **facts)
        if 2 * len(kept) >= len(epochs):
            if len(kept) < len(epochs):
                signal.log.steps.append(cause)
            return kept
    remedy = _(
        "Try {remove} suggested, {exclude} for a noisy channel, or a higher {flag}.", **flags
    )
    signal.log.warnings.append(joined([cause, remedy], " "))
    return kept


def reject(
    signal: Signal, condition: str, epochs: Sequence[Stretch], ratio: float
) -> list[Stretch]:
    """Of the `sound_epochs`, drop those where a channel's SD is ``ratio`` times its median.

    That second rule takes half of them at most. It has no unit, so it also serves cortical regions.
    """
    kept = sound_epochs(signal, condition, epochs)
    if ratio:
        spread = np.array([signal.data_uv[:, start:stop].std(axis=1) for start, stop in kept])
        usual = np.median(spread, axis=0)
        worst = np.divide(spread, usual, out=np.zeros_like(spread), where=usual > 0).max(axis=1)
        if np.median(worst) > ratio:
            signal.log.warnings.append(
                _(
                    'Most epochs of "{condition}" have artifacts; only the worse half is rejected.',
                    condition=term(condition),
                )
            )
        limit = max(ratio, np.median(worst))
        kept = [epoch for epoch, score in zip(kept, worst, strict=True) if score <= limit]
    length_s = (epochs[0][1] - epochs[0][0]) / signal.rate_hz
    signal.log.steps.append(
        _(
            '"{condition}": {count} of {total} epochs of {length_s:.3g} s are kept.',
            condition=term(condition),
            count=len(kept),
            total=len(epochs),
            length_s=length_s,
        )
    )
    return kept


def without_artifacts(
    signal: Signal, condition: str, stretches: Sequence[Stretch], ratio: float
) -> list[Stretch]:
    """The stretches, less the pieces of about 3 s that `reject` drops."""
    length = max(100, signal.samples(3))
    pieces: list[Stretch] = []
    for start, stop in stretches:
        edges = np.linspace(start, stop, max(1, (stop - start) // length) + 1).astype(int).tolist()
        pieces += pairwise(edges)
    if not pieces:
        raise InputError(
            _(
                '"{name}" has no usable signal in "{condition}".',
                name=signal.name,
                condition=term(condition),
            ),
            _("Check {event}.", event=Option("event")),
        )
    starts = {start for start, _ in stretches}
    joined: list[Stretch] = []
    for start, stop in reject(signal, condition, pieces, ratio):
        if joined and joined[-1][1] == start and start not in starts:
            start = joined.pop()[0]
        joined.append((start, stop))
    return joined
