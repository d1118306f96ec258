"""The one cleaning stage: artifacts, filters, reference, amplitude limit and source projection."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from bci_rt.analysis.eeg.artifacts import remove_artifacts
from bci_rt.analysis.eeg.filters import band_pass, notch_mains, zero_phase
from bci_rt.analysis.eeg.ica import FEWEST_CHANNELS
from bci_rt.analysis.eeg.reference import set_reference
from bci_rt.analysis.eeg.signal import Preparation, Signal, load_signal
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.montage import canonical
from bci_rt.core.recording import Recording
from bci_rt.core.remedies import Option

#: What the limit judges. It skips alpha, which with closed eyes can exceed any artifact limit.
_SKIPPED_HZ, _UNFILTERED_HZ = (7.5, 13.5), (1.0, 40.0)
_LOWEST_JUDGED_RATE_HZ = 32


def prepare(
    recording: Recording, preparation: Preparation, low_hz: float, high_hz: float
) -> Signal:
    """The cleaned, referenced, band-passed signal, of electrodes or of cortical regions."""
    signal = clean(recording, preparation, low_hz)
    if preparation.filtered:
        notch_mains(signal, preparation.mains_hz, high_hz)
        band_pass(signal, low_hz, high_hz)
    else:
        signal.log.steps.append(_("No filter."))
    finish(signal, preparation)
    return signal


def clean(recording: Recording, preparation: Preparation, low_hz: float) -> Signal:
    """The unfiltered signal less its marks and artifacts, for an analysis from ``low_hz`` up."""
    signal = load_signal(recording, preparation)
    cap = _whole_cap(signal, recording, preparation)
    if cap is None:
        remove_artifacts(signal, recording, preparation, low_hz)
        return signal
    looks, known = preparation.ica and preparation.removal is not None, len(cap.log.warnings)
    remove_artifacts(cap, recording, replace(preparation, ica=looks), low_hz)
    if preparation.removal is None:
        signal.log.warnings += cap.log.warnings[known:]
        return signal
    cap.log.steps.append(_("Artifacts are sought on the whole cap, before channels are chosen."))
    rows = [cap.labels.index(label) for label in signal.labels]
    return replace(cap, labels=signal.labels, data_uv=cap.data_uv[rows])


def _whole_cap(signal: Signal, recording: Recording, preparation: Preparation) -> Signal | None:
    """All the electrodes, if too few were chosen to find blinks and components with."""
    if preparation.channels and len(signal.labels) < FEWEST_CHANNELS:
        with suppress(InputError):
            cap = load_signal(recording, replace(preparation, channels=()))
            return cap if set(cap.labels) > set(signal.labels) else None
    return None


def finish(signal: Signal, preparation: Preparation) -> None:
    """After any filters: the reference, the amplitude limit and, if asked, the cortical regions."""
    set_reference(signal, preparation)
    wanted = not preparation.channels or signal.reference in map(canonical, preparation.channels)
    if wanted and signal.reference and signal.reference not in signal.labels:
        signal.log.warnings.append(
            _(
                "Left out, as the reference electrode: {name}. It is zero unless {reference} is "
                "average.",
                name=signal.reference,
                reference=Option("reference"),
            )
        )
    if preparation.limit_uv and signal.rate_hz >= _LOWEST_JUDGED_RATE_HZ:
        _judge_amplitude(signal, preparation)
    if preparation.regions:
        from bci_rt.analysis.regions.inverse import project_to_regions

        project_to_regions(signal, preparation.freesurfer)


def _judge_amplitude(signal: Signal, preparation: Preparation) -> None:
    from scipy.signal import firwin

    edges = [*_SKIPPED_HZ, *(() if preparation.filtered else _UNFILTERED_HZ)]
    edges = sorted(edge for edge in edges if edge < signal.rate_hz / 2)
    taps = 2 * signal.samples(1.65) + 1
    kernel = firwin(taps, edges, pass_zero=preparation.filtered, fs=signal.rate_hz)
    large = np.zeros(signal.data_uv.shape[1], dtype=bool)
    for start, stop in signal.runs:
        for channel in signal.data_uv:
            judged = zero_phase(channel[start:stop], kernel)
            large[start:stop] |= np.abs(judged) > preparation.limit_uv
    signal.too_large, signal.limit_uv = large, preparation.limit_uv
