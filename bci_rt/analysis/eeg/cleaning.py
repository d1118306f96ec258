"""The one cleaning stage: artifacts, filters, reference, amplitude limit and source projection."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from bci_rt.analysis.eeg.artifacts import remove_artifacts
from bci_rt.analysis.eeg.filters import band_pass, notch_mains, zero_phase
from bci_rt.analysis.eeg.ica import FEWEST_CHANNELS
from bci_rt.analysis.eeg.log import Log
from bci_rt.analysis.eeg.muscle import LOWEST_RATE_HZ, find_muscle
from bci_rt.analysis.eeg.reference import set_reference, takes_average
from bci_rt.analysis.eeg.signal import Preparation, Signal, load_signal, true_stretches
from bci_rt.core.arrays import AnyArray
from bci_rt.core.errors import InputError
from bci_rt.core.marks import BadStretch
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


def clean(
    recording: Recording, preparation: Preparation, low_hz: float, muscle_room: float = 1.0
) -> Signal:
    """The unfiltered signal less its marks and artifacts, for an analysis from ``low_hz`` up.

    What cannot be subtracted is noted in the signal's masks.
    """
    signal = _without_blinks(recording, preparation, low_hz)
    if not preparation.keep_artifacts:
        _note_distrust(signal, recording)
        averaged = takes_average(signal, preparation) and len(signal.labels) > 1
        signal.muscle = find_muscle(signal, averaged, muscle_room)
        if signal.muscle is None:
            signal.log.steps.append(
                _("Muscle cannot be found at a rate under {rate_hz} Hz.", rate_hz=LOWEST_RATE_HZ)
            )
    return signal


def cleaned_recording(
    recording: Recording, preparation: Preparation, muscle_room: float
) -> tuple[Recording, Log]:
    """`clean` for work that reads a recording itself. What is left out becomes bad stretches."""
    signal = clean(recording, preparation, np.inf, muscle_room)
    rows = [recording.eeg_rows()[label] for label in signal.labels]
    scales = np.array([[recording.columns[row].uv_per_count] for row in rows])
    bad, rate_hz = ~signal.usable(), signal.rate_hz
    for mask in (signal.distrusted, signal.blinking, signal.muscle):
        bad |= False if mask is None else mask

    def read(start: int, stop: int) -> AnyArray:
        values = recording.read(start, stop).astype(np.float64)
        values[rows] = signal.data_uv[:, start:stop] / scales
        return values

    stretches = [
        BadStretch(onset=a / rate_hz, duration=(b - a) / rate_hz) for a, b in true_stretches(bad)
    ]
    unused = tuple(
        label for label in recording.eeg_rows() if label not in [*signal.labels, signal.reference]
    )
    marks = {"bad_stretches": tuple(stretches), "bad_channels": unused, "components": ()}
    signal.log.steps.append(
        _(
            "{lost:.3g} s of {duration_s:.4g} s are left out as muscle, distrusted or unusable.",
            lost=bad.sum() / rate_hz,
            duration_s=recording.duration_s,
        )
    )
    return replace(recording, read=read, marks=recording.marks.model_copy(update=marks)), signal.log


def _without_blinks(recording: Recording, preparation: Preparation, low_hz: float) -> Signal:
    signal = load_signal(recording, preparation)
    cap = _whole_cap(signal, recording, preparation)
    if cap is None:
        remove_artifacts(signal, recording, preparation, low_hz)
        return signal
    looks = preparation.ica and preparation.removal is not None
    known = len(cap.log.steps), len(cap.log.warnings)
    remove_artifacts(cap, recording, replace(preparation, ica=looks), low_hz)
    if not cap.log.cleaning.change:
        # The other channels' flat or missing stretches need not cost the chosen ones anything.
        signal.log.cleaning = cap.log.cleaning
        signal.log.steps += cap.log.steps[known[0] :]
        signal.log.warnings += cap.log.warnings[known[1] :]
        return signal
    cap.log.steps.append(_("Artifacts are sought on the whole cap, before channels are chosen."))
    rows = [cap.labels.index(label) for label in signal.labels]
    return replace(cap, labels=signal.labels, data_uv=cap.data_uv[rows])


def _note_distrust(signal: Signal, recording: Recording) -> None:
    """What the session refused, but for blinks that are gone and electrodes that are not used."""
    cleaning = signal.log.cleaning
    distrusted, blinking = np.zeros((2, signal.data_uv.shape[1]), dtype=bool)
    for stretch in recording.distrusted:
        if not stretch.electrodes or set(stretch.electrodes) & set(signal.labels):
            mask = blinking if stretch.blink else distrusted
            mask[signal.samples(stretch.start_s) : signal.samples(stretch.stop_s)] = True
    blinks_gone = cleaning.subtracted or cleaning.removed or recording.marks.components
    signal.distrusted, signal.blinking = distrusted, None if blinks_gone else blinking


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
    # Single precision is far finer than any limit, and twice as fast.
    kernel = kernel.astype(np.float32)
    large = np.zeros(signal.data_uv.shape[1], dtype=bool)
    for start, stop in signal.runs:
        for channel in signal.data_uv:
            judged = zero_phase(channel[start:stop].astype(np.float32), kernel)
            large[start:stop] |= np.abs(judged) > preparation.limit_uv
    signal.too_large, signal.limit_uv = large, preparation.limit_uv
