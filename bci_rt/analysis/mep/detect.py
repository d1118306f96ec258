"""Finding and measuring the motor evoked potential in each sweep."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bci_rt.analysis.mep import clean
from bci_rt.analysis.mep.extent import response_extent
from bci_rt.analysis.mep.settings import ABSENT_LATENCY_MS, SWEEP_MS, WINDOW_MS, MepSettings
from bci_rt.core.arrays import BoolArray, FloatArray
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import Option
from bci_rt.core.terms import some

_TOP_HZ = 234.0
#: How many times the background's power a response has, at least.
_STANDS_OUT = 9.0


@dataclass(frozen=True)
class Sweeps:
    """EMG around each pulse."""

    name: str
    #: (n_sweeps, n_samples)
    samples_uv: FloatArray
    rate_hz: float
    #: When the pulse comes, from the start of a sweep.
    stimulus_s: float
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Response:
    """One sweep's measures. The defaults are those of an absent response."""

    status: str
    present: bool = False
    kept: bool = False
    amplitude_uv: float = 0.0
    latency_ms: float = ABSENT_LATENCY_MS
    #: Of the rectified response, in µV·ms.
    area: float = 0.0
    window_amplitude_uv: float = 0.0
    window_start_ms: float = np.nan
    end_ms: float = np.nan
    power_ratio: float = np.nan
    background_uv: float = np.nan


@dataclass(frozen=True)
class MepResult:
    """The responses of one recording, with the cleaned sweeps that they were measured on."""

    name: str
    time_ms: FloatArray
    #: NaN where the stimulus artifact is blanked.
    cleaned_uv: FloatArray
    responses: tuple[Response, ...]
    mains_hz: float
    notes: tuple[str, ...]

    def summary(self) -> dict[str, float]:
        """Means over the kept sweeps or, with none, the values of an absent response."""
        kept = [r for r in self.responses if r.kept] or [Response("absent")]
        names = ("amplitude_uv", "latency_ms", "area", "window_amplitude_uv")
        return {name: float(np.mean([getattr(r, name) for r in kept])) for name in names}


def measure_sweeps(sweeps: Sweeps, settings: MepSettings) -> MepResult:
    """Clean and measure every sweep, and keep the clearest responses."""
    time_ms, samples_uv = _around_pulse(sweeps, settings)
    quiet = clean.quiet_samples(time_ms, settings.search_ms[1])
    usable = np.array([np.isfinite(sweep).all() and np.ptp(sweep) > 0 for sweep in samples_uv])
    if not usable.any():
        raise InputError(
            _('Every sweep of "{name}" is flat or has missing samples.', name=sweeps.name),
            _("Check that it is the right file, variable or channel."),
        )
    cleaned_uv = np.full_like(samples_uv, np.nan)
    terms, mains_hz = clean.background_terms(samples_uv[usable], time_ms, quiet, settings.mains_hz)
    unknown = Response("no signal", False, False, np.nan, np.nan, np.nan, np.nan)
    responses = [unknown] * len(samples_uv)
    for i in np.flatnonzero(usable):
        cleaned_uv[i], start_ms = clean.clean_sweep(
            samples_uv[i], time_ms, quiet, terms, settings.search_ms[0]
        )
        cleaned_uv[i, (time_ms > -1) & (time_ms < start_ms)] = np.nan
        response = _measure(cleaned_uv[i], time_ms, quiet, start_ms, settings)
        responses[i] = _with_doubts(response, samples_uv[i], time_ms, start_ms)
    responses = _keep_best(responses, settings.keep)
    notes = (*sweeps.notes, *_notes(responses, settings))
    return MepResult(sweeps.name, time_ms, cleaned_uv, tuple(responses), mains_hz, notes)


def _around_pulse(sweeps: Sweeps, settings: MepSettings) -> tuple[FloatArray, FloatArray]:
    samples = np.arange(sweeps.samples_uv.shape[1])
    time_ms = np.round(1000 * (samples / sweeps.rate_hz - sweeps.stimulus_s), 9)
    # With little before the pulse, the background needs one more window at the end.
    needed_ms = settings.search_ms[1] + (2 * WINDOW_MS if time_ms[0] > -15 else WINDOW_MS)
    if time_ms[-1] + 1000 / sweeps.rate_hz < needed_ms:
        raise InputError(
            _(
                'The sweeps of "{name}" last {count:g} s, which leaves too little after a pulse '
                "at {stimulus_s:g} s.",
                name=sweeps.name,
                count=len(samples) / sweeps.rate_hz,
                stimulus_s=sweeps.stimulus_s,
            ),
            _(
                "Check {rate} and {stimulus} (in seconds), or end {search} earlier.",
                rate=Option("rate"),
                stimulus=Option("stimulus"),
                search=Option("search"),
            ),
        )
    near = (time_ms >= SWEEP_MS[0]) & (time_ms <= SWEEP_MS[1])
    return time_ms[near], sweeps.samples_uv[:, near]


