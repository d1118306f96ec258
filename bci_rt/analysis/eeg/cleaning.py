"""Reference, filters and source projection: the steps that every analysis starts from."""

import numpy as np

from bci_rt.analysis.eeg.signal import Preparation, Signal, Stretch, load_signal
from bci_rt.core.arrays import FloatArray
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, later
from bci_rt.core.montage import canonical, site
from bci_rt.core.recording import Recording
from bci_rt.core.remedies import Option

#: With fewer electrodes, a common average mostly copies each channel into the others.
FEWEST_FOR_AVERAGE = 8
#: A Hamming filter's transition width, in Hz, times its length in seconds.
_HAMMING_WIDTH = 3.3
_NOTCH_S = 4.0
_NOTCH_HALF_WIDTH_HZ = 0.2
_LINE_RATIO = 3
_NOISY_RATIO = 6


def prepare(
    recording: Recording, preparation: Preparation, low_hz: float, high_hz: float
) -> Signal:
    """The referenced, band-passed signal, of electrodes or of cortical regions."""
    signal = load_signal(recording, preparation)
    if preparation.filtered:
        notch_mains(signal, preparation.mains_hz, high_hz)
        band_pass(signal, low_hz, high_hz)
    else:
        signal.log.steps.append(_("No filter."))
    set_reference(signal, preparation)
    project_if_asked(signal, preparation)
    return signal


def project_if_asked(signal: Signal, preparation: Preparation) -> None:
    """With ``regions``, replace the electrodes by the 68 cortical regions."""
    if preparation.regions:
        from bci_rt.analysis.regions.inverse import project_to_regions

        project_to_regions(signal, preparation.freesurfer)


def set_reference(signal: Signal, preparation: Preparation) -> None:
    """Subtract the common average if that is asked for or, on "auto", if there is a real cap."""
    restored = preparation.reference_channel and canonical(preparation.reference_channel)
    on_cap = sum(site(label) is not None for label in signal.labels) >= FEWEST_FOR_AVERAGE
    if preparation.reference == "none":
        signal.log.steps.append(_("Reference as recorded."))
        return
    if preparation.reference == "auto" and not (on_cap or restored):
        signal.log.steps.append(
            _(
                "Reference as recorded: fewer than {fewest_for_average} channels have 10-05 names "
                "({reference} average subtracts their mean anyway).",
                fewest_for_average=FEWEST_FOR_AVERAGE,
                reference=Option("reference"),
            )
        )
        return
    if restored in signal.labels:
        raise InputError(
            _(
                '"{name}" has a signal on {restored}, so that was not its reference.',
                name=signal.name,
                restored=restored,
            ),
            _(
                "Correct or remove {reference_channel}.",
                reference_channel=Option("reference-channel"),
            ),
        )
    _warn_of_noisy_channels(signal)
    if restored:
        signal.data_uv = np.vstack([signal.data_uv, np.zeros_like(signal.data_uv[:1])])
        signal.labels.append(restored)
    signal.need_pairs()
    before_uv = np.ptp(signal.data_uv)
    signal.data_uv -= signal.data_uv.mean(axis=0)
    if np.ptp(signal.data_uv) <= 1e-9 * before_uv:
        raise InputError(
            _(
                'All channels of "{name}" are the same, so the common average leaves nothing.',
                name=signal.name,
            ),
            _("Check the recording, or use {reference} none.", reference=Option("reference")),
        )
    step = _("Common average reference of {count} channels", count=len(signal.labels))
    signal.log.steps.append(
        _("{step}, which restores {restored}.", step=step, restored=restored)
        if restored
        else _("{step}.", step=step)
    )


def band_pass(signal: Signal, low_hz: float, high_hz: float, seconds: float | None = None) -> None:
    """Filter in place with `band_kernel`."""
    kernel = band_kernel(low_hz, high_hz, signal.rate_hz, seconds)
    _apply(signal, kernel)
    shape = _("{low_hz:g}–{high_hz:g} Hz band-pass", low_hz=low_hz, high_hz=high_hz)
    if high_hz >= signal.rate_hz / 2:
        shape = _(
            "{low_hz:g} Hz high-pass (the signal ends at {rate_hz:g} Hz)",
            low_hz=low_hz,
            rate_hz=signal.rate_hz / 2,
        )
    signal.log.steps.append(
        _("{shape}: zero-phase Hamming FIR of order {size}.", shape=shape, size=kernel.size - 1)
    )


