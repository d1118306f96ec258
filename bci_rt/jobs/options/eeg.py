"""The options of the EEG analyses. A field reaches the maths by its name: see `Options.fill`."""

from typing import ClassVar, Literal, Self

from pydantic import model_validator

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import Option
from bci_rt.jobs.options.base import Options, option
from bci_rt.jobs.options.shared import (
    Inputs,
    Out,
    People,
    Source,
    StudyFolder,
    alpha_option,
    power_option,
)
from bci_rt.jobs.options.values import Bands, Channels, Events, Folder, Span, Text


def _refuse_both(first: str, second: str) -> InputError:
    return InputError(
        _("{first} and {second} cannot be used together.", first=first, second=second),
        _("Give only one of them."),
    )


def _affected() -> Literal["left", "right"] | None:
    return option(
        "Affected hemisphere",
        "The hemisphere with the lesion, opposite the paretic hand.",
        choices={"left": _("Left"), "right": _("Right")},
    )


def _baseline(default: str | None) -> Span:
    return option(
        "Baseline",
        "The period that the window is compared with, in seconds from the event.",
        default,
    )


def _usual_window() -> Span | None:
    return option(
        "Time window",
        "In seconds from the event. By default, 1 to 4 for coherence and 0.15 to "
        "0.45 for the phase lag index, or all of a long condition.",
    )


class Cleaning(Source):
    section = _("Channels and cleaning")
    channels: Channels = option("Channels to use", "By default, all the EEG channels.", ())
    exclude: Channels = option("Channels to leave out", "For example, faulty electrodes.", ())
    reference: Literal["auto", "average", "none"] = option(
        "Reference",
        "By default, the common average on caps of 8 or more channels, except for PDC.",
        "auto",
        choices={"auto": _("Automatic"), "average": _("Common average"), "none": _("As recorded")},
    )
    mains_hz: float | None = option(
        "Mains frequency",
        "The frequency to filter out, or 0 for none. By default, 50 or 60 Hz if "
        "the signal shows it.",
        None,
        (0, 1000),
    )
    no_filter: bool = option("Do not filter", "Skip the band-pass and the notch.", False)
    reject: float = option(
        "Rejection ratio",
        "Reject epochs over this many times the median SD; 0 keeps all.",
        3.0,
        (0, 1000),
    )
    limit_uv: float | None = option(
        "Amplitude limit",
        "Reject epochs whose signal outside the alpha band exceeds ± this; 0 "
        "keeps all. Default: 100.",
        limits=(0, 1e7),
    )
    ica_remove: Text | None = option(
        "ICA components to remove",
        "By default, blinks are subtracted. Or give numbers, such as 0,3, or an edited ica.csv.",
        choices={"suggested": _("All suggested"), "blinks": _("Blinks"), "none": _("No cleaning")},
        metavar="LIST",
    )
    keep_artifacts: bool = option(
        "Keep artifacts", "Keep the epochs with muscle, and those that a session distrusted.", False
    )
    regions: bool = option("Cortical regions", "Analyse 68 cortical regions, by sLORETA.", False)
    freesurfer: Folder | None = option(
        "FreeSurfer subject", "Take the regions from this FreeSurfer subject's folder."
    )

    @model_validator(mode="after")
    def _check_cleaning(self) -> Self:
        if self.reference == "none" and self.reference_channel:
            raise InputError(
                _("The reference electrode is restored by the common average."),
                _(
                    "Change {reference}, or leave out {channel}.",
                    reference=Option("reference"),
                    channel=Option("reference-channel"),
                ),
            )
        if 0 < self.reject <= 1:
            raise InputError(
                _("{reject} is a multiple of the median.", reject=Option("reject")),
                _("Give more than 1, or 0 for none."),
            )
        return self


class ManyRecordings(Options):
    section = _("Many recordings")
    names: Text | None = option(
        "File name pattern",
        "Where the file names give the participant, visit and run, as in "
        "`{participant}_{visit}_{run}.edf`.",
        metavar="PATTERN",
    )
    pool: bool = option("Pool the runs", "Pool the runs of each person's visit.", False)
    jobs: int | None = option("Recordings at once", "By default, up to 4.", None, (1, 61))
    scheduler: Text | None = option(
        "Dask scheduler", "Send the work to this Dask cluster.", metavar="ADDRESS"
    )


class EegOptions(Cleaning, ManyRecordings):
    inputs: Inputs
    events: Events = option(
        "Events",
        "The events to analyse. To join several events into one condition, give them the same"
        " name. A bci-rt session needs no events named.",
        (),
        flag="event",
    )
    bands: Bands = option(
        "Frequency bands", "By default, alpha (8–13 Hz) and beta (14–32 Hz).", flag="band"
    )
    out: Out


