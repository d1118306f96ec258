"""``analyze erd``: time-frequency plots, scalp maps, hemispheres and slopes."""

import functools
from collections.abc import Mapping

import numpy as np
import pandas as pd

from bci_rt.analysis import erd
from bci_rt.analysis.erd import ErdSettings
from bci_rt.analysis.stats import clusters
from bci_rt.core.messages import _, joined, tr
from bci_rt.core.recording import Recording
from bci_rt.core.remedies import Option
from bci_rt.reports.analyses import erd_group, erd_maps, findings, labels
from bci_rt.reports.analyses.cleaning import cleaning_method
from bci_rt.reports.analyses.erd_sessions import show_lines
from bci_rt.reports.analyses.kind import TESTS, Batch, Kind, Part
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.wording import affected_side, before_movement, listed, span
from bci_rt.results import slopes
from bci_rt.results.hand_measures import erd_settings
from bci_rt.results.origin import Origin
from bci_rt.results.output import RESULTS

_CENTRAL = ("C3", "Cz", "C4")


def erd_kind(settings: ErdSettings, days: Mapping[str, float] | None = None) -> Kind:
    """``days`` gives each recording's days since the stroke, for the slopes of plain files."""
    return Kind(
        tr("Event-related desynchronisation"),
        settings,
        functools.partial(_method, settings),
        _analyse,
        _describe,
        _show_group,
        functools.partial(_summarise, days or {}),
    )


def _method(settings: ErdSettings, batch: Batch) -> list[str]:
    """With the spans and shares that were used, which depend on each session's protocol."""
    averaging = {
        "ratio-of-means": tr("Power is averaged over trials before the ratio is taken."),
        "mean-of-ratios": tr(
            "Each trial's ratio is taken before averaging, which biases it upward."
        ),
    }
    every = batch.arrays.values()
    baselines = dict.fromkeys(span(tuple(arrays["spans_s"][0])) for arrays in every)
    windows = dict.fromkeys(span(tuple(arrays["spans_s"][1])) for arrays in every)
    shares = dict.fromkeys(f"{float(arrays['drop']):.0%}" for arrays in every)
    method = [
        tr("ERD = (P − P_rest) / P_rest. It is a fraction: −0.4 is 40% less power than at rest."),
        tr(
            "P_rest is the mean from {baseline}, and the value is the mean from {window}, counted "
            "from each event.",
            baseline=listed(baselines, either=True),
            window=listed(windows, either=True),
        ),
        tr(
            "Morlet wavelets of {cycles} cycles, every {step_hz} Hz and {step_s} s, averaged over "
            "{bands}.",
            cycles=erd.CYCLES,
            step_hz=erd.STEP_HZ,
            step_s=erd.STEP_S,
            bands=joined(map(str, settings.bands), ", "),
        ),
        tr(
            "Time-frequency figures and the cluster test take a moving mean over {seconds:g} s.",
            seconds=erd_maps.SMOOTH_S,
        ),
        *cleaning_method(settings.preparation),
        tr(
            "Of the trials that remain, the {share} whose log power is farthest from the median "
            "are dropped. {averaging}",
            share=listed(shares, either=True),
            averaging=averaging[settings.average],
        ),
    ]
    cluster_test = tr(
        "The cluster test is MNE's two-sided permutation test of each person's power in dB, over "
        "electrodes, frequencies and the window. Neighbouring points with p < {alpha:g} by a "
        "t-test "
        "form a cluster, and its sum of t is compared with the largest in up to {count} random "
        "changes of sign.",
        alpha=clusters.FORMING_ALPHA,
        count=clusters.PERMUTATIONS,
    )
    return [*method, cluster_test] if erd_group.CLUSTERS in batch.tables else method


