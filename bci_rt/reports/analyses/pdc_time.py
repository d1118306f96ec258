"""PDC over time: through each picture or other condition, or through the recording."""

from typing import Any

import pandas as pd

from bci_rt.analysis.stats.table import Design
from bci_rt.core.messages import tr
from bci_rt.reports.analyses import labels
from bci_rt.reports.analyses.drawing import colour_scale
from bci_rt.reports.analyses.findings import Question, ask, say
from bci_rt.reports.analyses.kind import Batch
from bci_rt.reports.analyses.layout import NORMAL, Bar, Stack
from bci_rt.reports.analyses.people import HEAD, grand_average, heads_of
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.page import COLOURS, literal

TIME = "time.csv"
_MOST_LINKS, _MOST_TESTED_TIMES = 12, 20


def show_group(page: Sheet, batch: Batch) -> list[Question]:
    """The mean over people, and Friedman's test of whether the mean PDC changes with time."""
    if TIME not in batch.tables:
        return []
    rows, questions = batch.rows(TIME), []
    keys = ["participant", *HEAD, "band", "seconds"]
    own = rows.groupby(keys, sort=False, as_index=False)["value"].mean()
    times = sorted(own["seconds"].unique())
    if batch.knows_people and 2 < len(times) <= _MOST_TESTED_TIMES:
        words = tr("The mean PDC over time, by Friedman's test.")
        levels = [f"{time_s:g}" for time_s in times]
        design = Design(
            "time", levels, within=["arm"], by=["condition", "visit", "band"], test="friedman"
        )
        timed = own.assign(time=own["seconds"].map("{:g}".format), visit=own["stage"])
        say(page, questions := ask("pdc_time", words, timed, design))
    means = grand_average(rows, [*HEAD, "band", "source", "target", "seconds", "from_event"])
    for key, title, of_head in heads_of(means):
        for band, links in of_head.groupby("band", sort=False):
            people = own[(own[[*HEAD, "band"]] == [*key, band]).all(axis=1)]
            name = "_".join(filter(None, ["grand-pdc-time", *key, band]))
            draw(
                page,
                name,
                f"{title}, {band_words(band)}",
                links,
                people.groupby("seconds")["value"].sem(),
            )
    return questions


def band_words(band: str) -> str:
    return f"{band.replace('-', '–')} Hz" if band[0].isdigit() else labels.word(band)


def draw(
    page: Sheet, name: str, title: str, rows: pd.DataFrame, error: pd.Series | None = None
) -> None:
    """``rows`` has each link's value at each time, and ``error`` that of their mean over people."""
    links = rows.assign(link=rows["source"] + " → " + rows["target"])
    wide = links.pivot_table("value", "link", "seconds")
    if wide.shape[1] < 2:
        return
    mean, strongest = wide.mean(), wide.loc[wide.mean(axis=1).nlargest(_MOST_LINKS).index]
    scale = colour_scale(0, strongest.max(axis=None), "YlGnBu")
    stack = Stack(1, left=1.05, most=3.8)
    stack.heading(title)
    (above,), (below,) = stack.row(1, 1.0, 0.12), stack.row(1, 0.16 * len(strongest) + 0.1, 0.42)
    look: dict[str, Any] = {"cmap": scale.cmap, "norm": scale.norm, "rasterized": True}
    edges = [n - 0.5 for n in range(len(strongest) + 1)]
    times_s = wide.columns.to_numpy(float)
    half_s = (times_s[1:] - times_s[:-1]).min() / 2
    below.pcolormesh(
        [*(times_s - half_s), times_s[-1] + half_s], edges, strongest.to_numpy(), **look
    )
    below.set_yticks(
        range(len(strongest)), [literal(link[:16]) for link in strongest.index], fontsize=8
    )
    below.invert_yaxis()
    timed = not rows["from_event"].any()
    below.set_xlabel(
        tr("Time in the recording (s)") if timed else tr("Time from the event (s)"), fontsize=NORMAL
    )
    above.plot(times_s, mean, "o-" if len(mean) < 30 else "-", color=COLOURS[0], markersize=3.5)
    if error is not None:
        above.fill_between(times_s, mean - error, mean + error, color=COLOURS[0], alpha=0.2, lw=0)
    # From 0, so that chance does not fill the panel.
    above.set(xlim=below.get_xlim(), ylim=(0, 1.25 * mean.max() or 1))
    above.set_ylabel(tr("Mean PDC"), fontsize=NORMAL)
    above.tick_params(labelbottom=False)
    above.spines[["top", "right"]].set_visible(False)
    stack.bars([Bar(scale, "PDC", 1)])
    caption = tr(
        "PDC in successive windows. Above: the mean of all links. Below: the {count} links whose "
        "mean is largest, whether or not they are significant.",
        count=len(strongest),
    )
    numbers = (
        pd.concat([mean.to_frame("all").T, strongest]).add_suffix("_s").reset_index(names="link")
    )
    page.plot(name, stack.finish(), numbers, caption)