class ErdOptions(EegOptions):
    not_offered = ("reject",)
    baseline_s: Span = _baseline("-3,0")
    window_s: Span = option("Time window", "What is measured, in seconds from the event.", "1,4")
    affected: Literal["left", "right"] | None = _affected()
    drop: float | None = option(
        "Share of trials to drop",
        "By default 0.1, and 0.3 in a calibration.",
        None,
        (0, 0.9),
        rare=True,
    )
    average: Literal["ratio-of-means", "mean-of-ratios"] = option(
        "Averaging",
        "How trials are combined.",
        "ratio-of-means",
        choices={"ratio-of-means": _("Ratio of means"), "mean-of-ratios": _("Mean of ratios")},
        rare=True,
    )
    days: Text | None = option(
        "Days since the stroke", "One for each input, such as 90,92,95.", metavar="A,B,C", rare=True
    )

    @model_validator(mode="after")
    def _check_days(self) -> Self:
        if self.days and self.pool:
            raise _refuse_both(Option("days"), Option("pool"))
        return self


class CoherenceOptions(EegOptions):
    window_s: Span | None = _usual_window()
    affected: Literal["left", "right"] | None = _affected()
    pairs: Literal["all", "hemisphere"] = option(
        "Channel pairs",
        "Within a hemisphere, the pairs are the six among F, C, T and P.",
        "all",
        choices={"all": _("All"), "hemisphere": _("Within each hemisphere")},
    )


class PliOptions(EegOptions):
    bands: Bands = option("Frequency bands", "By default, theta, alpha and beta1.", flag="band")
    baseline_s: Span | None = _baseline(None)
    window_s: Span | None = _usual_window()
    epoch_s: float | None = option(
        "Epoch length",
        "For a recording without brief events, average over epochs of this length.",
        None,
        (0.1, 86400),
    )


class PdcOptions(EegOptions):
    not_offered = ("mains_hz", "no_filter")
    bands: Bands = option("Frequency bands", "By default, 9–13 Hz.", flag="band")
    fit: Literal["auto", "joint", "pairwise"] = option(
        "Model fit",
        "By default, joint for up to 8 channels, and pairwise above.",
        "auto",
        choices={"auto": _("Automatic"), "joint": _("Joint"), "pairwise": _("Pairwise")},
    )
    epoch_s: float | None = option(
        "Epoch length",
        "A model is fitted to each epoch; 0 fits one model to everything. Default: 3 with events.",
        None,
        (0, 86400),
    )
    threshold: float = option(
        "Link threshold", "Weaker links are left out of the graph.", 0.2, (0, 1)
    )
    order: int | None = option(
        "Model order",
        "By default, Akaike's criterion (AIC) chooses the order.",
        None,
        (1, 60),
        rare=True,
    )
    max_order: int = option(
        "Highest order",
        "The highest model order that Akaike's criterion tries.",
        20,
        (1, 60),
        rare=True,
    )
    frequencies: int = option(
        "Frequencies in a band",
        "How many are spread evenly over each band.",
        17,
        (2, 200),
        rare=True,
    )
    alpha: float = alpha_option()
    no_reversal: bool = option(
        "No time reversal", "Skip the time-reversal control.", False, rare=True
    )


class FeatureOptions(EegOptions):
    bands: Bands = option("Frequency bands", "By default, six from delta to gamma.", flag="band")
    epoch_s: float = option("Epoch length", "The measures are taken per epoch.", 5.0, (1, 60))
    no_ica: bool = option("Skip ICA", "Look for no components.", False)
    binarise: Literal["median", "mean"] = option(
        "Lempel-Ziv threshold",
        "Where the signal is split into ones and zeros.",
        "median",
        choices={"median": _("Median"), "mean": _("Mean")},
        rare=True,
    )

    @model_validator(mode="after")
    def _check_ica(self) -> Self:
        if self.no_ica and (self.ica_remove or "none").lower() not in ("none", "blinks"):
            raise _refuse_both(Option("no-ica"), Option("ica-remove"))
        return self


class SessionCleaning(Cleaning):
    """The cleaning of a study's sessions, which know their own channels, rates and units."""

    not_offered: ClassVar[tuple[str, ...]] = (
        "channels", "reference", "no_filter", "reject", "rate_hz", "unit", "labels", "xdf_stream",
    )  # fmt: skip


class StudyOptions(SessionCleaning, ManyRecordings, People):
    not_offered = (*SessionCleaning.not_offered, "names", "pool")
    folder: StudyFolder
    out: Folder | None = option("Results folder", 'By default, "results" in the study.')
    wanted_power: float = power_option()
