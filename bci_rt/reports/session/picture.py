"""A session as a picture, trial by trial or block by block, beside the person's earlier ones."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from bci_rt.core.messages import decimal, later, tr
from bci_rt.reports.page import COLOURS
from bci_rt.reports.session.trend import (
    Trend,
    clean_trend,
    draw_trend,
    finish_axes,
    measure_trend,
    response_trend,
    trend_key,
)
from bci_rt.results.session_result import SessionResult
from bci_rt.results.trials import ASKING, Trial

#: A narrower picture has its two panels one over the other.
_SIDE_BY_SIDE_INCHES = 7.0
_PANEL_INCHES = 2.9
_LEFT_SHARE = 0.56
_MOST_LABELLED_BARS = 12
_TRIALS_IN_A_ROW = 20
_GREY, _PALE, _SHADE = "#555555", "#c5ccd4", "#e9eef4"
#: What a trial is called in the legend, by its kind and whether it had a response.
_NAMES = {
    ("imagery", True): later("Attempt detected"),
    ("imagery", False): later("Attempt not detected"),
    ("catch", True): later("False activation"),
    ("catch", False): later("Catch trial, no activation"),
    ("rest", True): later("False activation"),
    ("rest", False): later("Rest, no activation"),
    ("count", True): later("False activation"),
    ("count", False): later("Counting, no activation"),
    ("target", True): later("Hit"),
    ("target", False): later("Miss"),
    ("nontarget", True): later("False alarm"),
    ("nontarget", False): later("Correct rejection"),
}
_CUES = {
    "imagery": later("Imagery"),
    "catch": later("Catch trial"),
    "count": later("Counting backwards"),
    "other_hand": later("The other hand"),
    "left": later("Left hand"),
    "right": later("Right hand"),
    "feet": later("Feet"),
}
_ARROWS = {"left": "<", "right": ">", "feet": "v"}
_OUTCOMES = {True: later("{direction}: correct"), False: later("{direction}: wrong")}
_DIRECTIONS = {"forward": later("Forward"), "backward": later("Backward")}


def session_picture(
    result: SessionResult, width_inches: float, earlier: Sequence[SessionResult] | None = None
) -> tuple[Figure, str]:
    """The picture, and what its marks mean.

    Parameters
    ----------
    earlier
        The person's earlier sessions of this protocol and limb, oldest first. With None, the
        session is drawn alone.
    """
    if earlier is None:
        figure = Figure((width_inches, _PANEL_INCHES), layout="constrained")
        _draw_session(figure.add_subplot(), result, width_inches)
        return figure, ""
    is_wide = width_inches >= _SIDE_BY_SIDE_INCHES
    figure = Figure((width_inches, _PANEL_INCHES * (1 if is_wide else 1.85)), layout="constrained")
    if is_wide:
        shares = _LEFT_SHARE, 1 - _LEFT_SHARE
        grid = figure.add_gridspec(1, 2, width_ratios=shares)
    else:
        shares = 1.0, 1.0
        grid = figure.add_gridspec(2, 1, height_ratios=(1, 0.85))
    first, second = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    _draw_session(first.add_subplot(), result, shares[0] * width_inches)
    axes, trend = second.add_subplot(), _trend(result, earlier)
    if trend is None or not earlier:
        finish_axes(axes, tr("Earlier sessions"))
        first_one = tr("There is no earlier session\nof this kind to compare with.")
        _say(axes, tr("There is no result to compare.") if earlier else first_one)
        return figure, ""
    draw_trend(axes, trend, shares[1] * width_inches - 0.5)
    key = trend_key([trend])
    if _trend(result, []):
        last = len(trend.places) - 1
        axes.axvspan(last - 0.5, last + 0.5, color=_SHADE, lw=0, zorder=0)
        key = f"{tr('In the right-hand chart, this session is shaded.')} {key}".strip()
    return figure, key


def _trend(result: SessionResult, earlier: Sequence[SessionResult]) -> Trend | None:
    results = [*earlier, result]
    match result.kind:
        case "grasps" | "cued walks" | "cursor" | "n-back":
            return response_trend(tr("Session by session, %"), results)
        case "feedback":
            title = tr("Session by session: change, %")
            return measure_trend(title, {"feedback_change_percent": ""}, results)
        case "span":
            names = {f"{way}_span": tr(name) for way, name in _DIRECTIONS.items()}
            return measure_trend(tr("Session by session: span"), names, results)
        case "free walks":
            names = {"walked_s": tr("Walked"), "walking_s": tr("Asked for")}
            return measure_trend(tr("Session by session: walking, s"), names, results)
    return clean_trend(tr("Session by session: clean signal, %"), results)


def _draw_session(axes: Axes, result: SessionResult, width_inches: float) -> None:
    if result.kind == "span" and result.trials:
        _draw_sequences(axes, result.trials)
    elif result.kind == "free walks" and result.measures.get("recorded_s"):
        _draw_walks(axes, result)
    elif result.trials:
        _draw_trials(axes, result, width_inches)
    elif result.blocks:
        _draw_blocks(axes, result)
    else:
        _draw_clean_signal(axes, result)


def _draw_trials(axes: Axes, result: SessionResult, width_inches: float) -> None:
    """A row for each run, with its trials in the order in which they came."""
    calibrates = result.kind == "calibration"
    rows, columns = result.planned or (0, _TRIALS_IN_A_ROW)
    # Imagery trials are numbered through the session. Outside cues come in no runs.
    shown = [
        trial._replace(
            block=trial.block if result.planned else (trial.number - 1) // columns + 1,
            number=(trial.number - 1) % columns + 1,
        )
        for trial in result.trials
        if calibrates or trial.kind in (*ASKING, *_ARROWS, result.control)
    ]
    done = {(trial.block, trial.number) for trial in shown}
    rows = max(rows, 1, *(row for row, __ in done))
    # Where a trial has both an attempt and a control period, the two stand side by side.
    paired = len(done) < len({(t.block, t.number, t.kind) for t in shown})
    beside = paired and columns <= 8
    points_each = 72 * (width_inches - 0.8) / columns
    size = max(min(0.72 * points_each, 75 / rows / (2 if paired and not beside else 1), 15), 2.5)
    groups: dict[str, tuple[dict[str, Any], list[tuple[float, float]]]] = {}
    for trial in sorted(shown, key=lambda t: (not t.usable, t.kind not in ASKING, not t.responded)):
        name, look = _look(trial, calibrates=calibrates)
        shift = (-0.18 if trial.kind in ASKING else 0.18) if paired else 0
        place = (
            (trial.number + shift, trial.block) if beside else (trial.number, trial.block + shift)
        )
        groups.setdefault(name, (look, []))[1].append(place)
    if result.planned:
        grid = [(row, column) for row in range(1, rows + 1) for column in range(1, columns + 1)]
        if left := [(column, row) for row, column in grid if (row, column) not in done]:
            groups[tr("Not done")] = {"marker": ".", "color": _PALE}, [*left]
    for look, places in groups.values():
        axes.plot(*zip(*places, strict=True), ls="", markersize=size, markeredgewidth=1.2, **look)
    row_name = later("Block {n}") if result.kind == "n-back" else later("Run {n}")
    numbers = range(1, rows + 1, -(-rows // 8))
    names = [
        tr(row_name, n=n) if result.planned else f"{(n - 1) * columns + 1}–{n * columns}"
        for n in numbers
    ]
    axes.set_yticks(numbers, names)
    axes.set(xlim=(0.3, columns + 0.7), ylim=(rows + 0.6, 0.4))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    finish_axes(axes, tr("This session, trial by trial"))
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.tick_params(length=0)
    _legend(axes, {name: look for name, (look, __) in groups.items()}, width_inches)


def _look(trial: Trial, *, calibrates: bool) -> tuple[str, dict[str, Any]]:
    """A trial's name in the legend and its mark. The shape says what the colour says."""
    if not trial.usable:
        return tr("Signal not usable"), {"marker": "x", "color": _GREY}
    if trial.kind in _ARROWS:
        name, filled = tr(_CUES[trial.kind]), calibrates or trial.responded
        colour = COLOURS[list(_ARROWS).index(trial.kind)]
        look = {
            "marker": _ARROWS[trial.kind],
            "color": colour,
            "markerfacecolor": colour if filled else "white",
        }
        return name if calibrates else tr(_OUTCOMES[filled], direction=name), look
    if trial.kind == "other_hand":
        return tr(_CUES[trial.kind]), {"marker": "D", "color": COLOURS[2]}
    marker, colour = ("o", COLOURS[0]) if trial.kind in ASKING else ("s", COLOURS[1])
    if calibrates:
        return tr(_CUES[trial.kind]), {
            "marker": marker,
            "color": colour if marker == "o" else _PALE,
        }
    fill = colour if trial.responded else "white"
    look = {"marker": marker, "color": colour, "markerfacecolor": fill}
    return tr(_NAMES[trial.kind, trial.responded]), look


