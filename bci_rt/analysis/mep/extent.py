"""Where a response begins and ends."""

import numpy as np

from bci_rt.core.arrays import BoolArray, FloatArray

#: The large phases of a polyphasic response lie no farther apart than this.
_PHASE_GAP_MS = 10.0
#: Its small phases cross the baseline, but do not stay there this long.
_PAUSE_MS = 3.0
_RISE_MS = 2.0


def response_extent(
    sweep_uv: FloatArray, time_ms: FloatArray, quiet: BoolArray, start_ms: float, window: slice
) -> slice:
    """The whole response: outward from its peak until the signal rests.

    Levels are set against the sweep's own noise and peak, so gain and polarity do not matter.

    Parameters
    ----------
    sweep_uv, time_ms, quiet : (n_samples,)
        The cleaned sweep, the time from the pulse, and which samples are background.
    start_ms
        The earliest that a response can begin.
    window
        The samples among which the peak is sought.

    Returns
    -------
    The response's samples.
    """
    per_ms = 1 / (time_ms[1] - time_ms[0])
    taps = 2 * round(per_ms / 2) + 1
    smooth = np.convolve(np.nan_to_num(sweep_uv), np.ones(taps) / taps, "same")
    possible = (time_ms >= start_ms) & ~quiet
    size, noise_uv = np.abs(smooth) * possible, smooth[quiet].std()
    peak = window.start + int(np.argmax(size[window]))
    level_uv = max(3.5 * noise_uv, 0.04 * size[peak])
    core = _grown(
        slice(peak, peak + 1), size > max(level_uv, size[peak] / 4), _PHASE_GAP_MS * per_ms
    )
    whole = _grown(core, size > level_uv, _PAUSE_MS * per_ms + 1)

    # A slow shift of the baseline is no onset: the signal must also be moving.
    rise = round(_RISE_MS * per_ms)
    earlier = np.maximum(np.arange(len(smooth)) - rise, np.argmax(possible))
    moving = possible & (np.abs(smooth - smooth[earlier]) > level_uv / 2)
    first = max(whole.start, _grown(core, moving, _PAUSE_MS * per_ms + 1).start)

    # The level is crossed some way up the first slope; follow that slope down to its foot.
    foot_uv = max(2 * noise_uv, 0.01 * size[peak])
    for _ in range(rise):
        steep = size[first] - size[first - 1] > foot_uv / per_ms
        if steep and size[first - 1] > foot_uv and smooth[first - 1] * smooth[first] > 0:
            first -= 1
    return slice(first, whole.stop)


def _grown(span: slice, active: BoolArray, gap: float) -> slice:
    """``span`` and every active sample that is chained to it by steps of ``gap`` or less."""
    where = np.union1d(np.flatnonzero(active), np.arange(span.start, span.stop))
    chains = np.split(where, np.flatnonzero(np.diff(where) > gap) + 1)
    return next(slice(c[0], c[-1] + 1) for c in chains if c[0] <= span.start <= c[-1])