def _measure(
    sweep_uv: FloatArray,
    time_ms: FloatArray,
    quiet: BoolArray,
    start_ms: float,
    settings: MepSettings,
) -> Response:
    per_ms = 1 / (time_ms[1] - time_ms[0])
    width = round(WINDOW_MS * per_ms)
    starts = np.unique(np.round(np.arange(0, len(time_ms) - width + 0.5, per_ms)).astype(int))
    power = _low_band_power(sliding_window_view(sweep_uv, width)[starts], 1000 * per_ms)
    searched = (time_ms[starts] >= start_ms) & (
        time_ms[starts + width - 1] <= settings.search_ms[1]
    )
    best = np.argmax(np.where(searched, power, -1))
    window = slice(starts[best], starts[best] + width)
    in_quiet = sliding_window_view(quiet, width)[starts].all(axis=1)
    background = np.mean(power[in_quiet]) if in_quiet.any() else np.nanmin(power)
    absent = Response(
        "absent",
        window_start_ms=time_ms[window.start],
        power_ratio=power[best] / max(np.nanmedian(power), 1e-12),
        background_uv=sweep_uv[quiet].std(),
    )
    if power[best] <= _STANDS_OUT * background:
        later = sweep_uv[~quiet & (time_ms > settings.search_ms[1])]
        if later.size and np.ptp(later) > max(settings.threshold_uv, 12 * absent.background_uv):
            return replace(absent, status="late")
        hidden = np.ptp(sweep_uv[window]) > settings.threshold_uv
        return replace(absent, status="noisy") if hidden else absent
    whole = response_extent(sweep_uv, time_ms, quiet, start_ms, window)
    if np.ptp(sweep_uv[whole]) <= settings.threshold_uv:
        return absent
    return replace(
        absent,
        status="ok",
        present=True,
        amplitude_uv=np.ptp(sweep_uv[whole]),
        latency_ms=time_ms[whole.start],
        end_ms=time_ms[whole.stop - 1],
        area=float(np.trapezoid(np.abs(sweep_uv[whole]), time_ms[whole])),
        window_amplitude_uv=np.ptp(sweep_uv[window]),
    )


def _low_band_power(windows_uv: FloatArray, rate_hz: float) -> FloatArray:
    n_points = 4 * windows_uv.shape[1]
    low = np.fft.rfftfreq(n_points, 1 / rate_hz) <= _TOP_HZ
    return (np.abs(np.fft.rfft(windows_uv, n_points)[:, low]) ** 2).sum(axis=1)


def _with_doubts(
    response: Response, raw_uv: FloatArray, time_ms: FloatArray, start_ms: float
) -> Response:
    if not response.present:
        return response
    if response.latency_ms < start_ms + 1:
        return replace(response, status="early")
    during = raw_uv[(time_ms >= response.latency_ms) & (time_ms <= response.end_ms)]
    at_rail = max(np.sum(during == during.max()), np.sum(during == during.min()))
    # Coarse quantisation also repeats the peak value, but only in small responses.
    railed = at_rail > max(3, 1.5 / (time_ms[1] - time_ms[0])) and response.amplitude_uv > 500
    return replace(response, status="clipped") if railed else response


def _keep_best(responses: list[Response], keep: int) -> list[Response]:
    present = [i for i, response in enumerate(responses) if response.present]
    best = set(sorted(present, key=lambda i: -responses[i].power_ratio)[:keep])
    return [replace(response, kept=i in best) for i, response in enumerate(responses)]


def _notes(responses: list[Response], settings: MepSettings) -> list[str]:
    doubts = {
        "no signal": _("flat or with missing samples, and not measured"),
        "noisy": _("too noisy to tell a response from the background, and counted as absent"),
        "late": _(
            "active only after the search, so counted as absent; check {stimulus}, {search}",
            stimulus=Option("stimulus"),
            search=Option("search"),
        ),
        "clipped": _("clipped by the amplifier, so the amplitude is too low"),
        "early": _(
            "active from the start of the search; check {stimulus}, or start {search} later",
            stimulus=Option("stimulus"),
            search=Option("search"),
        ),
    }
    notes = []
    for status, doubt in doubts.items():
        found = [str(i) for i, response in enumerate(responses) if response.status == status]
        if found:
            notes.append(
                _(
                    "{count} of {total} sweeps ({listed}): {doubt}.",
                    count=len(found),
                    total=len(responses),
                    listed=some(found),
                    doubt=doubt,
                )
            )
    present = sum(response.present for response in responses)
    if not present:
        notes.append(
            _(
                "No sweep has a response over {threshold_uv:g} µV. By the absent-MEP rule, "
                "amplitude and area are 0 and latency is {absent_latency_ms:g} ms.",
                threshold_uv=settings.threshold_uv,
                absent_latency_ms=ABSENT_LATENCY_MS,
            )
        )
    elif present < settings.keep:
        notes.append(
            _("Only {present} sweeps have a response, so the means are of those.", present=present)
        )
    return notes
