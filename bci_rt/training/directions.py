"""From recordings to a cursor's validated model: a two-class decoder for each pair of classes."""

from collections.abc import Mapping, Sequence

import numpy as np

from bci_rt import __version__
from bci_rt.core.messages import _
from bci_rt.core.recording import Recording
from bci_rt.decoding.attention import LABELLED, REST
from bci_rt.decoding.figures import ALPHA_DESPITE_HABIT, Pattern, Performance
from bci_rt.decoding.level import MEDIAN
from bci_rt.decoding.model import Model
from bci_rt.decoding.pairs import coupled, pairs_of
from bci_rt.protocol.decoder import DIRECTIONS, Direction
from bci_rt.protocol.schema import Protocol
from bci_rt.protocol.signal import Control
from bci_rt.quality.electrodes.calibration import judge_calibration
from bci_rt.training import channels
from bci_rt.training.direction_habits import DirectionHabits, find_direction_habits
from bci_rt.training.folds import Folds, can_beat_chance, make_folds, require_trials
from bci_rt.training.imagery import fit_imagery
from bci_rt.training.metrics import direction_performance
from bci_rt.training.patterns import imagery_patterns
from bci_rt.training.periods import (
    as_pair,
    event_names,
    find_periods,
    is_offered,
    refuse_classes,
    require_events,
    with_windows,
)
from bci_rt.training.progress import Progress
from bci_rt.training.recipes import make_recipe
from bci_rt.training.sufficiency import sufficiency
from bci_rt.training.traces import trace

#: The decoders that are kept from giving weight to muscle and to the eyes.
_BLIND = ("ensemble", "tangent")
_HANDS = ("left", "right")


def train_directions(
    protocol: Protocol,
    recordings: Sequence[Recording],
    events: Mapping[str, Sequence[str]] | None,
    progress: Progress,
) -> Model:
    """The model beats chance only if each pair's decoder does."""
    assert protocol.decoder
    settings, rate_hz = protocol.decoder, channels.common_rate(recordings)
    classes = _classes(protocol, recordings, events)
    labels = [LABELLED.index(name) for name in classes]
    names = event_names(events, ("rest", *classes))
    foreign = [name for name in LABELLED if name not in names]
    refuse_classes(events, foreign, _("Its classes are {classes}.", classes=", ".join(DIRECTIONS)))
    require_events(recordings, {k: v for k, v in names.items() if k in (*classes, *(events or ()))})
    periods, notes = find_periods(recordings, names, settings)
    eeg, channel_notes = channels.choose_eeg(protocol, recordings)
    channels.refuse_copies(recordings)
    recipe = make_recipe(settings, eeg, rate_hz)
    require_trials(periods, labels, settings.window)
    habits = find_direction_habits(recordings, eeg, periods, labels)
    traces = trace(
        recordings,
        eeg,
        recipe.filters,
        reach=recipe.reach,
        window_s=settings.window,
        tick_s=protocol.tick,
        progress=progress.part(0, 0.2),
    )
    windows, clean = traces.windows, traces.clean()
    periods = with_windows([p for p in habits.periods if p.label != REST], windows, clean)
    require_trials(periods, labels, settings.window)

    pairs, fits = pairs_of(classes), []
    folds = [make_folds(as_pair(periods, *pair)) for pair in pairs]
    patterns: list[Pattern] = []
    for i, (pair, own) in enumerate(zip(pairs, folds, strict=True)):
        part = progress.part(0.2, 1).part(i / len(pairs), (i + 1) / len(pairs))
        fitting = make_recipe(settings, eeg, rate_hz, mirrored=True) if pair == _HANDS else recipe
        fit = fit_imagery(
            fitting, traces, own, settings.recentre, protocol.tick, part, quantile=MEDIAN
        )
        maps = imagery_patterns(traces, fit.outputs, clean & (windows.labels(own.periods) >= 0))
        patterns += [pattern.model_copy(update={"pair": pair}) for pattern in maps]
        fits.append(fit)

    probabilities = coupled(np.array([fit.scores for fit in fits]), len(classes))
    p_value = max(fit.p_value for fit in fits)
    validation = direction_performance(windows, periods, probabilities, classes, p_value)
    doubts = _doubts(validation, folds)
    if not _clear_of_habits(habits, settings.kind, p_value):
        validation = validation.model_copy(update={"beats_chance": False})
    habit = habits.confound or habits.companion
    signal, electrode_warnings = judge_calibration(
        channels.seconds_of(recordings, eeg), eeg, rate_hz
    )
    left_out = traces.artifact_notes(windows.labels(periods) >= 0)
    return Model(
        written_by=f"bci-rt {__version__}",
        protocol=protocol.name,
        recordings=tuple(recording.name for recording in recordings),
        events=names,
        eeg_channels=tuple(eeg),
        rate_hz=rate_hz,
        tick_s=protocol.tick,
        control=protocol.control or Control(rule="cursor"),
        settings=settings,
        imagery=fits[0].model,
        classes=classes,
        further_pairs=tuple(fit.model for fit in fits[1:]),
        signal=signal,
        cross_validation=folds[0].description,
        validation=validation,
        habit=habit.cause if habit else None,
        sufficiency=None if habit else sufficiency(validation),
        patterns=tuple(patterns),
        notes=(*channel_notes, *notes, *habits.notes, *left_out),
        warnings=(*electrode_warnings, *habits.warnings, *doubts),
    )


def _classes(
    protocol: Protocol, recordings: Sequence[Recording], events: Mapping[str, Sequence[str]] | None
) -> tuple[Direction, ...]:
    """Those whose events were named, or else those that were recorded, or else the protocol's."""
    named = [name for name in DIRECTIONS if name in (events or ())]
    recorded = [name for name in DIRECTIONS if is_offered(name, events, recordings)]
    asked = [name for name in DIRECTIONS if name in (*recorded, *protocol.classes)]
    return tuple(next(each for each in (named, recorded, asked) if len(each) > 1))


def _clear_of_habits(habits: DirectionHabits, kind: str, p_value: float) -> bool:
    if habits.confound:
        return False
    return not habits.companion or (kind in _BLIND and p_value <= ALPHA_DESPITE_HABIT)


def _doubts(validation: Performance, folds: Sequence[Folds]) -> list[str]:
    if validation.beats_chance:
        return []
    advice = (
        _("Check the electrodes and the instructions, and calibrate again.")
        if all(map(can_beat_chance, folds))
        else _(
            "The classes do not alternate often enough to tell a decoder from drift or luck. "
            "Record 20 or more trials of each, in random order."
        )
    )
    doubt = _(
        "The imagery decoder does not beat chance (p = {p_value:.3f}). {advice}",
        p_value=validation.p_value,
        advice=advice,
    )
    return [doubt]