def _draw_sequences(axes: Axes, trials: Sequence[Trial]) -> None:
    looks = {}
    for way, marker, colour in zip(_DIRECTIONS, "os", COLOURS, strict=False):
        for right, words in _OUTCOMES.items():
            places = [
                (order, trial.length)
                for order, trial in enumerate(trials, 1)
                if (trial.kind, trial.responded) == (way, right)
            ]
            if places:
                look: dict[str, Any] = {
                    "marker": marker,
                    "color": colour,
                    "markerfacecolor": colour if right else "white",
                }
                axes.plot(*zip(*places, strict=True), ls="", markersize=8, **look)
                looks[tr(words, direction=tr(_DIRECTIONS[way]))] = look
    axes.set_ylim(0.5, max(trial.length for trial in trials) + 0.7)
    axes.set_ylabel(tr("Length of the sequence"), fontsize=8)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    finish_axes(axes, tr("This session, trial by trial"))
    _legend(axes, looks, 0)


def _draw_blocks(axes: Axes, result: SessionResult) -> None:
    assert result.meta.protocol.blocks
    aim = 1 if next(iter(result.meta.signals.values())).direction == "up" else -1
    changes = list(result.blocks.values())
    colours = [COLOURS[0] if change * aim > 0 else _PALE for change in changes]
    bars = axes.bar(list(result.blocks), changes, color=colours, width=0.7)
    if len(changes) <= _MOST_LABELLED_BARS:
        axes.bar_label(bars, [f"{decimal(change, '+.0f')}%" for change in changes], fontsize=8)
    axes.axhline(0, color=_GREY, lw=0.8)
    axes.use_sticky_edges = False
    axes.margins(y=0.15)
    axes.set_xlim(0.4, max(result.meta.protocol.blocks.count, *result.blocks) + 0.6)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_ylabel(tr("Change from the opening rest, %"), fontsize=8)
    finish_axes(axes, tr("This session, block by block"))
    names = {COLOURS[0]: tr("In the trained direction"), _PALE: tr("In the other direction")}
    _legend(axes, {name: {"marker": "s", "color": colour} for colour, name in names.items()}, 0)


