"""The figures of ``analyze compare``: scalp maps of the tests, and the people behind a few.

The best of many tests looks like an effect even where there is none. So either every test is drawn,
or only those that are significant.
"""

import pandas as pd

from bci_rt.analysis.stats.table import by_person, cannot_be_significant
from bci_rt.core.messages import show, tr
from bci_rt.reports.analyses import drawing, labels
from bci_rt.reports.analyses.findings import naming_keys
from bci_rt.reports.analyses.layout import NORMAL, SMALL, Bar, Stack, legend_above, panels, wrapped
from bci_rt.reports.analyses.people import COURSE_KEY, bracket, courses, headroom, violins
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.wording import p_text
from bci_rt.results.comparison import Comparison

_MOST_PANELS, _MOST_MAPS, _MOST_MAP_ROWS = 6, 6, 4


def draw_maps(page: Sheet, name: str, result: Comparison, tests: pd.DataFrame) -> None:
    """For tests of electrodes: each level and their difference, or the values tested."""
    design = result.design
    place = next((key for key in ("channel", "site") if key in design.by), None)
    if (
        not place
        or design.test not in ("rank", "t")
        or cannot_be_significant(tests, design.alpha).all()
    ):
        return
    # An electrode that few people have would map them alone.
    tests = tests[2 * tests["n"] > tests["n"].max()].assign(
        _at=tests[place].map(labels.site_on_map)
    )
    if not drawing.can_map(list(tests["_at"].unique())):
        return
    keys = [key for key in design.by if key != place]
    apart = [*keys, *(["first", "second"] if design.between else [])]
    groups = [own for __, own in tests.groupby(apart, sort=False)] if apart else [tests]
    most = _MOST_MAP_ROWS if design.between else _MOST_MAPS
    if len(groups) > most:
        sure = (own for own in groups if own["significant"].any())
        groups = sorted(sure, key=lambda own: -own["significant"].sum())[:most]
    if not groups:
        return
    keys = naming_keys(tests, keys)
    titles = [labels.word(labels.test_name(own.iloc[0], keys)) for own in groups]
    draw = _difference_maps if design.between else _value_maps
    stack = draw(result, groups, titles)
    caption = tr(
        "The median over people. White dots mark the channels that are significant after "
        "adjustment."
    )
    if place == "site":
        caption += " " + tr("The lesion is on the left.")
    page.plot(name, stack.finish(), pd.concat(groups).drop(columns="_at"), caption)


def _difference_maps(result: Comparison, groups: list[pd.DataFrame], titles: list[str]) -> Stack:
    stack, levels = Stack(3), ["median_first", "median_second"]
    for own, title in zip(groups, titles, strict=True):
        test = own.iloc[0]
        # Maps of one measure share their scale, so that conditions and bands can be compared.
        alike = pd.concat(g for g in groups if g.iloc[0].get("measure") == test.get("measure"))
        low, high = alike[levels].min(axis=None), alike[levels].max(axis=None)
        both = drawing.signed_scale([low, high]) if low < 0 else drawing.colour_scale(low, high)
        scales = both, both, drawing.signed_scale(alike["difference"])
        first, second = labels.word(test["first"]), labels.word(test["second"])
        stack.heading(title)
        stack.titles([first, second, f"{second} − {first}"])
        for panel, column, scale in zip(stack.row(3), [*levels, "difference"], scales, strict=True):
            marked = own["_at"][own["significant"]] if column == "difference" else ()
            drawing.scalp_map(
                panel, list(own["_at"]), own[column].to_numpy(float), scale, list(marked)
            )
        stack.bars([Bar(both, _quantity(result, test), 2), Bar(scales[2], tr("Difference"), 1)])
    return stack


def _value_maps(result: Comparison, groups: list[pd.DataFrame], titles: list[str]) -> Stack:
    across = 2 if len(groups) == 4 else min(3, len(groups))
    stack, against = Stack(across, most=1.8), result.design.against or 0
    shared = len({own.iloc[0].get("measure") for own in groups}) == 1

    def bar(own: pd.DataFrame, columns: int) -> Bar:
        reach = drawing.signed_scale(own["median"] - against).get_clim()[1]
        scale = drawing.colour_scale(against - reach, against + reach, "RdBu_r")
        return Bar(scale, _quantity(result, own.iloc[0]), columns)

    for first in range(0, len(groups), across):
        some = groups[first : first + across]
        bars = [bar(pd.concat(groups) if shared else own, 1) for own in some]
        stack.titles(titles[first : first + across])
        for panel, own, (scale, *__) in zip(stack.row(len(some)), some, bars, strict=True):
            marked = list(own["_at"][own["significant"]])
            drawing.scalp_map(panel, list(own["_at"]), own["median"].to_numpy(float), scale, marked)
        if not shared:
            stack.bars(bars)
    if shared:
        stack.bars([bar(pd.concat(groups), across)])
    return stack


