"""Options that several jobs take."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from bci_rt.core.messages import _
from bci_rt.jobs.options.base import Options, argument, option
from bci_rt.jobs.options.values import Folder, Recordings, Study, Table, Text

if TYPE_CHECKING:
    from bci_rt.core.recording import SourceOptions

Inputs = Annotated[Recordings, argument("Recordings", "Sessions or recordings.")]
StudyFolder = Annotated[Study, argument("Study", "The study's folder.")]
Out = Annotated[Folder, option("Results folder", "Where results.csv and report.html go.", ...)]
ModelFile = Annotated[Path, argument("Model", "A model from bci-rt train.", "MODEL")]


def alpha_option() -> float:
    return option("Significance level", "A test passes below this p.", 0.05, (1e-9, 0.2), rare=True)


def power_option() -> float:
    return option(
        "Wanted power",
        "Give the number of people that this power would need.",
        0.8,
        (0.5, 0.999),
        flag="power",
        metavar="SHARE",
        rare=True,
    )


def approximate_option() -> bool:
    return option(
        "Approximate p-values",
        "Use the rank tests' large-sample p-values in place of exact ones.",
        False,
        rare=True,
    )


class People(Options):
    design: Table | None = option(
        "Table of participants", "Each participant's age, sex, group or other facts."
    )


class Source(Options):
    section = _("Reading the files")
    rate_hz: float | None = option(
        "Sampling rate", "The sampling rate, if the source omits or misstates it."
    )
    unit: Text | None = option(
        "Unit", "The signal's unit: V, mV, uV, or the microvolts per count.", metavar="UNIT"
    )
    labels: Text | None = option(
        "Channel names", "Name the source's columns in order; - skips one.", metavar="A,B,-,C"
    )
    xdf_stream: Text | None = option("XDF stream", "Which stream of an XDF file: a name or an id.")
    reference_channel: Text | None = option(
        "Reference electrode",
        "The electrode that the cap is recorded against, which the source omits or sends as zeros.",
    )

    @property
    def source(self) -> "SourceOptions":
        from bci_rt.core.recording import SourceOptions

        names = None if self.labels is None else tuple(map(str.strip, self.labels.split(",")))
        return SourceOptions(
            names, self.unit, self.rate_hz, self.xdf_stream, self.reference_channel
        )
