"""The figures of a session's report. Margins are fixed, as working them out doubles the time."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bci_rt.core.messages import show, tr
from bci_rt.core.terms import term
from bci_rt.protocol.schema import Protocol
from bci_rt.reports.page import COLOURS
from bci_rt.results.session_measures import clean_median, walks

_POINTS = 120
_SHADE = "#e9eef4"


def learning_curve(ticks: pd.DataFrame, unit: str) -> Figure:
    """The trained value through the session, with each rest's and block's median."""
    figure, axes = _time_axes(ticks, tr("Trained value, {feature}", feature=unit))
    shown = ticks[ticks.phase.isin(("baseline", "feedback", "transfer", "closing"))]
    width = max(len(ticks) // _POINTS, 1)
    for (phase, block), part in shown.groupby(["phase", shown.block.fillna(0)]):
        clean = part.value.where(part.status == "ok")
        pieces = np.arange(len(part)) // width
        minutes = part.time / 60
        span = minutes.min(), minutes.max()
        curve = minutes.groupby(pieces).mean(), clean.groupby(pieces).median()
        axes.plot(*curve, ".-", color=COLOURS[5], lw=1, ms=2, label=tr("Running median"))
        axes.plot(span, [clean_median(part)] * 2, color=COLOURS[0], lw=2.5, label=tr("Median"))
        if part.threshold.notna().any() and phase == "feedback":
            axes.plot(minutes, part.threshold, "--", color=COLOURS[1], lw=1, label=tr("Threshold"))
        if phase == "feedback":
            axes.axvspan(*span, color=_SHADE, lw=0, zorder=0)
        name = {"feedback": str(int(block)), "transfer": "T"}.get(phase, tr("rest"))
        axes.text(sum(span) / 2, 1.02, name, ha="center", transform=axes.get_xaxis_transform())
    axes.set_ylim(bottom=0 if shown.value.min() >= 0 else None)
    _legend(figure, axes)
    return figure


def cursor_paths(ticks: pd.DataFrame, protocol: Protocol) -> Figure:
    """For each class, how far the cursor had come toward its target, which is at 1."""
    figure, axes = _axes(tr("Time in the trial, s"), tr("Way to the target"))
    cued = ticks[ticks.phase.isin(protocol.classes)]
    stretch = ((cued.trial.diff() != 0) | (cued.index.diff() != 1)).cumsum()
    since = (cued.groupby(stretch).cumcount() + 1) * protocol.tick
    way = (2 * cued.feedback - 1).where(cued.status == "ok")
    for name, colour in zip(protocol.classes, COLOURS, strict=False):
        by_time = way.where(cued.phase == name).groupby(since)
        low, middle, high = (by_time.quantile(q) for q in (0.25, 0.5, 0.75))
        axes.fill_between(middle.index, low, high, color=colour, alpha=0.2, lw=0)
        axes.plot(middle.index, middle, color=colour, lw=2, label=show(term(name)))
    axes.axhline(0, color=_SHADE, lw=2, zorder=0)
    axes.set(xlim=(0, None), ylim=(-1.05, 1.05))
    _legend(figure, axes)
    return figure


def trial_scores(ticks: pd.DataFrame, protocol: Protocol) -> Figure:
    """The decoder's output through a trial: the median and quartiles over trials."""
    assert protocol.control
    figure, axes = _axes(tr("Time in the trial, s"), tr("Probability of imagery"))
    inside = ticks[ticks.trial.notna()]
    # A pause restarts a trial, so a trial is an unbroken stretch of ticks.
    stretch = ((inside.trial.diff() != 0) | (inside.index.diff() != 1)).cumsum()
    since = (inside.groupby(stretch).cumcount() + 1) * protocol.tick
    caught = (inside.phase == "catch").groupby(stretch).transform("any")
    sizes = since.groupby(since).size()
    common = sizes.index[sizes >= sizes.max() / 2]
    cued = inside.phase.isin(("imagery", "catch")).groupby(since).any()[common]
    if cued.any():
        times = cued.index[cued]
        axes.axvspan(times[0] - protocol.tick, times[-1], color=_SHADE, lw=0, label=tr("Imagery"))
    # A trial that was decided early is already moving while the others are still imagining.
    moved_on = since.isin(cued.index[cued]) & inside.phase.isin(("move", "interval"))
    trusted = inside.score.where((inside.status == "ok") & ~moved_on)
    low, middle, high = (
        trusted.where(~caught).groupby(since).quantile(q)[common] for q in (0.25, 0.5, 0.75)
    )
    axes.fill_between(common, low, high, color=COLOURS[5], alpha=0.4, lw=0, label=tr("Quartiles"))
    axes.plot(common, middle, color=COLOURS[0], lw=2, label=tr("Median"))
    if caught.any():
        resting = trusted.where(caught).groupby(since).median()[common]
        axes.plot(common, resting, color=COLOURS[2], lw=2, label=tr("Catch trials"))
    if inside.threshold.notna().any():
        threshold = float(inside.threshold.median())
        axes.axhline(threshold, ls="--", color=COLOURS[1], lw=1, label=tr("Threshold"))
    axes.set(xlim=(0, None), ylim=(-0.03, 1.03))
    _legend(figure, axes)
    return figure


def walk_trace(ticks: pd.DataFrame, protocol: Protocol) -> Figure:
    """The imagery and attention indices through the session, and the walks."""
    assert protocol.control
    figure, axes = _time_axes(ticks, tr("Index"))
    minutes = ticks.time / 60
    allowed = ticks.phase.isin(protocol.control.phases)
    for _, part in minutes[allowed].groupby((~allowed).cumsum()):
        axes.axvspan(part.min(), part.max(), color=_SHADE, lw=0, label=tr("Walking allowed"))
    length = max(round(protocol.control.average / protocol.tick), 1)
    index = ticks.score.where(ticks.status == "ok").rolling(length, min_periods=1).mean()
    axes.plot(minutes, index, color=COLOURS[0], lw=1, label=tr("Imagery"))
    axes.plot(minutes, ticks.attention, color=COLOURS[4], lw=1, label=tr("Attention"))
    for start, stop in walks(ticks):
        axes.hlines(1.07, start / 60, stop / 60, color=COLOURS[2], lw=6, label=tr("Walk"))
    axes.set(ylim=(-0.03, 1.12), yticks=(0, 0.5, 1))
    _legend(figure, axes)
    return figure


def _axes(x_label: str, y_label: str) -> tuple[Figure, Axes]:
    figure = Figure((9, 3.2))
    axes = figure.add_axes((0.08, 0.15, 0.73, 0.76), xlabel=x_label, ylabel=y_label)
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _time_axes(ticks: pd.DataFrame, y_label: str) -> tuple[Figure, Axes]:
    figure, axes = _axes(tr("Time, min"), y_label)
    axes.set_xlim(0, ticks.time.max() / 60)
    return figure, axes


def _legend(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    once = {textwrap.fill(label, 16): handle for label, handle in zip(labels, handles, strict=True)}
    figure.legend(
        once.values(), once, loc="center left", bbox_to_anchor=(0.81, 0.55), frameon=False
    )
