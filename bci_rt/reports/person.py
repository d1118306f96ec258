"""One person's progress, in words and plots that a patient can take home."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bci_rt.core.clinical_scales import FOLLOW_UP, Measure
from bci_rt.core.messages import (
    _,
    current_language,
    day_and_month,
    decimal,
    joined,
    later,
    local_formats,
    show,
    tr,
    when,
)
from bci_rt.core.private import make_private_folder
from bci_rt.core.terms import term
from bci_rt.protocol.fields import in_language
from bci_rt.reports.page import COLOURS, Page, frame, literal
from bci_rt.results.person_progress import PersonProgress, is_hidden
from bci_rt.studies.people import PEOPLE, Person
from bci_rt.studies.progress import StudySession

_MOST_DATES = 6
_BLANK = "_" * 40
#: Each panel: its title, its measures with their names, and the top of its axis if it is fixed.
_PANELS: tuple[tuple[str, dict[str, str], float | None], ...] = (
    (
        later("Movements"),
        {"movements_made": later("Made"), "movements_asked": later("Asked for")},
        None,
    ),
    (
        later("Attempts recognised, %"),
        {
            "detected_percent": later("Asked to imagine"),
            "catch_triggered_percent": later("Asked to rest"),
            "count_triggered_percent": later("Asked to count"),
        },
        100,
    ),
    (
        later("Change of the motor rhythm (ERD), %"),
        {"erd_alpha_C_aff": later("Alpha"), "erd_beta_C_aff": later("Beta")},
        None,
    ),
    (later("Seconds walked"), {"walked_s": ""}, None),
    (
        later("Memory span"),
        {"forward_span": later("Forward"), "backward_span": later("Backward")},
        None,
    ),
    (later("Attention task, d′"), {"d_prime": ""}, None),
)
_TRAINED = {"rest_before": later("Opening rest"), "during_feedback": later("During feedback")}
_RESULTS = {
    "detected_percent": later("{value:.0f}% of attempts recognised"),
    "catch_triggered_percent": later("{value:.0f}% of rests mistaken"),
    "walked_s": later("{value:.0f} s walked"),
    "rewarded_percent": later("{value:.0f}% of the time rewarded"),
    "d_prime": later("d′ of {value:.2f}"),
    "forward_span": later("forward span of {value:.0f}"),
    "backward_span": later("backward span of {value:.0f}"),
}


class _Panel(NamedTuple):
    title: str
    #: What stands under each point, and each line's values by its name; None where it has none.
    places: list[str]
    lines: dict[str, list[float | None]]
    top: float | None


def session_title(session: StudySession) -> str:
    protocol = session.heading.protocol
    title = in_language(protocol.title, current_language()) or protocol.name
    return tr("Practice: {title}", title=title) if session.heading.practice else title


def session_result(progress: PersonProgress, session: StudySession, found: dict[str, float]) -> str:
    """One line on how a session went."""
    tolerated = show(progress.tolerance[session.path].in_words())
    return "; ".join(filter(None, (tolerated, _result(progress, session, found))))


def _result(progress: PersonProgress, session: StudySession, found: dict[str, float]) -> str:
    if is_hidden(progress.person, session):
        return tr("Hidden until unblinding")
    parts = [tr(words, value=found[key]) for key, words in _RESULTS.items() if key in found]
    if "movements_asked" in found and "walked_s" not in found:
        made, asked = int(found["movements_made"]), int(found["movements_asked"])
        parts.insert(0, tr("moved {n} of {all}", n=made, all=asked))
    if not parts and "untrusted_percent" in found:
        parts.append(tr("{value:.0f}% clean signal", value=100 - found["untrusted_percent"]))
    if not session.counts:
        parts.append(tr("does not count"))
    return "; ".join(parts)


def progress_figure(progress: PersonProgress, width_inches: float = 9) -> Figure | None:
    """A panel for each thing that was measured; None if nothing was."""
    if not (panels := [*_session_panels(progress), *_score_panels(progress)]):
        return None
    columns = min(max(int(width_inches // 3), 1), 2 if len(panels) in (1, 2, 4) else 3)
    rows = -(-len(panels) // columns)
    figure = Figure((width_inches, 2.4 * rows), layout="constrained")
    for place, panel in enumerate(panels, 1):
        _draw(figure.add_subplot(rows, columns, place), panel)
    return figure


@local_formats()
def write_person_report(progress: PersonProgress, clinic: str = "", therapist: str = "") -> Path:
    """Write the printable summary. A name that is not given leaves a line to write it on."""
    person = progress.person
    page = Page(_("Progress of {code}", code=person.code))
    facts = {tr("Clinic"): clinic or _BLANK, tr("Date"): date.today(), **_details(person)}
    page.facts(facts | {tr("Sessions"): sum(session.counts for session in person.sessions)})
    for caveat in caveats(progress):
        page.warning(caveat)
    if figure := progress_figure(progress):
        page.figure(figure, _caption(progress))
    if progress.scores:
        _add_scores(page, progress)
    if progress.sessions:
        page.heading(tr("Sessions"))
        lines = [
            (when(s.started.date()), session_title(s), _result(progress, s, measures))
            for s, measures in progress.sessions
        ]
        page.table(frame(lines, [tr("Date"), tr("Session"), tr("Result")]), max_rows=len(lines))
    page.heading(tr("Tolerance and adverse events"))
    if noted := progress.incidents:
        page.table(
            frame(noted, [tr("Date"), tr("Session"), tr("What happened")]), max_rows=len(noted)
        )
    else:
        page.paragraph(tr("No emergency stop, early end, pain, fatigue or note was recorded."))
    page.heading(tr("Signature"))
    # In print this is often on a later sheet, which must say whose it is.
    signed = {tr("Therapist"): therapist or _BLANK, tr("Signed"): _BLANK}
    page.facts({tr("Participant"): person.code, **signed})
    path = person.home / PEOPLE / f"{person.code.upper()}.html"
    make_private_folder(path.parent)
    page.write(path)
    return path


def score_change(measure: Measure, values: Sequence[float | None]) -> str:
    """From the first value to the last, and whether that much is clinically important."""
    known = [value for value in values if value is not None]
    if len(known) < 2:
        return ""
    change = round(known[-1] - known[0], 6)
    if measure.important_gain is None or abs(change) < measure.important_gain:
        return decimal(change, "+.4g")
    if (change > 0) == (measure.better == "higher"):
        return tr("{change:+.4g}: a clinically important improvement", change=change)
    return tr("{change:+.4g}: a clinically important decline", change=change)


def _details(person: Person) -> dict[str, object]:
    details, plan = person.details, person.prescription
    done = plan and tr("{n} of {all}", n=plan.done(person.sessions), all=plan.sessions)
    facts = {
        tr("Age"): details.age,
        tr("Sex"): details.sex and term(details.sex),
        tr("Diagnosis"): details.diagnosis,
        tr("Affected hand"): details.affected_hand and term(details.affected_hand),
        tr("Affected leg"): details.affected_leg and term(details.affected_leg),
        tr("Date of the stroke"): details.stroke_date,
        tr("Prescription"): plan and plan.in_words(),
        tr("Prescribed sessions done"): done,
    }
    return {name: fact for name, fact in facts.items() if fact is not None}


def _add_scores(page: Page, progress: PersonProgress) -> None:
    page.heading(tr("Clinical scores"))
    rows, limits = [], []
    for key, measure in _measured(progress).items():
        values = [entry.value(key) for entry in progress.scores.values()]
        written = [None if value is None else measure.written(round(value, 2)) for value in values]
        rows.append((_scale_name(measure), *written, score_change(measure, values)))
        if measure.important_gain:
            gain = decimal(measure.important_gain)
            limits.append(f"{show(measure.title)}, {gain} {show(measure.unit)}")
    page.table(frame(rows, ["", *_visits(progress), tr("Change")]))
    if limits:
        page.paragraph(
            tr("Minimal clinically important difference: {limits}.", limits="; ".join(limits))
        )


def _measured(progress: PersonProgress) -> dict[str, Measure]:
    """The scales that have a value. One that the clinic no longer defines goes by its key."""
    keys = dict.fromkeys(key for entry in progress.scores.values() for key in entry.values)
    known = {key: measure for key, measure in progress.measures.items() if key in keys}
    gone = (key for key in keys if key not in known)
    return known | {key: Measure(title=key, maximum=1, unit="", kind="number") for key in gone}


def _scale_name(measure: Measure) -> str:
    return ", ".join(filter(None, (show(measure.title), show(measure.unit))))


def caveats(progress: PersonProgress) -> list[str]:
    """What a reader must know before trusting the plots."""
    sessions, found = progress.person.sessions, list(progress.problems)
    if any(session.counts and session.heading.practice for session in sessions):
        found.append(_("These figures come from practice, and say nothing about this person."))
    if any(is_hidden(progress.person, session) for session in sessions):
        found.append(_("The study is blinded, so the results of its training are left out."))
    return found


def _caption(progress: PersonProgress) -> str:
    measured = {key for session, found in progress.sessions if session.counts for key in found}
    notes = {
        "catch_triggered_percent": _(
            "The device follows intent when far more attempts are recognised than rests."
        ),
        "erd_alpha_C_aff": _("The motor rhythm falls when the brain works on a movement."),
        "during_feedback": _(
            "Any effort can change the trained value, so its trend across sessions says more than "
            "one session."
        ),
    }
    return joined([note for key, note in notes.items() if key in measured], " ")


def _session_panels(progress: PersonProgress) -> list[_Panel]:
    counted = [(session, found) for session, found in progress.sessions if session.counts]
    wanted = [(tr(title), names, top, counted) for title, names, top in _PANELS]
    trained: dict[str, list[tuple[StudySession, dict[str, float]]]] = {}
    for session, found in counted:
        trained.setdefault(session_title(session), []).append((session, found))
    wanted += [(title, _TRAINED, None, own) for title, own in trained.items()]
    panels = []
    for title, names, top, sessions in wanted:
        if shown := [(s, found) for s, found in sessions if found.keys() & names]:
            lines = {
                tr(name) if name else "": [_shown(key, found) for __, found in shown]
                for key, name in names.items()
                if any(key in found for __, found in shown)
            }
            panels.append(_Panel(title, [day_and_month(s.started) for s, __ in shown], lines, top))
    return panels


def _shown(key: str, found: dict[str, float]) -> float | None:
    return found[key] * (100 if key.startswith("erd") else 1) if key in found else None


def _score_panels(progress: PersonProgress) -> list[_Panel]:
    return [
        _Panel(
            _scale_name(measure),
            _visits(progress),
            {"": [entry.value(key) for entry in progress.scores.values()]},
            measure.maximum if measure.kind == "score" else None,
        )
        for key, measure in _measured(progress).items()
        if measure.kind != "mep"
    ]


def _visits(progress: PersonProgress) -> list[str]:
    names = {"pre": tr("Start"), "mid": tr("Midway"), "post": tr("End"), FOLLOW_UP: tr("Follow-up")}
    return [
        f"{names.get(visit, visit)}\n{show(when(entry.date)) if entry.date else ''}".strip()
        for visit, entry in progress.scores.items()
    ]


def _draw(axes: Axes, panel: _Panel) -> None:
    known: Sequence[float] = [v for line in panel.lines.values() for v in line if v is not None]
    for (name, values), colour, mark in zip(panel.lines.items(), COLOURS, "os^", strict=False):
        points = [(i, value) for i, value in enumerate(values) if value is not None]
        # Later series are hollow and lie behind, so that equal values hide nothing.
        look: dict[str, Any] = (
            {"zorder": 3} if mark == "o" else {"markerfacecolor": "none", "markersize": 9}
        )
        axes.plot(
            *zip(*points, strict=True), f"{mark}-", color=colour, label=name, clip_on=False, **look
        )
    if all(float(value).is_integer() for value in known):
        axes.locator_params(axis="y", integer=True)
    low, high = min(*known, 0), max(*known, 0)
    room = 0.1 * (high - low) or 1
    axes.set_ylim(low - room if low < 0 else 0, panel.top or high + room)
    if low < 0:
        axes.axhline(0, color="0.6", lw=0.8, zorder=0)
    every = -(-len(panel.places) // _MOST_DATES)
    axes.set_xticks(range(0, len(panel.places), every), panel.places[::every])
    axes.set_xlim(-0.4, len(panel.places) - 0.6)
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)
    named = any(panel.lines)
    axes.set_title(literal(panel.title), fontsize=10, loc="left", pad=20 if named else 6, wrap=True)
    if named:
        tight = {"borderaxespad": 0.2, "borderpad": 0, "handlelength": 1, "columnspacing": 1}
        axes.legend(loc=(0, 1.02), ncols=3, frameon=False, fontsize=8, **tight)