def draw_people(page: Sheet, name: str, result: Comparison, tests: pd.DataFrame) -> None:
    """A panel for each test, or for the clearest of those that are significant."""
    design, keys = result.design, naming_keys(tests, list(result.design.by))
    chosen = (
        tests
        if len(tests) <= _MOST_PANELS
        else tests[tests["significant"]].nsmallest(_MOST_PANELS, "p")
    )
    if chosen.empty:
        return
    quantities = [_quantity(result, test) for __, test in chosen.iterrows()]
    # Only where the table says what it holds is it known that all panels have one unit.
    shared = len(set(quantities)) == 1 and ("recording" in result.columns or not keys)
    across, drawn = min(2, len(chosen)), []
    figure, axes = panels(len(chosen), across, 2.5 if across > 1 else 3, sharey=shared)
    hopeless = cannot_be_significant(chosen, design.alpha)
    for number, (panel, (index, test)) in enumerate(zip(axes, chosen.iterrows(), strict=True)):
        rows = result.rows[(result.rows[design.keys] == test[design.keys]).all(axis=1)]
        levels = [test["first"], test["second"]] if "first" in test else list(design.levels)
        if design.between:
            rows = rows[rows[design.between].isin(levels)]
        verdict = p_text(test["p_adjusted"]) if test["significant"] else tr("n.s.")
        if design.test == "mixed":
            rows = rows[rows[design.across].isin(design.sessions)]
            courses(
                panel,
                rows,
                design.across,
                design.between,
                design.subject,
                design.value,
                design.sessions,
            )
            panel.set_xlabel(wrapped(labels.word(design.across), 2))
        else:
            violins(panel, _people(result, rows, levels), letters=52 // across)
        if design.against is not None:
            panel.axhline(design.against, color="0.4", linewidth=0.8, linestyle="--")
        if len(levels) > 1 and design.test != "mixed" and not hopeless[index]:
            bracket(panel, 0, len(levels) - 1, verdict)
        elif not hopeless[index]:
            panel.text(0.5, 0.9, verdict, transform=panel.transAxes, ha="center", size=SMALL)
        if not (shared and number % across):
            panel.set_ylabel(wrapped(quantities[number], 1.9))
        title = labels.word(labels.test_name(test, keys))
        panel.set_title(wrapped(title, 4.0 / across), fontsize=NORMAL)
        parts = [*design.keys, design.subject, *filter(None, [design.between, design.across])]
        drawn.append(rows[[*parts, design.value]].assign(panel=number + 1))
    for panel in axes[:1] if shared else axes:
        headroom(panel)
    legend_above(figure, axes[0])
    key = (
        show(COURSE_KEY)
        if design.test == "mixed"
        else tr("Each point is one person, and each bar a median.")
    )
    note = "" if hopeless.all() else tr("p is adjusted, and n.s. is not significant.")
    if len(chosen) < len(tests):
        note += " " + tr(
            "These are the {count} clearest of the significant tests.", count=len(chosen)
        )
    page.plot(name, figure, pd.concat(drawn), f"{key} {note}".strip())


def _people(result: Comparison, rows: pd.DataFrame, levels: list[str]) -> pd.DataFrame:
    """A row for each person, and a column for each level under its title."""
    design = result.design
    if not design.between:
        own = rows.groupby(design.subject, sort=False)[design.value].mean().dropna()
        return own.to_frame(f"n = {len(own)}")
    # Unpaired groups may use the same codes for different people.
    rows = rows.assign(_who=rows[design.subject] + ("" if design.paired else rows[design.between]))
    people = by_person(rows, ["_who"], design.between, design.value).reindex(columns=levels)
    people = people.dropna() if design.paired else people
    return people.set_axis(
        [f"{labels.word(level)}\nn = {people[level].count()}" for level in levels], axis=1
    )


def _quantity(result: Comparison, test: pd.Series) -> str:
    name = labels.quantity(result.columns, result.design.value, test.get("measure", ""))
    if not result.change:
        return name
    first, second = result.change[1]
    return f"{name}, {second} − {first}"
