"""The electrode judge's view of a calibration."""

from collections import Counter
from collections.abc import Sequence

from bci_rt.core.messages import _, joined
from bci_rt.core.montage import place
from bci_rt.core.recording import Recording
from bci_rt.decoding.calibration_signal import CalibrationSignal
from bci_rt.quality.advice import advice, not_eeg_warning
from bci_rt.quality.judge import ElectrodeJudge
from bci_rt.quality.survey import partners_of
from bci_rt.training.channels import tick_blocks

#: An electrode that is faulty for this share of a calibration is worth a warning.
_MUCH = 0.2


def survey_calibration(
    recordings: Sequence[Recording], labels: Sequence[str]
) -> tuple[CalibrationSignal | None, list[str]]:
    """How the electrodes usually read, and warnings of any that did not read EEG."""
    places = [place(label) for label in labels]
    partners = partners_of(labels, places)
    judge = ElectrodeJudge(places, partners, recordings[0].rate_hz, "test")
    faults: list[Counter[str]] = [Counter() for label in labels]
    seconds = unrelated = 0
    for recording in recordings:
        judge.restart()
        for block in tick_blocks(recording, labels, 1.0):
            if block.holds_gap:
                judge.restart()
            judge.push(block.samples_uv)
            seconds, unrelated = seconds + 1, unrelated + (not judge.like_eeg)
            for channel, cause in judge.faults.items():
                faults[channel][cause] += 1
    judge.settle()
    causes = {
        label: found.most_common(1)[0][0]
        for label, found in zip(labels, faults, strict=True)
        if found.total() > _MUCH * seconds
    }
    warnings: list[str] = []
    if 2 * unrelated > seconds:
        warnings.append(not_eeg_warning())
    elif causes:
        headline = _("Some electrodes did not read EEG for much of the calibration.")
        warnings.append(joined([headline, advice(causes)], " "))
    return (CalibrationSignal.of(partners, judge.usual) if judge.usual else None), warnings