def band_kernel(
    low_hz: float, high_hz: float, rate_hz: float, seconds: float | None = None
) -> FloatArray:
    """A Hamming FIR that halves the amplitude at the edges, over 2 Hz or less by default."""
    from scipy.signal import firwin

    edges = [edge for edge in (low_hz, high_hz) if 0 < edge < rate_hz / 2]
    if not edges:
        return np.ones(1)
    seconds = seconds or _HAMMING_WIDTH / min(2.0, edges[0], high_hz - low_hz)
    return firwin(_odd(min(seconds, 60) * rate_hz), edges, pass_zero=not low_hz, fs=rate_hz)


def zero_phase(samples: FloatArray, kernel: FloatArray) -> FloatArray:
    """Filter one channel's run with a symmetric kernel, mirroring the run at its ends."""
    from scipy.signal import oaconvolve

    return oaconvolve(np.pad(samples, kernel.size // 2, mode="reflect"), kernel, mode="valid")


def notch_mains(signal: Signal, mains_hz: float | None, high_hz: float) -> None:
    """Remove the mains line, unless a band-pass that ends at ``high_hz`` is going to."""
    from scipy.signal import firwin

    # A filter whose cut-offs were the stop band's own edges would let a fifth of the line through.
    reach_hz = _NOTCH_HALF_WIDTH_HZ + _HAMMING_WIDTH / _NOTCH_S / 2
    for line_hz in (50.0, 60.0) if mains_hz is None else (mains_hz,):
        if not reach_hz < line_hz < min(high_hz + 2, signal.rate_hz / 2 - reach_hz):
            continue
        if mains_hz is None and not _has_line(signal, line_hz):
            continue
        edges = [line_hz - reach_hz, line_hz + reach_hz]
        _apply(signal, firwin(_odd(_NOTCH_S * signal.rate_hz), edges, fs=signal.rate_hz))
        step = (
            later(
                "Mains notch at {line_hz:g} ± {half_width_hz} Hz, where the spectrum shows a line."
            )
            if mains_hz is None
            else later("Mains notch at {line_hz:g} ± {half_width_hz} Hz.")
        )
        signal.log.steps.append(_(step, line_hz=line_hz, half_width_hz=_NOTCH_HALF_WIDTH_HZ))


def _apply(signal: Signal, kernel: FloatArray) -> None:
    for start, stop in signal.runs:
        for channel in signal.data_uv:
            channel[start:stop] = zero_phase(channel[start:stop], kernel)


def _odd(samples: float) -> int:
    return 2 * max(1, round(samples / 2)) + 1


def _longest_minute(signal: Signal) -> Stretch:
    start, stop = max(signal.runs, key=lambda run: run[1] - run[0])
    return start, min(stop, start + signal.samples(60))


def _has_line(signal: Signal, line_hz: float) -> bool:
    from scipy.signal import welch

    data_uv = signal.data_uv[:, slice(*_longest_minute(signal))]
    if data_uv.shape[1] < signal.samples(2):
        return False
    frequencies, power = welch(data_uv, signal.rate_hz, nperseg=signal.samples(2))
    distance = np.abs(frequencies - line_hz)
    around = np.median(power[:, (distance > 1.2) & (distance < 5)], axis=1)
    return bool((power[:, distance < 0.3].max(axis=1) > _LINE_RATIO * around).any())


def _warn_of_noisy_channels(signal: Signal) -> None:
    spread = np.array([channel.std() for channel in signal.data_uv])
    noisy = np.array(signal.labels)[spread > _NOISY_RATIO * np.median(spread)]
    if noisy.size:
        signal.log.warnings.append(
            _(
                "{noisy}: over {noisy_ratio} times the median channel's amplitude, which the "
                "common average spreads to every channel. Consider {exclude}.",
                noisy=", ".join(noisy),
                noisy_ratio=_NOISY_RATIO,
                exclude=Option("exclude"),
            )
        )
