"""The resting study: guided thoughts against mind-wandering, the eyes, and what cleaning did."""

import numpy as np
import pandas as pd

from bci_rt.analysis.features import nonlinear
from bci_rt.analysis.stats.table import Design, by_person
from bci_rt.core.messages import _, show, tr
from bci_rt.reports.analyses import drawing, features, labels
from bci_rt.reports.analyses.findings import Question, ask, say
from bci_rt.reports.analyses.kind import Batch
from bci_rt.reports.analyses.labels import EYES, RESTING
from bci_rt.reports.analyses.layout import NORMAL, SMALL, Bar, Stack, grid, panels, wrapped
from bci_rt.reports.analyses.people import grand_average, headroom, violins
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.analyses.study.tests import first_to_last
from bci_rt.reports.page import COLOURS
from bci_rt.results.output import RESULTS

_PER_FIGURE, _CLEANED_PER_FIGURE = 4, 15
_TEMPORAL = ("hjorth", "variance", "skewness", "kurtosis")
_KINDS = (_("Spectral measures"), _("Non-linear measures"), _("Temporal measures"))
_WANDER = [f"eyes-{eyes}-wander" for eyes in EYES]


def conditions(page: Sheet, batch: Batch, uncleaned: Batch) -> list[Question]:
    rows = per_person(batch)
    if rows.empty:
        return []
    guided, eyes, visits = questions(rows)
    in_regions = drawing.is_region(channel := batch.tables[RESULTS]["channel"].iloc[0])
    say(page, guided)
    if guided and not guided[0].hopeless:
        _effects(page, guided[0].tests)
    page.heading(tr("Eyes open against eyes closed"), 3)
    say(page, eyes)
    mapped = features.grand_averages(page, batch, _WANDER, "rest_eyes_channels")
    say(page, visits)
    page.heading(tr("Each measure across the conditions"), 3)
    _violins(page, rows, guided[0].significant if guided else None, in_regions)
    if uncleaned.origins:
        page.heading(tr("Before and after cleaning"), 3)
        _cleaning(page, per_person(uncleaned), rows, in_regions)
        both = {tr("After"): batch, tr("Before"): uncleaned}
        spectra = [
            (title, grand_average(own.rows(features.SPECTRA), ["hz"]).assign(condition=""))
            for title, own in both.items()
        ]
        caption = tr("The spectrum, averaged over people.")
        features.draw_spectra(page, "cleaning-spectra", spectra, caption, channel)
    if guided and not guided[0].hopeless:
        _p_tables(page, guided[0].tests)
    return [*guided, *eyes, *mapped, *visits]


def questions(rows: pd.DataFrame) -> tuple[list[Question], list[Question], list[Question]]:
    """Of `per_person`: the study's own question, the eyes, and the visits.

    Each is a family of its own. Closing the eyes changes nearly every measure, and in one family
    those many true effects would loosen the adjustment for the others.
    """
    levels = sorted(rows["condition"].unique(), key=_place)
    designs = [
        Design("condition", own, by=["measure"], control=wander)
        for wander in _WANDER
        if wander in levels
        and len(own := [level for level in levels if _place(level)[0] == _place(wander)[0]]) > 1
    ]
    words = tr("Guided thoughts against mind-wandering in the same eye state, by Wilcoxon's test.")
    guided = ask("rest_guided", words, rows, *designs) if designs else []
    pairs = [[f"eyes-{eyes}-{thought}" for eyes in EYES] for thought in ("wander", "guided")]
    designs = [
        Design("condition", pair, by=["measure"]) for pair in pairs if set(pair) <= set(levels)
    ]
    words = tr("Eyes open against eyes closed, by Wilcoxon's test.")
    eyes = ask("rest_eyes", words, rows, *designs) if designs else []
    wandering = rows[rows["condition"].isin(_WANDER)]
    return (
        guided,
        eyes,
        first_to_last("rest_visits", labels.thought("wander"), wandering, ["condition", "measure"]),
    )


