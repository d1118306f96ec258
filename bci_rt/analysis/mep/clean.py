"""Taking offset, mains and the stimulus artifact out of EMG sweeps.

Each is fitted where no response can be and then subtracted. A notch filter would ring on the
artifact and on the response, whose spectrum covers the mains frequency, and so move the onset.
"""

import numpy as np

from bci_rt.core.arrays import BoolArray, FloatArray

_RESPONSE_END_MS = 100.0
_BEFORE_PULSE_MS = 3.0
_LEAST_QUIET_MS = 40.0
_MAINS_WANDER_HZ = np.linspace(-0.5, 0.5, 21)
#: Fitting noise would add error, so terms must cut the background's variance to this share.
_WORTH_FITTING = 0.6
_DECAY_FIT_MS = 6.0
_LONGEST_BLANK_MS = 8
_DECAY_TIMES_MS = (0.3, 100.0)


def quiet_samples(time_ms: FloatArray, search_end_ms: float) -> BoolArray:
    """The samples that show the background: before the pulse, and after any response.

    Parameters
    ----------
    time_ms : (n_samples,)
        From the pulse.
    search_end_ms
        Where the search for a response ends.

    Returns
    -------
    (n_samples,), true where the sweep is background.
    """
    before = time_ms < -_BEFORE_PULSE_MS
    lacking_ms = _LEAST_QUIET_MS - before.sum() * (time_ms[1] - time_ms[0])
    start_ms = max(_RESPONSE_END_MS, search_end_ms + 50)
    if lacking_ms > 0:
        # A short sweep lends its end, but stays clear of the response wherever it can.
        start_ms = max(min(start_ms, time_ms[-1] - lacking_ms), search_end_ms + 25)
    if lacking_ms > _LEAST_QUIET_MS - 10:
        start_ms = min(start_ms, time_ms[-1] - 10)
    return before | (time_ms > start_ms)


def background_terms(
    sweeps_uv: FloatArray, time_ms: FloatArray, quiet: BoolArray, mains_hz: float | None
) -> tuple[FloatArray, float]:
    """Regressors for the offset, the drift and the mains.

    Parameters
    ----------
    sweeps_uv : (n_sweeps, n_samples)
    time_ms, quiet : (n_samples,)
        The time from the pulse, and the result of `quiet_samples`.
    mains_hz
        None tries 50 and 60 Hz, and 0 leaves the mains in.

    Returns
    -------
    The regressors, (n_samples, n_terms), and the mains frequency in Hz, or 0 if none is removed.
    """

    def left_over(hum: tuple[float, int]) -> float:
        terms = _terms(time_ms, quiet, *hum)[quiet]
        return float(np.median(_residual(terms, sweeps_uv[:, quiet].T).var(axis=0)))

    best = (0.0, 0)
    # Less than one cycle cannot tell mains from an offset.
    if mains_hz != 0 and quiet.sum() * (time_ms[1] - time_ms[0]) >= 20:
        nominal = (50.0, 60.0) if mains_hz is None else (mains_hz,)
        for harmonics in (1, 3, 5):
            tried = [(hz + wander, harmonics) for hz in nominal for wander in _MAINS_WANDER_HZ]
            hum = min(tried, key=left_over)
            if left_over(hum) < _WORTH_FITTING ** ((harmonics - best[1] + 1) // 2) * left_over(
                best
            ):
                best = hum
    return _terms(time_ms, quiet, *best), float(best[0])


def clean_sweep(
    sweep_uv: FloatArray, time_ms: FloatArray, quiet: BoolArray, terms: FloatArray, start_ms: float
) -> tuple[FloatArray, float]:
    """Subtract the background and the stimulus artifact from one sweep.

    Parameters
    ----------
    sweep_uv, time_ms, quiet : (n_samples,)
        The sweep, the time from the pulse, and the result of `quiet_samples`.
    terms : (n_samples, n_terms)
        From `background_terms`.
    start_ms
        Where the search starts. An amplifier still ringing or saturated then is given longer.

    Returns
    -------
    The cleaned sweep, (n_samples,) in µV, and the time in ms from which it can be trusted.
    """
    plain = sweep_uv - terms @ np.linalg.lstsq(terms[quiet], sweep_uv[quiet])[0]
    attempts = []
    for begin_ms in start_ms + np.arange(_LONGEST_BLANK_MS + 1):
        early = (time_ms >= begin_ms) & (time_ms < begin_ms + _DECAY_FIT_MS)
        cleaned = _without_decay(plain, time_ms - begin_ms, early | quiet, terms)
        noise_uv, misfit_uv = _rms(cleaned[quiet]), _rms(cleaned[early])
        if _rms(plain[early & (time_ms < begin_ms + _DECAY_FIT_MS / 2)]) <= 2.5 * noise_uv:
            return plain, begin_ms
        if misfit_uv <= 1.5 * noise_uv:
            return cleaned, begin_ms
        attempts.append((misfit_uv, begin_ms, cleaned))
    _, begin_ms, cleaned = min(attempts, key=lambda attempt: attempt[0])
    return cleaned, begin_ms


def _terms(time_ms: FloatArray, quiet: BoolArray, mains_hz: float, harmonics: int) -> FloatArray:
    terms = [np.ones_like(time_ms)]
    step_ms = time_ms[1] - time_ms[0]
    if min(np.sum(quiet & (time_ms < 0)), np.sum(quiet & (time_ms > 0))) * step_ms >= 10:
        # Drift is only interpolated: extrapolating a slope would add more than it removes.
        terms.append(time_ms / 100)
    for harmonic in range(1, harmonics + 1):
        phase = 2 * np.pi * harmonic * mains_hz * time_ms / 1000
        terms += [np.sin(phase), np.cos(phase)]
    return np.column_stack(terms)


def _without_decay(
    sweep_uv: FloatArray, since_ms: FloatArray, fitted: BoolArray, terms: FloatArray
) -> FloatArray:
    """Subtract the best exponential together with ``terms``, which a slow one would bias."""
    low_ms, high_ms = _DECAY_TIMES_MS
    for _ in range(3):
        tried_ms = np.geomspace(low_ms, high_ms, 25)
        shapes = _residual(terms[fitted], _exponential(since_ms[fitted, None], tried_ms))
        best = int(np.argmax((sweep_uv[fitted] @ shapes) ** 2 / (shapes**2).sum(axis=0)))
        low_ms, high_ms = tried_ms[max(best - 1, 0)], tried_ms[min(best + 1, len(tried_ms) - 1)]
    both = np.column_stack([terms, _exponential(since_ms, tried_ms[best])])
    return sweep_uv - both @ np.linalg.lstsq(both[fitted], sweep_uv[fitted])[0]


def _exponential(since_ms: FloatArray, decay_ms: FloatArray) -> FloatArray:
    return np.exp(-np.maximum(since_ms, 0) / decay_ms) * (since_ms >= 0)


def _residual(terms: FloatArray, columns: FloatArray) -> FloatArray:
    return columns - terms @ (np.linalg.pinv(terms) @ columns)


def _rms(values: FloatArray) -> float:
    return float(np.sqrt(np.mean(values**2)))
