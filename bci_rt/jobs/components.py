"""A recording's independent components, each with what a reviewer needs to accept or reject it."""

import io
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bci_rt.core.errors import InputError
from bci_rt.core.marks import Component
from bci_rt.core.messages import _, capital, joined, show
from bci_rt.core.recording import SourceOptions
from bci_rt.core.terms import term
from bci_rt.jobs import Progress, unwatched
from bci_rt.storage.inputs import open_input

if TYPE_CHECKING:
    from bci_rt.analysis.eeg.log import Components

_TOP_HZ = 45


@dataclass(frozen=True)
class ComponentOptions:
    path: Path
    source: SourceOptions
    dpi: float = 96


class Shown(NamedTuple):
    component: Component
    variance_percent: float
    #: What it looks like, and what would be lost with it.
    remark: str
    #: A PNG of its map and its spectrum.
    picture: bytes


def show_components(options: ComponentOptions, progress: Progress = unwatched) -> list[Shown]:
    """Bad channels and stretches are left out, and components marked earlier are found again."""
    from bci_rt.analysis.eeg.blinks import find_blinks
    from bci_rt.analysis.eeg.ica import find_components
    from bci_rt.analysis.eeg.signal import Preparation, load_signal
    from bci_rt.analysis.eeg.suggestions import judge_components

    recording = open_input(options.path, options.source)
    recording = replace(recording, marks=recording.marks.model_copy(update={"components": ()}))
    signal = load_signal(recording, Preparation())
    if not (fit := find_components(signal, Preparation())):
        raise InputError(signal.log.steps[-1], _("Mark bad stretches and channels instead."))
    found, shown = judge_components(fit, signal, recording, find_blinks(signal)), []
    for number, (weights, pattern) in enumerate(zip(found.unmixing, found.patterns.T, strict=True)):
        verdict, alpha = found.verdicts.get(number), found.alpha_percent[number]
        kind = capital(term(verdict.kind)) if verdict and verdict.kind else ""
        remarks = [kind, verdict.evidence if verdict else ""]
        if alpha >= 10:
            remarks.append(_("holds {share:.0f}% of the alpha rhythm", share=alpha))
        component = Component(
            channels=tuple(found.labels),
            filter=tuple(weights),
            pattern=tuple(pattern / (weights @ pattern)),
            note=verdict.kind if verdict else "",
        )
        percent, remark = float(found.variance_percent[number]), joined(remarks, "; ")
        shown.append(Shown(component, percent, show(remark), _picture(found, number, options.dpi)))
        progress(number + 1, len(found.unmixing))
    return shown


def _picture(found: "Components", number: int, dpi: float) -> bytes:
    from matplotlib.figure import Figure
    from scipy.signal import welch

    from bci_rt.reports.analyses.drawing import colour_scale, largest, scalp_map

    figure, image = Figure((2.5, 1.1)), io.BytesIO()
    limit = largest(pattern := found.maps[:, number])
    head, spectrum = figure.add_axes((0, 0, 0.44, 1)), figure.add_axes((0.48, 0.2, 0.48, 0.75))
    scalp_map(head, found.labels, pattern, colour_scale(-limit, limit, "RdBu_r"))
    source = found.excerpt[number]
    hz, power = welch(source, found.rate_hz, nperseg=min(len(source), round(2 * found.rate_hz)))
    band = (hz >= 1) & (hz <= _TOP_HZ)
    spectrum.axvspan(8, 13, color="0.92", lw=0)
    spectrum.plot(hz[band], 10 * np.log10(power[band] / power[band].max() + 1e-12), lw=1)
    spectrum.set(xlim=(0, _TOP_HZ), ylim=(-40, 2), yticks=[])
    spectrum.set_xticks([10, 20, 40], ["10", "20", "40 Hz"], fontsize=7)
    spectrum.spines[["top", "right"]].set_visible(False)
    figure.savefig(image, format="png", dpi=dpi)
    return image.getvalue()