def per_person(batch: Batch) -> pd.DataFrame:
    """Means over channels, with each eye state's guided thoughts also pooled as "guided"."""
    rows = batch.rows(RESULTS)
    rows = rows[rows["condition"].str.fullmatch(RESTING.pattern)]
    keys = ["participant", "arm", "visit", "condition", "measure"]
    means = rows.groupby(keys, sort=False, as_index=False)[["value", "epochs"]].mean()
    guided = (
        means[~means["condition"].str.endswith("-wander")].dropna().eval("value = value * epochs")
    )
    guided["condition"] = guided["condition"].str.replace(
        RESTING.pattern, r"eyes-\1-guided", regex=True
    )
    guided = guided.groupby(keys, sort=False, as_index=False).sum().eval("value = value / epochs")
    return pd.concat([means, guided], ignore_index=True)


def _place(condition: str) -> tuple[str, bool, bool, str]:
    __, eyes, thought = condition.split("-", 2)
    return eyes, thought != "wander", thought != "guided", thought


def _kind(measure: str) -> int:
    """Which of the study's three tables has this measure."""
    return 2 if measure.startswith(_TEMPORAL) else 1 if measure in nonlinear.MEASURES else 0


def _by_thought(tests: pd.DataFrame, column: str) -> dict[str, pd.DataFrame]:
    """For each eye state, a row for each measure and a column for each guided thought."""
    measures, tables = sorted(tests["measure"].unique(), key=_kind), {}
    for wander, own in tests.groupby("first", sort=False):
        wide = own.pivot(index="measure", columns="second", values=column)
        wide = wide.reindex(index=measures, columns=sorted(wide.columns, key=_place))
        tables[_place(wander)[0]] = wide.rename(
            columns=lambda name: labels.thought(_place(name)[-1])
        )
    return tables


def _effects(page: Sheet, tests: pd.DataFrame) -> None:
    """Every test of the study's question, as its effect size."""
    effects, sure = _by_thought(tests, "cohen_dz"), _by_thought(tests, "significant")
    # The scale never shrinks to the noise, so chance differences stay pale.
    stack, scale = Stack(len(effects), left=2.0, gap=0.12), drawing.signed_scale([], 2)
    stack.titles([EYES[eyes] for eyes in effects])
    row = stack.row(len(effects), 0.135 * tests["measure"].nunique(), below=0.68)
    for panel, (eyes, table) in zip(row, effects.items(), strict=True):
        panel.imshow(scale.to_rgba(table.to_numpy(float)), aspect="auto", interpolation="nearest")
        down, across = np.nonzero(sure[eyes].eq(True).to_numpy())
        panel.plot(across, down, markersize=4, **drawing.MARK)
        panel.set_xticks(
            range(table.shape[1]),
            [wrapped(name, 2) for name in table.columns],
            rotation=55,
            ha="right",
            rotation_mode="anchor",
        )
        names = [labels.measure(name) if panel is row[0] else "" for name in table.index]
        panel.set_yticks(range(len(table)), names, fontsize=8)
        for edge in np.flatnonzero(np.diff([_kind(name) for name in table.index])):
            panel.axhline(edge + 0.5, color="0.1", linewidth=0.8)
    stack.bars([Bar(scale, tr("Guided − mind-wandering (dz)"), len(effects), "both")])
    caption = tr(
        "Each guided thought against mind-wandering, in the mean over channels. White dots mark "
        "the differences that are significant after adjustment."
    )
    numbers = tests[["measure", "first", "second", "cohen_dz", "p", "p_adjusted", "significant"]]
    page.plot("rest-guided", stack.finish(), numbers, caption)


def _p_tables(page: Sheet, tests: pd.DataFrame) -> None:
    page.heading(tr("Guided thoughts against mind-wandering"), 3)
    page.paragraph(tr("Each cell is Wilcoxon's p, and then that p adjusted over all these tables."))
    cells = [
        f"{t.p:.2g} / {t.p_adjusted:.2g}{' *' if t.significant else ''}" for t in tests.itertuples()
    ]
    for eyes, table in _by_thought(tests.assign(cell=cells), "cell").items():
        for kind, own in table.groupby(_kind):
            page.paragraph(f"{show(_KINDS[kind])}. {show(EYES[eyes])}:")
            page.table(own.fillna("–").rename(index=labels.measure).reset_index())


