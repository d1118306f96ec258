"""Feedback for the yoked arm: another participant's, or a stand-in until there is one."""

import math

import numpy as np

from bci_rt.core.errors import InputError
from bci_rt.core.limits import MAX_YOKED_TICKS
from bci_rt.core.recording import Event
from bci_rt.protocol.schema import Protocol
from bci_rt.protocol.stages import Trials
from bci_rt.storage.session import open_session
from bci_rt.studies.progress import StudySession

#: A donor must fill this share of the session, or the participant could notice the repeats.
_LEAST_SHARE = 0.5
#: A stand-in moves the hand about as often as the decoder does for most people.
_STAND_IN_SHARE = 0.6
#: So many of its movements come as early as they can, and the others in the period's second half.
_STAND_IN_AT_ONCE = 0.6


def yoked_feedback(
    protocol: Protocol, donors: list[StudySession]
) -> tuple[tuple[float, ...], str | None]:
    """The feedback of the first donor that fits, and its id; else a stand-in and None.

    It never fails, since an error in this arm alone would give the arm away.
    """
    if protocol.trials:
        return _yoked_movements(protocol.trials, donors)
    assert protocol.blocks
    wanted = math.ceil(protocol.blocks.count * protocol.blocks.seconds / protocol.tick)
    wanted = min(wanted, MAX_YOKED_TICKS)
    for donor in donors:
        try:
            if donor.meta.protocol.tick != protocol.tick or not donor.meta.protocol.blocks:
                continue
            ticks = open_session(donor.path).ticks()
        except (InputError, OSError):
            continue
        given = ticks.feedback[(ticks.phase == "feedback") & (ticks.status == "ok")].dropna()
        if len(given) >= _LEAST_SHARE * wanted:
            return tuple(given.tolist()[:wanted]), donor.held.id
    return stand_in(protocol, wanted, np.random.default_rng()), None


def _yoked_movements(
    trials: Trials, donors: list[StudySession]
) -> tuple[tuple[float, ...], str | None]:
    """For each of the donor's trusted trials of imagery, the seconds to its movement, or 0."""
    wanted = min(math.ceil(trials.runs * trials.count * (1 - (trials.catch or 0))), MAX_YOKED_TICKS)
    for donor in donors:
        try:
            if not donor.meta.protocol.control:
                continue
            events = open_session(donor.path).events()
        except (InputError, OSError):
            continue
        given = _seconds_to_movement([event for event in events if "origin" not in event.fields])
        if len(given) >= _LEAST_SHARE * wanted:
            return tuple(given[:wanted]), donor.held.id
    random = np.random.default_rng()
    period_s = sum(float(np.max(cue.seconds)) for cue in trials.cues if cue.phase == "imagery")
    later_s = random.uniform(period_s / 2, period_s, wanted)
    seconds = np.where(random.random(wanted) < _STAND_IN_AT_ONCE, 1e-3, later_s)
    return tuple(np.where(random.random(wanted) < _STAND_IN_SHARE, seconds, 0).tolist()), None


def _seconds_to_movement(events: list[Event]) -> list[float]:
    seconds, start_s = [], 0.0
    for event in events:
        fields = event.fields
        if event.name == "imagery":
            start_s = event.onset_s
        elif event.name == "decision" and fields["period"] == "imagery" and fields["trusted"]:
            seconds.append(event.onset_s - start_s if fields["correct"] else 0.0)
    return seconds


def stand_in(protocol: Protocol, n_ticks: int, random: np.random.Generator) -> tuple[float, ...]:
    """The feedback that 1/f noise would earn, which moves at the pace of real feedback."""
    from scipy.fft import next_fast_len

    from bci_rt.dsp.background import usual_density
    from bci_rt.dsp.filters import CausalFilter
    from bci_rt.engine.activities.neurofeedback import Threshold, feedback_at
    from bci_rt.engine.signal.measures import Measure

    rate_hz = max(3 * protocol.filter.band[1], 4 / protocol.tick)
    deciding = {name: s for name, s in protocol.all_signals.items() if s.role != "record"}
    ends = np.rint(np.arange(n_ticks) * protocol.tick * rate_hz).astype(int)
    distances = np.full(n_ticks, np.inf)
    for name, signal in deciding.items():
        if signal.plugin:
            signal = signal.placebo(signal.band or protocol.filter.band, protocol.filter.band)
        measure = Measure(name, signal, protocol, rate_hz, signal.electrodes)
        n = measure.length
        length = next_fast_len(int(ends[-1]) + n)
        white = np.fft.rfft(random.standard_normal((len(measure.rows), length)))
        slope = np.sqrt(usual_density(np.fft.rfftfreq(length, 1 / rate_hz).astype(float)))
        noise = CausalFilter(measure.sos)(np.fft.irfft(white * slope, length))
        values = measure.of_windows([noise[:, end : end + n] for end in ends])
        threshold = Threshold(name, signal)
        threshold.calibrate(values, None)
        distances = np.minimum(distances, list(map(threshold.distance, values)))
    return tuple(map(feedback_at, distances.tolist()))