def _analyse(recording: Recording, origin: Origin, asked: ErdSettings) -> Part:
    settings = erd_settings(asked, recording, origin)
    result = erd.analyse_erd(recording, settings)
    if settings.baseline_s != asked.baseline_s:
        result.log.steps.append(
            _(
                "P_rest is taken from {span} instead, before the cue.",
                span=span(settings.baseline_s),
            )
        )
    if settings.window_s != asked.window_s:
        result.log.steps.append(before_movement(settings.window_s))
    if settings.affected:
        result.log.steps.append(affected_side(settings.affected))
    if origin.affected not in (None, settings.affected):
        result.log.warnings.append(
            _("The study has the left hemisphere as affected.")
            if origin.affected == "left"
            else _("The study has the right hemisphere as affected.")
        )
    maps = {condition: power.astype(np.float32) for condition, power in result.maps.items()}
    spans = np.array([settings.baseline_s, settings.window_s])
    grid = erd_maps.Grid(
        result.labels, result.frequencies_hz, result.times_s, spans, settings.affected
    )

    def draw(page: Sheet) -> None:
        conditions = dict(list(result.table.groupby("condition", sort=False)))
        heads = [
            erd_maps.Erd(labels.word(name), erd_maps.smoothed(maps[name]), rows)
            for name, rows in conditions.items()
        ]
        if len(heads) == 2:
            erd_maps.contrast(page, "erd-contrast", grid, heads, None, "")
        else:
            erd_maps.band_maps(page, "erd-maps", grid, heads, erd_maps.band_scale(heads))
        scale = erd_maps.fitted_scale(grid, [head.change for head in heads])
        for condition, head in zip(conditions, heads, strict=True):
            erd_maps.time_frequency(page, f"erd_{condition}", grid, head, scale)

    arrays = grid.arrays(maps) | {"drop": np.array(settings.drop)}
    return Part({RESULTS: result.table}, result.log, draw, arrays)


def _describe(batch: Batch) -> list[str]:
    """A group's sentences come from its tests."""
    if len(batch.origins) > 1:
        return []
    sentences = []
    for condition, rows in (
        batch.tables[RESULTS].dropna(subset="value").groupby("condition", sort=False)
    ):
        deepest = rows.nsmallest(1, "value")
        facts = {"condition": labels.word(condition), "channel": deepest["channel"].item()}
        facts |= {"percent": -100 * deepest["value"].item(), "trials": deepest["trials"].item()}
        sentences.append(
            tr(
                "{condition}: over {trials} trials, power fell most at {channel}, by "
                "{percent:.0f}% "
                "in {band}.",
                band=labels.band(deepest).lower().replace("hz", "Hz"),
                **facts,
            )
            if deepest["value"].item() < 0
            else tr("{condition}: over {trials} trials, power fell at no channel.", **facts)
        )
    return sentences


def _show_group(page: Sheet, batch: Batch) -> None:
    if questions := erd_group.show_group(page, batch):
        batch.tables[TESTS] = findings.table_of(questions)
        page.heading(tr("Tests"))
        page.paragraph(tr("Every test is in {tests}.", tests=TESTS))
        findings.tabulate(page, questions)


def _summarise(days: Mapping[str, float], page: Sheet, batch: Batch) -> None:
    tables, origins = batch.tables, batch.origins
    table = tables[RESULTS]
    times = slopes.session_times(origins)
    if days:
        people = [origin.participant for origin in origins.values()]
        given = {"time": [days[name] for name in origins], "against": "days since the stroke"}
        times = pd.DataFrame({"recording": list(origins), "participant": people, **given})
    timed = slopes.timed_values(table, times)
    if len(lines := slopes.erd_slopes(timed)):
        tables["slopes.csv"] = lines
        page.heading(tr("Across sessions"))
        page.paragraph(
            tr("A negative slope is a deepening ERD. Every channel's line is in slopes.csv.")
        )
        show_lines(page, timed, lines)
    page.heading(tr("Mean ERD by area and by hemisphere"))
    keys = ["recording", "condition", "band"]
    sides = table.assign(name=table["hemisphere"].replace("", tr("side unknown")))
    central = table[table["channel"].isin(_CENTRAL)]
    for text, rows in (
        (tr("Over the hand and foot areas:"), central.assign(name=central["site"])),
        (tr("The mean of each side's channels:"), sides),
    ):
        if len(rows):
            page.paragraph(text)
            page.means(rows, keys, "name")
    if len(origins) > 1 and lines.empty:
        page.paragraph(
            tr(
                "There are no slopes: they need {fewest_sessions} sessions of one person, or as "
                "many recordings with {days}.",
                fewest_sessions=slopes.FEWEST_SESSIONS,
                days=Option("days"),
            )
        )