def _violins(page: Sheet, rows: pd.DataFrame, sure: pd.DataFrame | None, in_regions: bool) -> None:
    """A row for each measure, with both eye states on its one scale."""
    measures, levels = (
        list(rows["measure"].unique()),
        sorted(rows["condition"].unique(), key=_place),
    )
    states = {eyes: own for eyes in EYES if (own := [c for c in levels if _place(c)[0] == eyes])}
    caption = tr(
        "Each point is one person's mean over channels, and each bar a median. A star marks a "
        "significant difference from mind-wandering."
    )
    for first in range(0, len(measures), _PER_FIGURE):
        some = measures[first : first + _PER_FIGURE]
        figure, axes = grid(
            len(some), len(states), 1.1 + 1.4 * len(some), sharex="col", sharey="row"
        )
        for row, measure in zip(axes, some, strict=True):
            people = by_person(
                rows[rows["measure"] == measure], ["participant"], "condition", "value"
            )
            starred = set() if sure is None else set(sure["second"][sure["measure"] == measure])
            for panel, own, colour in zip(row, states.values(), COLOURS, strict=False):
                names = [labels.thought(_place(level)[-1]) for level in own]
                violins(
                    panel,
                    people.reindex(columns=own).set_axis(names, axis=1),
                    ["0.45", *[colour] * len(own)],
                )
                for place in np.flatnonzero(np.isin(own, list(starred))):
                    panel.text(
                        place,
                        0.86,
                        "*",
                        transform=panel.get_xaxis_transform(),
                        ha="center",
                        size=13,
                    )
            headroom(row[0])
            row[0].locator_params("y", nbins=4)
            row[0].set_ylabel(wrapped(_label(measure, in_regions), 1.4))
        for panel, eyes in zip(axes[0], states, strict=True):
            panel.set_title(show(EYES[eyes]), fontsize=NORMAL)
        figure.align_ylabels()
        numbers = rows[rows["measure"].isin(some)]
        page.plot(f"rest-violins_{first // _PER_FIGURE + 1}", figure, numbers, caption)


def _label(measure: str, in_regions: bool) -> str:
    """Cortical regions have no microvolts."""
    name = labels.measure(measure, unit=True)
    return labels.measure(measure) if in_regions and "µV" in name else name


def _cleaning(page: Sheet, before: pd.DataFrame, after: pd.DataFrame, in_regions: bool) -> None:
    stages = [tr("Before"), tr("After")]
    rows = pd.concat([before.assign(cleaning=stages[0]), after.assign(cleaning=stages[1])])
    rows = rows[~rows["condition"].str.endswith("-guided")]
    measures = list(rows["measure"].unique())
    caption = tr(
        "Each person's mean over channels and conditions. The amplitude limit applies in both."
    )
    for first in range(0, len(measures), _CLEANED_PER_FIGURE):
        some = measures[first : first + _CLEANED_PER_FIGURE]
        figure, axes = panels(len(some), 3, 1.45)
        for panel, measure in zip(axes, some, strict=True):
            people = by_person(
                rows[rows["measure"] == measure], ["participant"], "cleaning", "value"
            )
            violins(panel, people.reindex(columns=stages), COLOURS[1::-1])
            panel.set_title(wrapped(_label(measure, in_regions), 1.35), fontsize=SMALL)
            panel.locator_params("y", nbins=3)
        own = rows[rows["measure"].isin(some)]
        numbers = own.groupby(["participant", "cleaning", "measure"], sort=False)["value"].mean()
        name = f"cleaning-violins_{first // _CLEANED_PER_FIGURE + 1}"
        page.plot(name, figure, numbers.reset_index(), caption)
