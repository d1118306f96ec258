"""One measure over a person's sessions, with the sessions that cannot be relied on marked."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from bci_rt.core.messages import short_day, show, tr
from bci_rt.reports.page import COLOURS, literal
from bci_rt.reports.session.summary import RESPONSES
from bci_rt.results.chance import Share
from bci_rt.results.session_result import SessionResult

#: The room that a date needs under its point, and a count over it.
_DATE_INCHES, _COUNT_INCHES = 0.62, 0.42


class Point(NamedTuple):
    #: None where there are too few trials for a percentage, so that only the count is written.
    value: float | None
    counted: str = ""
    #: Whether chance could give it.
    doubtful: bool = False


class Trend(NamedTuple):
    title: str
    #: What stands under each point, and each line's points by its name; None where it has none.
    places: list[str]
    lines: Mapping[str, Sequence[Point | None]]
    #: The top of the axis, if it is fixed.
    top: float | None = None


def places_of(results: Sequence[SessionResult]) -> list[str]:
    """Each session's day, with an asterisk if the session was interrupted."""
    return [short_day(r.meta.started) + ("*" if r.interrupted else "") for r in results]


def measure_trend(
    title: str, names: Mapping[str, str], results: Sequence[SessionResult], scale: float = 1
) -> Trend | None:
    """A line for each measure in ``names``, over the sessions that have one."""
    shown = [result for result in results if result.measures.keys() & names]
    lines = {
        name: [
            Point(scale * r.measures[key], doubtful=r.could_be_chance and key == "d_prime")
            if key in r.measures
            else None
            for r in shown
        ]
        for key, name in names.items()
        if any(key in result.measures for result in shown)
    }
    return Trend(title, places_of(shown), lines) if shown else None


def response_trend(title: str, results: Sequence[SessionResult]) -> Trend | None:
    """The share of attempts or targets with a response, against that of the control trials."""
    if not (shown := [result for result in results if "chance_p" in result.measures]):
        return None
    kind = {"n-back": "target", "cursor": "cursor"}.get(shown[0].kind, "imagery")
    lines = {show(RESPONSES[kind]): [_point(r, r.share(kind)) for r in shown]}
    if control := next((r.control for r in shown if r.control), None):
        lines[show(RESPONSES[control])] = [_point(r, r.share(r.control)) for r in shown]
    return Trend(title, places_of(shown), lines, 100)


def clean_trend(title: str, results: Sequence[SessionResult]) -> Trend | None:
    shown = [result for result in results if "untrusted_percent" in result.measures]
    points = [Point(100 - result.measures["untrusted_percent"]) for result in shown]
    return Trend(title, places_of(shown), {"": points}, 100) if shown else None


def trend_key(trends: Sequence[Trend]) -> str:
    """What the marks in ``trends`` mean; "" if they have none."""
    points = [p for trend in trends for line in trend.lines.values() for p in line if p]
    notes = []
    if any(point.doubtful and point.value is not None for point in points):
        notes.append(tr("A hollow point is a result that chance could give."))
    if any(point.value is None for point in points):
        notes.append(tr("A count without a point had too few trials for a percentage."))
    if any(place.endswith("*") for trend in trends for place in trend.places):
        notes.append(tr("An asterisk marks an interrupted session."))
    return " ".join(notes)


def draw_trend(axes: Axes, trend: Trend, width_inches: float) -> None:
    """``width_inches`` is about that of ``axes``, and decides how many labels there is room for."""
    inches_each = width_inches / len(trend.places)
    for order, (name, points) in enumerate(trend.lines.items()):
        _draw_line(axes, name, points, order)
    for place in range(len(trend.places)):
        column = [line[place] for line in trend.lines.values()]
        _write_counts(axes, place, column, has_room=inches_each >= _COUNT_INCHES)
    known = [p.value for line in trend.lines.values() for p in line if p and p.value is not None]
    if all(float(value).is_integer() for value in known):
        axes.locator_params(axis="y", integer=True)
    low, high = min([*known, 0]), max([*known, 0])
    room = 0.1 * (high - low) or 1
    axes.set_ylim(low - room if low < 0 else 0, trend.top or high + room)
    if any(p and p.counted for line in trend.lines.values() for p in line):
        # A count is written over the higher point, and under the lower.
        axes.set(ylim=(-16, 116), yticks=(0, 50, 100))
    if low < 0:
        axes.axhline(0, color="0.6", lw=0.8, zorder=0)
    # Counted from the newest, which must have its date. So must an interrupted session.
    every = int(-(-_DATE_INCHES // inches_each))
    labels = [
        place if (len(trend.places) - 1 - i) % every == 0 else "*" if place.endswith("*") else ""
        for i, place in enumerate(trend.places)
    ]
    axes.set_xticks(range(len(labels)), labels)
    axes.set_xlim(-0.5, len(labels) - 0.5)
    finish_axes(axes, trend.title, legend=any(trend.lines))


def finish_axes(axes: Axes, title: str, *, legend: bool = False) -> None:
    """Give a panel its title and, under that, a legend of one line."""
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_title(literal(title), fontsize=10, loc="left", pad=20 if legend else 6)
    if legend:
        tight = {"borderaxespad": 0.2, "borderpad": 0, "handlelength": 1, "columnspacing": 1}
        shown = axes.legend(loc=(0, 1.02), ncols=3, frameon=False, fontsize=8, **tight)
        shown.set_in_layout(False)


def _point(result: SessionResult, share: Share | None) -> Point | None:
    if share is None:
        return None
    value = None if result.too_few_trials else share.percent
    return Point(value, f"{share.part}/{share.whole}", result.could_be_chance)


def _draw_line(axes: Axes, name: str, points: Sequence[Point | None], order: int) -> None:
    drawn = [(i, p.value, p.doubtful) for i, p in enumerate(points) if p and p.value is not None]
    colour, mark = COLOURS[order], "os^"[order]
    # Later series are larger and lie behind, so that equal values hide nothing.
    look: dict[str, Any] = {
        "color": colour,
        "clip_on": False,
        "zorder": 4 - order,
        "in_layout": False,
    }
    axes.plot([point[0] for point in drawn], [point[1] for point in drawn], lw=1.2, color=colour)
    for doubtful in (False, True):
        own = [(i, value) for i, value, is_doubtful in drawn if is_doubtful == doubtful]
        axes.plot(
            [i for i, __ in own],
            [value for __, value in own],
            mark,
            markersize=6 + order,
            markerfacecolor="white" if doubtful else colour,
            label=None if doubtful else name,
            **look,
        )


def _write_counts(
    axes: Axes, place: int, column: Sequence[Point | None], *, has_room: bool
) -> None:
    highest = max((p.value or 0 for p in column if p), default=0)
    above_is_free = True
    for order, point in enumerate(column):
        if not (point and point.counted) or (point.value is not None and not has_room):
            continue
        above = above_is_free and (point.value is None or point.value == highest)
        above_is_free &= not above
        axes.annotate(
            point.counted,
            (place, 50 if point.value is None else point.value),
            (0, (1 if point.value is None else 6) * (1 if above else -1)),
            textcoords="offset points",
            ha="center",
            va="bottom" if above else "top",
            fontsize=8,
            color=COLOURS[order],
        )
