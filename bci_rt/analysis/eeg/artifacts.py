"""Removing components and blinks as the user chose, and measuring what that changed."""

import numpy as np

from bci_rt.analysis.eeg import ica
from bci_rt.analysis.eeg.blinks import SPAN_S, Blinks, find_blinks, subtract_blinks
from bci_rt.analysis.eeg.log import Change, Cleaning, Log
from bci_rt.analysis.eeg.review import Removal
from bci_rt.analysis.eeg.signal import Preparation, Signal
from bci_rt.analysis.eeg.suggestions import judge_components, posterior_alpha
from bci_rt.core.arrays import FloatArray
from bci_rt.core.messages import _, joined
from bci_rt.core.montage import place
from bci_rt.core.recording import Recording
from bci_rt.core.remedies import Option
from bci_rt.core.terms import term

#: Blinks have little power above this, so an analysis that starts here is not warned of them.
_BLINKS_END_HZ = 8
_MUCH_ALPHA_PERCENT = 10
_FLAG = Option("ica-remove")


def remove_artifacts(
    signal: Signal, recording: Recording, preparation: Preparation, low_hz: float
) -> None:
    """Clean an unfiltered signal in place, and log it."""
    log, asked = signal.log, preparation.removal
    if recording.marks.components:
        log.steps.append(
            _("The components in the marks are removed.")
            if asked is None
            else _("{flag} takes the place of the components in the marks.", flag=_FLAG)
        )
    # Numbers shown for a signal that has lost components would not be those that the flag takes.
    looks = preparation.ica and (asked or not recording.marks.components)
    removal = asked or Removal(blinks=True)
    searched = looks or removal.needs_components
    subtract = removal.takes_blinks(signal.name)
    if not (searched or subtract or low_hz < _BLINKS_END_HZ):
        return
    blinks = find_blinks(signal)
    count = blinks.peaks.size if blinks else 0
    components = None
    if searched and (fit := ica.find_components(signal, preparation)):
        components = judge_components(fit, signal, recording, blinks)
    removed = removal.choose(signal.name, components)
    change = None
    if removed or (subtract and count):
        before = _measures(signal, blinks)
        if components:
            ica.remove_components(signal, components, removed)
        if subtract and blinks:
            subtract_blinks(signal, blinks)
        change = _change(signal, before, _measures(signal, blinks))
    log.cleaning = Cleaning(components, tuple(removed), count, subtract and count > 0, change)
    minds_blinks = low_hz < _BLINKS_END_HZ
    if subtract and not blinks:
        # Two unnamed channels are often no EEG at all, so only a cap's user is warned.
        on_cap = minds_blinks and any(map(place, signal.labels))
        (log.warnings if asked or on_cap else log.steps).append(
            _("Blinks cannot be found without four named electrodes, from front to back.")
        )
    elif subtract:
        log.steps.append(_("{count} blinks are subtracted, one by one.", count=count))
    elif count and minds_blinks and not removed:
        log.warnings.append(
            _(
                "About {count} blinks are left in the signal, where they pass for delta and "
                "theta. The default cleaning subtracts them.",
                count=count,
            )
        )
    _log_outcome(log, unreviewed=not removal.needs_components)


def _log_outcome(log: Log, *, unreviewed: bool) -> None:
    cleaning = log.cleaning
    verdicts = cleaning.components.verdicts if cleaning.components else {}
    if cleaning.components:
        gone = joined((_("component {number}", number=n) for n in cleaning.removed), ", ")
        log.steps.append(_("Removed: {gone}.", gone=gone or _("no component")))
    named = [
        _("component {n} ({kind})", n=n, kind=term(verdict.kind))
        for n, verdict in verdicts.items()
        if verdict.kind and not (verdict.blinks and cleaning.subtracted)
    ]
    if unreviewed and named:
        log.warnings.append(
            _(
                "ICA suggests removing {named}; no component was removed. Review the components in "
                "the report, then use {ica_remove}.",
                named=joined(named, ", "),
                ica_remove=_FLAG,
            )
        )
    if change := cleaning.change:
        percent = change.alpha_lost_percent
        cost = _("Cleaning took {percent:.0f}% of the blink-free posterior alpha.", percent=percent)
        (log.warnings if percent > _MUCH_ALPHA_PERCENT else log.steps).append(cost)


def _measures(signal: Signal, blinks: Blinks | None) -> tuple[FloatArray, ...]:
    """Against the common average: frequencies, mean spectrum, mean blink and posterior alpha."""
    from scipy.signal import welch

    start, stop = signal.excerpt(ica.EXCERPT_S)
    piece = signal.data_uv[:, start:stop] - signal.data_uv[:, start:stop].mean(axis=0)
    frequencies, power = welch(piece, signal.rate_hz, nperseg=min(stop - start, signal.samples(2)))
    mean_blink, calm = np.zeros((len(piece), 0)), np.ones(stop - start, dtype=bool)
    if blinks and blinks.peaks.size:
        mean_blink, calm = blinks.mean_uv(signal), ~blinks.during(signal)[start:stop]
        mean_blink -= mean_blink.mean(axis=0)
    alpha = posterior_alpha(piece, signal.labels, signal.rate_hz)[1][:, calm]
    return frequencies, power.mean(axis=0), mean_blink, (alpha**2).sum()


def _change(
    signal: Signal, before: tuple[FloatArray, ...], after: tuple[FloatArray, ...]
) -> Change:
    spectra, blinks_uv, alpha = (np.array(pair) for pair in zip(before[1:], after[1:], strict=True))
    row = int(np.abs(blinks_uv[0]).max(axis=1, initial=0).argmax())
    times_s = SPAN_S[0] + np.arange(blinks_uv.shape[2]) / signal.rate_hz
    lost = 100 * (1 - alpha[1] / alpha[0]) if alpha[0] else 0.0
    return Change(before[0], spectra, signal.labels[row], times_s, blinks_uv[:, row], lost)
