"""``bci-rt analyze erd``, ``coherence``, ``pli``, ``pdc`` and ``features``.

Each declares its own flags and gives a `Kind`; `analysis_options.analysis` adds the rest.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from bci_rt.cli import analysis_options as shared
from bci_rt.cli import options
from bci_rt.core.errors import InputError
from bci_rt.core.messages import tr

if TYPE_CHECKING:
    from bci_rt.reports.analyses.kind import Kind


@shared.analysis(
    help=tr("Event-related desynchronisation during imagery, and its slope across sessions."),
    without=["reject"],
)
def erd(
    given: shared.Flags,
    baseline: shared.Baseline = "-3,0",
    window: shared.Window = "1,4",
    affected: shared.Affected = None,
    drop: Annotated[
        float | None,
        shared.number(
            tr("Share of trials to drop. Default: 0.1; 0.3 in calibration."), 0, 0.9, "SHARE"
        ),
    ] = None,
    average: Annotated[
        Literal["ratio-of-means", "mean-of-ratios"],
        typer.Option(help=tr("How trials are combined.")),
    ] = "ratio-of-means",
    days: Annotated[
        str | None, typer.Option(metavar="A,B,C", help=tr("Each input's days since the stroke."))
    ] = None,
) -> "Kind":
    from bci_rt.analysis.eeg.bands import MOTOR_BANDS, parse_bands, parse_span
    from bci_rt.analysis.erd import ErdSettings
    from bci_rt.reports.analyses.erd import erd_kind
    from bci_rt.results.output import recording_names
    from bci_rt.results.slopes import parse_days

    if days and given.pool:
        raise InputError(
            tr("--days gives a day for each input, and --pool joins them."),
            tr("Give only one of them."),
        )
    settings = ErdSettings(
        events=options.event_classes(given.events),
        bands=parse_bands(given.bands) or MOTOR_BANDS,
        baseline_s=parse_span(baseline, "--baseline"),
        window_s=parse_span(window, "--window"),
        affected=affected,
        drop=drop,
        average=average,
        preparation=given.preparation(),
    )
    return erd_kind(settings, parse_days(days, recording_names(given.inputs)))


@shared.analysis(
    help=tr("Magnitude-squared coherence between channels, during imagery or throughout.")
)
def coherence(
    given: shared.Flags,
    window: shared.UsualWindow = None,
    affected: shared.Affected = None,
    pairs: Annotated[
        Literal["all", "hemisphere"],
        typer.Option(help=tr("hemisphere keeps the six pairs among F, C, T and P on each side.")),
    ] = "all",
) -> "Kind":
    from bci_rt.analysis.coherence import CoherenceSettings
    from bci_rt.analysis.eeg.bands import MOTOR_BANDS, parse_bands, parse_span
    from bci_rt.reports.analyses.connectivity import coherence_kind

    settings = CoherenceSettings(
        events=options.event_classes(given.events),
        bands=parse_bands(given.bands) or MOTOR_BANDS,
        window_s=None if window is None else parse_span(window, "--window"),
        affected=affected,
        pairs=pairs,
        reject=given.reject,
        preparation=given.preparation(),
    )
    return coherence_kind(settings)


@shared.analysis(
    help=tr("Phase lag index between channels, and its change from baseline to response.")
)
def pli(
    given: shared.Flags,
    baseline: shared.UsualBaseline = None,
    window: shared.UsualWindow = None,
    epoch: Annotated[
        float | None,
        shared.number(
            tr("Without brief events: average over epochs this long."), 0.1, 86400, "SECONDS"
        ),
    ] = None,
) -> "Kind":
    from bci_rt.analysis.eeg.bands import parse_bands, parse_span
    from bci_rt.analysis.pli import PLI_BANDS, PliSettings
    from bci_rt.reports.analyses.connectivity import pli_kind

    settings = PliSettings(
        events=options.event_classes(given.events),
        bands=parse_bands(given.bands) or PLI_BANDS,
        baseline_s=None if baseline is None else parse_span(baseline, "--baseline"),
        window_s=None if window is None else parse_span(window, "--window"),
        epoch_s=epoch,
        reject=given.reject,
        preparation=given.preparation(),
    )
    return pli_kind(settings)


@shared.analysis(
    help=tr("Partial directed coherence: which channel drives which."),
    without=["mains", "no_filter"],
)
def pdc(
    given: shared.Flags,
    fit: Annotated[
        Literal["auto", "joint", "pairwise"],
        typer.Option(help=tr("auto is joint for up to 8 channels, and pairwise above.")),
    ] = "auto",
    epoch: Annotated[
        float | None,
        shared.number(
            tr("Fit windows this long; 0 fits once. Default: 3 with events."), 0, 86400, "SECONDS"
        ),
    ] = None,
    order: Annotated[int | None, shared.number(tr("Fix the model's order."), 1, 60, "N")] = None,
    max_order: Annotated[
        int, shared.number(tr("The highest order that AIC tries."), 1, 60, "N")
    ] = 20,
    alpha: shared.Alpha = 0.05,
    threshold: Annotated[float, shared.number(tr("The graph's weakest link."), 0, 1, "PDC")] = 0.2,
    no_reversal: Annotated[
        bool, typer.Option("--no-reversal", help=tr("Skip the time-reversal control."))
    ] = False,
) -> "Kind":
    from bci_rt.analysis.eeg.bands import parse_bands
    from bci_rt.analysis.pdc.settings import PdcSettings
    from bci_rt.reports.analyses.pdc import pdc_kind

    settings = PdcSettings(
        events=options.event_classes(given.events),
        bands=parse_bands(given.bands),
        fit=fit,
        epoch_s=epoch,
        order=order,
        max_order=max_order,
        alpha=alpha,
        threshold=threshold,
        reversal=not no_reversal,
        reject=given.reject,
        preparation=given.preparation(),
    )
    return pdc_kind(settings)


@shared.analysis(
    help=tr("Spectral, non-linear and Hjorth measures of each channel, per condition.")
)
def features(
    given: shared.Flags,
    epoch: Annotated[float, shared.number(tr("The epochs' length."), 1, 60, "SECONDS")] = 5.0,
    no_ica: Annotated[bool, typer.Option("--no-ica", help=tr("Look for no components."))] = False,
) -> "Kind":
    from bci_rt.analysis.eeg.bands import RESTING_BANDS, parse_bands
    from bci_rt.analysis.features.analysis import FeatureSettings
    from bci_rt.reports.analyses.features import features_kind

    if no_ica and given.ica_remove:
        raise InputError(
            tr("--no-ica leaves nothing for --ica-remove."), tr("Give only one of them.")
        )
    settings = FeatureSettings(
        events=options.event_classes(given.events),
        bands=parse_bands(given.bands) or RESTING_BANDS,
        epoch_s=epoch,
        reject=given.reject,
        preparation=replace(given.preparation(), ica=not no_ica),
    )
    return features_kind(settings)
