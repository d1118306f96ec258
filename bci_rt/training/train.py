"""From a protocol and recordings to a validated model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from bci_rt import __version__
from bci_rt.core.arrays import FloatArray
from bci_rt.core.errors import InputError
from bci_rt.core.identity import Identity, common_identity
from bci_rt.core.messages import _
from bci_rt.core.recording import Recording
from bci_rt.core.terms import quoted
from bci_rt.decoding.attention import CATCH, CLASSES, COUNT, IMAGERY, OTHER_HAND, REST
from bci_rt.decoding.figures import ALPHA_DESPITE_HABIT, Performance
from bci_rt.decoding.model import Model
from bci_rt.protocol.decoder import DIRECTIONS, ClassName
from bci_rt.protocol.load import with_settings
from bci_rt.protocol.schema import Protocol
from bci_rt.protocol.signal import Control
from bci_rt.quality.electrodes.calibration import judge_calibration
from bci_rt.quality.verdict import Verdict
from bci_rt.training import channels, patterns
from bci_rt.training.attention import AttentionFit, cut_epochs, fit_attention, make_chain
from bci_rt.training.directions import train_directions
from bci_rt.training.folds import (
    Folds,
    can_beat_chance,
    has_trials,
    opponent,
    require_trials,
    usable_folds,
)
from bci_rt.training.habits import find_habits
from bci_rt.training.imagery import fit_imagery
from bci_rt.training.metrics import performance, window_auc
from bci_rt.training.periods import (
    Period,
    Windows,
    event_names,
    find_periods,
    is_offered,
    refuse_classes,
    require_events,
    with_controls,
    with_windows,
)
from bci_rt.training.plugin import decoder_settings
from bci_rt.training.progress import Progress
from bci_rt.training.recipes import MU_HZ, make_recipe
from bci_rt.training.sufficiency import sufficiency
from bci_rt.training.traces import trace

_MANY_CATCH_PERCENT = 35


@dataclass(frozen=True)
class _Attending:
    fit: AttentionFit
    windows: Windows
    eog: list[str]
    notes: list[str]

    def index_at(self, ticks: Windows) -> FloatArray:
        """The held-out attention index that stood at each tick."""
        index = np.full(len(ticks.end_s), np.nan)
        for recording in np.unique(self.windows.recording):
            epochs, here = self.windows.recording == recording, ticks.recording == recording
            ended = np.searchsorted(self.windows.end_s[epochs], ticks.end_s[here] + 1e-6)
            index[here] = np.concatenate([[np.nan], self.fit.index[epochs]])[ended]
        return index


def train(
    protocol: Protocol,
    recordings: Sequence[Recording],
    events: Mapping[str, Sequence[str]] | None = None,
    *,
    decoder: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    participant: str | None = None,
) -> Model:
    """Train and cross-validate the protocol's decoders.

    ``events`` gives the event names of each class; a class that it leaves out goes by its own name.
    ``decoder``, one of ours or a lab's own, overrides the protocol's.
    ``participant`` is the code of the person, for recordings that do not name them.
    """
    if not protocol.decoder:
        raise InputError(
            _('Protocol "{name}" has no decoder to train.', name=protocol.name),
            _("Use one with a [decoder] table, such as orthosis or gait."),
        )
    if decoder is not None:
        protocol = with_settings(protocol, decoder_settings(decoder))
    asked = (_("what was asked for"), Identity(participant, protocol.limb))
    given = [(quoted(recording.name), recording.identity) for recording in recordings]
    identity = common_identity([asked, *given], hand=protocol.cues_a_hand)
    # The matrices are small: more threads only get in each other's way.
    with threadpool_limits(1):
        fit = train_directions if protocol.classes else _train
        model = fit(protocol, recordings, events, Progress(progress))
    return model.model_copy(update={"identity": identity})


def _train(
    protocol: Protocol,
    recordings: Sequence[Recording],
    events: Mapping[str, Sequence[str]] | None,
    progress: Progress,
) -> Model:
    assert protocol.decoder
    settings, rate_hz = protocol.decoder, channels.common_rate(recordings)
    needed = CLASSES if protocol.attention else CLASSES[:COUNT]
    refuse_classes(events, DIRECTIONS, _("Train the protocol cursor for that class."))
    optional: list[ClassName] = ["catch"] if protocol.knows_catch else []
    if protocol.cues_a_hand and is_offered("other_hand", events, recordings):
        optional.append("other_hand")
    names = event_names(events, (*needed, *optional))
    # Catch trials are optional, unless their events were named.
    require_events(recordings, {k: v for k, v in names.items() if k in (*needed, *(events or ()))})
    periods, notes = find_periods(recordings, names, settings)
    eeg, channel_notes = channels.choose_eeg(protocol, recordings)
    channels.refuse_copies(recordings)
    recipe = make_recipe(settings, eeg, rate_hz)
    require_trials(periods, range(len(needed)), settings.window)
    # The attention decoder notices less muscle than its own electrodes can prove, so all help.
    witnesses = channels.whole_cap(protocol, recordings, eeg) if protocol.attention else eeg
    habits = find_habits(recordings, witnesses, periods)
    periods, notes = habits.periods, [*notes, *habits.notes]
    # Muscle reaches down into the beta band, so letting go of it would look like a fall there.
    only_mu = {"bands": (MU_HZ,)} if habits.relaxes else {}
    rhythms = settings.model_copy(update={"kind": "erd", "bands": (), **only_mu})
    if habits.confound:
        settings, recipe = rhythms, make_recipe(rhythms, eeg, rate_hz)

    attending = None
    if protocol.attention:
        attending = _train_attention(protocol, recordings, eeg, periods, progress.part(0, 0.5))
        progress = progress.part(0.5, 1)
    cut = partial(trace, recordings, eeg, window_s=settings.window, tick_s=protocol.tick)
    traces = cut(recipe.filters, reach=recipe.reach, progress=progress.part(0, 0.2))
    usable = with_windows(periods, traces.windows, traces.clean())
    controls = [label for label in (CATCH, OTHER_HAND) if has_trials(usable, label)]
    folds = usable_folds(periods, (REST, IMAGERY, *controls), traces.windows, traces.clean())
    if "other_hand" in names and OTHER_HAND not in controls:
        notes.append(_("There are too few trials of the other hand to train on."))
    if protocol.knows_catch and CATCH not in controls:
        notes.append(
            _(
                "There are too few catch trials to train on, or none. So the figures cannot tell "
                "imagery from a mere response to the cue."
            )
        )
    fit = fit_imagery(
        recipe, traces, folds, settings.recentre, protocol.tick, progress.part(0.2, 0.85)
    )

    control = protocol.control or _usual_control(protocol)
    index = attending.index_at(traces.windows) if attending else None
    periods = with_controls(periods, recordings, names, events, settings)
    validation = performance(
        traces.windows, periods, fit.scores, index, control, fit.p_value, opponent(folds.periods)
    )
    if habits.confound:
        validation, attending = _despite_habit(validation, attending, habits.confound)
    rhythm_auc = validation.auc
    if settings.kind != "erd":
        falls = make_recipe(rhythms, eeg, rate_hz)
        own = cut(falls.filters, reach=0, progress=progress.part(0.85, 0.95))
        scores = fit_imagery(
            falls, own, folds, settings.recentre, protocol.tick, progress.part(0.95, 1), 1
        ).scores
        rhythm_auc = window_auc(scores, own.windows.labels(periods), opponent(folds.periods))
    labelled = traces.windows.labels(folds.periods) >= 0
    maps = patterns.imagery_patterns(traces, fit.outputs, labelled & traces.clean())
    notes += traces.artifact_notes(labelled)
    signal, electrode_warnings = judge_calibration(
        channels.seconds_of(recordings, eeg), eeg, rate_hz
    )
    return Model(
        written_by=f"bci-rt {__version__}",
        protocol=protocol.name,
        recordings=tuple(recording.name for recording in recordings),
        events=names,
        eeg_channels=tuple(eeg),
        eog_channels=tuple(attending.eog if attending else ()),
        rate_hz=rate_hz,
        tick_s=protocol.tick,
        control=control,
        settings=settings,
        imagery=fit.model,
        attention=attending.fit.model if attending else None,
        signal=signal,
        cross_validation=folds.description,
        validation=validation,
        rhythm_auc=rhythm_auc,
        habit=habits.confound.cause if habits.confound else None,
        attention_validation=attending.fit.performance if attending else None,
        sufficiency=None if attending else sufficiency(validation),
        patterns=(*maps, *(patterns.attention_patterns(attending.fit) if attending else ())),
        notes=(*channel_notes, *notes, *(attending.notes if attending else ())),
        warnings=(
            *electrode_warnings,
            *([habits.warning] if habits.confound else _doubts(validation, folds, attending)),
        ),
    )


def _despite_habit(
    validation: Performance, attending: _Attending | None, habit: Verdict
) -> tuple[Performance, _Attending | None]:
    """The verdicts on a calibration whose classes differ in muscle or eye signal."""
    beats_chance = validation.beats_chance and validation.p_value <= ALPHA_DESPITE_HABIT
    if attending and habit.cause == "tension":
        # Gamma is all that the attention decoder reads, and it cannot be told from muscle.
        failed = attending.fit.performance.model_copy(update={"beats_chance": False})
        attending = replace(attending, fit=replace(attending.fit, performance=failed))
    return validation.model_copy(update={"beats_chance": beats_chance}), attending


def _train_attention(
    protocol: Protocol,
    recordings: Sequence[Recording],
    eeg: Sequence[str],
    periods: Sequence[Period],
    progress: Progress,
) -> _Attending:
    chain, eog, notes = make_chain(protocol, recordings)
    epochs = cut_epochs(recordings, eeg, eog, chain, protocol.tick, progress.part(0, 0.4))
    folds = usable_folds(periods, (REST, IMAGERY, COUNT), epochs.windows, epochs.whole)
    fit = fit_attention(epochs, folds, progress.part(0.4, 1))
    return _Attending(fit, epochs.windows, eog, notes)


def _usual_control(protocol: Protocol) -> Control:
    """The rule that a calibration's model is judged by, since a calibration has none."""
    by_hand = "mean" if protocol.knows_catch else "vote"
    rule, movement = ("walk", "walk") if protocol.attention else (by_hand, "grasp")
    return Control.model_validate({"rule": rule, "movement": movement})


def _doubts(validation: Performance, folds: Folds, attending: _Attending | None) -> list[str]:
    doubts = []
    triggered = validation.triggered_percent
    if validation.against == "rest" and triggered.get("catch", 0) > _MANY_CATCH_PERCENT:
        doubts.append(
            _(
                "{percent:.0f}% of catch trials are taken for imagery, so the decoder partly "
                "follows the cue. The hand protocol trains against that.",
                percent=triggered["catch"],
            )
        )
    if not validation.beats_chance:
        advice = (
            _(
                "Rest and imagery do not alternate often enough to tell a decoder from drift or "
                "luck. Record 8 or more trials of each, in turn."
            )
            if not can_beat_chance(folds)
            else _("Check the electrodes and the instructions, and calibrate again.")
        )
        doubts.append(
            _(
                "The imagery decoder does not beat chance (p = {p_value:.3f}). {advice}",
                p_value=validation.p_value,
                advice=advice,
            )
        )
    if attending and not attending.fit.performance.beats_chance:
        doubts.append(
            _(
                "The attention decoder does not beat chance (p = {p_value:.3f}), so its index "
                "says little about attention. Calibrate again.",
                p_value=attending.fit.performance.p_value,
            )
        )
    return doubts