def _draw_walks(axes: Axes, result: SessionResult) -> None:
    minutes = [(start / 60, (stop - start) / 60) for start, stop in result.walks]
    whole = result.measures["recorded_s"] / 60
    axes.broken_barh([(0, whole)], (-0.5, 1), color=_SHADE)
    axes.broken_barh(minutes, (-0.5, 1), color=COLOURS[0])
    axes.set(xlim=(0, whole), ylim=(-1.2, 1.2), yticks=[])
    axes.set_xlabel(tr("Time, min"), fontsize=8)
    finish_axes(axes, tr("This session: the walks that were asked for"))
    axes.spines["left"].set_visible(False)


def _draw_clean_signal(axes: Axes, result: SessionResult) -> None:
    finish_axes(axes, tr("This session: clean signal, %"))
    if not result.clean_minutes:
        _say(axes, tr("No signal was judged."))
        return
    axes.bar(list(result.clean_minutes), list(result.clean_minutes.values()), color=COLOURS[0])
    axes.set(ylim=(0, 100), xlim=(0.4, max(*result.clean_minutes, 5) + 0.6))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_xlabel(tr("Minute"), fontsize=8)


def _legend(axes: Axes, looks: dict[str, dict[str, Any]], width_inches: float) -> None:
    """Under the panel, in three columns if there is room and otherwise in two."""
    handles = [Line2D([], [], ls="", markersize=7, **look) for look in looks.values()]
    axes.legend(
        handles,
        looks,
        loc="upper left",
        bbox_to_anchor=(-0.1, -0.1),
        ncols=3 if width_inches >= 6 else 2,
        frameon=False,
        fontsize=8,
        handletextpad=0.1,
        columnspacing=0.6,
    )


def _say(axes: Axes, text: str) -> None:
    axes.set_axis_off()
    axes.text(0.5, 0.5, text, ha="center", va="center", color=_GREY, transform=axes.transAxes)
