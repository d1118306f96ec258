"""The common average reference."""

import numpy as np

from bci_rt.analysis.eeg.signal import Preparation, Signal
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.montage import site
from bci_rt.core.remedies import Option

#: With fewer electrodes, a common average mostly copies each channel into the others.
FEWEST_FOR_AVERAGE = 8
_NOISY_RATIO = 6


def takes_average(signal: Signal, preparation: Preparation) -> bool:
    """Whether the common average is asked for or, on "auto", whether there is a real cap."""
    on_cap = sum(site(label) is not None for label in signal.labels) >= FEWEST_FOR_AVERAGE
    return preparation.reference == "average" or (preparation.reference == "auto" and on_cap)


def set_reference(signal: Signal, preparation: Preparation) -> None:
    """Subtract the common average if `takes_average`."""
    restored = signal.reference
    if preparation.reference == "none":
        signal.log.steps.append(_("Reference as recorded."))
        return
    if not takes_average(signal, preparation):
        signal.log.steps.append(
            _(
                "Reference as recorded: fewer than {fewest_for_average} channels have 10-05 names "
                "({reference} average subtracts their mean anyway).",
                fewest_for_average=FEWEST_FOR_AVERAGE,
                reference=Option("reference"),
            )
        )
        return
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
            _("Check the recording, or use {reference} none", reference=Option("reference")),
        )
    step = _("Common average reference of {count} channels", count=len(signal.labels))
    signal.log.steps.append(
        _("{step}, which restores {restored}.", step=step, restored=restored)
        if restored
        else _("{step}.", step=step)
    )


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
