"""One person's progress, in words and plots that a patient can take home."""

import math
import textwrap
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from matplotlib.figure import Figure

from bci_rt.core.clinical_scales import FOLLOW_UP, Measure
from bci_rt.core.messages import (
    _,
    capital,
    current_language,
    decimal,
    joined,
    later,
    local_formats,
    plural,
    show,
    tr,
    when,
)
from bci_rt.core.private import make_private_folder
from bci_rt.core.terms import term
from bci_rt.protocol.fields import in_language
from bci_rt.reports.page import Page, frame
from bci_rt.reports.session.summary import RESPONSES, in_one_line, limb_name
from bci_rt.reports.session.trend import (
    Point,
    Trend,
    draw_trend,
    measure_trend,
    response_trend,
    trend_key,
)
from bci_rt.results.person_progress import PersonProgress, is_hidden
from bci_rt.results.session_result import SessionResult
from bci_rt.studies.people import PEOPLE, Person
from bci_rt.studies.progress import StudySession

_BLANK = "_" * 40
_PANEL_INCHES = 3.3
_TITLE_LETTERS_PER_INCH = 11.5
#: What A4 leaves between the margins, so that a plot's text is printed at its own size.
_PRINT_INCHES = 7.0
#: The fewest points that are worth a printed plot. The tables say the rest better.
_LEAST_SESSIONS, _LEAST_VISITS = 2, 3
_ERD, _TRAINED = later("Change of the motor rhythm (ERD), %"), later("Trained value")
#: Each panel of a protocol: what it shows, its measures with their names, and their factor.
_PANELS: tuple[tuple[str, dict[str, str], float], ...] = (
    (
        _ERD,
        {"erd_alpha_C_aff": later("Alpha"), "erd_beta_C_aff": later("Beta")},
        100,
    ),
    (later("Seconds walked"), {"walked_s": ""}, 1),
    (
        _TRAINED,
        {"rest_before": later("Opening rest"), "during_feedback": later("During feedback")},
        1,
    ),
    (
        later("Memory span"),
        {"forward_span": later("Forward"), "backward_span": later("Backward")},
        1,
    ),
    ("d′", {"d_prime": ""}, 1),
)
_MOVEMENTS = {"movements_made": later("Made"), "movements_asked": later("Asked for")}


def session_title(session: StudySession) -> str:
    """Its protocol's title and, for a hand, which one."""
    protocol = session.meta.protocol
    title = in_language(protocol.title, current_language()) or protocol.name
    if protocol.limb in ("left", "right"):
        title = f"{title} ({show(limb_name(protocol)).lower()})"
    return tr("Practice: {title}", title=title) if session.heading.practice else title


def session_line(progress: PersonProgress, session: StudySession, result: SessionResult) -> str:
    """How a session was tolerated and how it went, for a list of sessions."""
    tolerated = progress.tolerance[session.path].in_words(with_ending=False)
    return show(joined([tolerated and capital(tolerated), _outcome(session, result)], ". "))


def has_trends(progress: PersonProgress) -> bool:
    return bool(_trends(progress))


def progress_figure(progress: PersonProgress, width_inches: float = 9) -> tuple[Figure, str]:
    """A panel for each thing that was measured, and how to read them. See `has_trends`."""
    trends = _trends(progress)
    columns = min(max(int(width_inches // _PANEL_INCHES), 1), 2 if len(trends) in (1, 2, 4) else 3)
    return _panels(trends, columns, width_inches, 2.6), _caption(trends)


@local_formats()
def write_person_report(progress: PersonProgress, clinic: str = "", therapist: str = "") -> Path:
    """Write the printable summary. A name that is not given leaves a line to write it on."""
    person = progress.person
    page = Page(_("Progress of {code}", code=person.code), handout=True)
    page.facts({tr("Clinic"): clinic or _BLANK, tr("Date"): date.today(), **_details(person)})
    for caveat in caveats(progress):
        page.warning(caveat)
    if progress.scores:
        _add_scores(page, progress)
    _add_plots(page, progress)
    if progress.sessions:
        page.heading(tr("Sessions"))
        lines = [
            (when(s.started.date()), session_title(s), _outcome(s, result))
            for s, result in progress.sessions
        ]
        _add_dated(page, lines, tr("Result"))
    page.heading(tr("Tolerance and adverse events"))
    if progress.incidents:
        _add_dated(page, progress.incidents, tr("What happened"))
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
    if not (change := round(known[-1] - known[0], 6)):
        return tr("no change")
    amount = _in_grades(measure, known[0], known[-1]) if measure.grades else decimal(change, "+.4g")
    if measure.important_gain is None or abs(change) < measure.important_gain:
        return amount
    if (change > 0) == (measure.better == "higher"):
        return tr("{change}: a clinically important improvement", change=amount)
    return tr("{change}: a clinically important decline", change=amount)


def _in_grades(measure: Measure, first: float, last: float) -> str:
    """Grades have an order and no distance, so 1+ to 1 is one grade and not half of one."""
    low, high = sorted((first, last))
    grades = {*range(math.ceil(low), math.ceil(high)), *measure.grades.values(), low}
    count = sum(low <= grade < high for grade in grades)
    if last < first:
        return show(plural(count, "{count} grade lower", "{count} grades lower"))
    return show(plural(count, "{count} grade higher", "{count} grades higher"))


def _outcome(session: StudySession, result: SessionResult) -> str:
    left_out = "" if session.counts else _("Does not count: {why}", why=_why_not_counted(session))
    return joined([left_out, in_one_line(result)], ". ")


def _why_not_counted(session: StudySession) -> str:
    if not session.heading.ended:
        return _("the recording was not closed, and must be repaired")
    if session.remark:
        return session.remark
    if session.heading.ended != "completed":
        return _("ended early")
    return _("it was repeated or set aside")


def _add_dated(page: Page, rows: Sequence[tuple[str, str, str]], about: str) -> None:
    lines = [(show(day).replace(" ", "\N{NO-BREAK SPACE}"), *rest) for day, *rest in rows]
    page.table(frame(lines, [tr("Date"), tr("Session"), about]), max_rows=len(lines))


def _add_plots(page: Page, progress: PersonProgress) -> None:
    """Each row of two panels is a figure of its own, so that a sheet can end after any row."""
    groups = [(*group, _LEAST_SESSIONS) for group in _session_trends(progress).items()]
    groups.append((tr("Clinical scores by visit"), _score_trends(progress), _LEAST_VISITS))
    for title, trends, least in groups:
        if not (worthy := [trend for trend in trends if _points(trend) >= least]):
            continue
        page.heading(title)
        for first in range(0, len(worthy), 2):
            row = worthy[first : first + 2]
            is_last = first + 2 >= len(worthy)
            page.figure(_panels(row, 2, _PRINT_INCHES, 2.0), _caption(worthy) if is_last else "")


def _points(trend: Trend) -> int:
    lines = trend.lines.values()
    return max(sum(p is not None and p.value is not None for p in line) for line in lines)


def _panels(
    trends: Sequence[Trend], columns: int, width_inches: float, row_inches: float
) -> Figure:
    rows, inches = -(-len(trends) // columns), width_inches / columns
    figure = Figure((width_inches, row_inches * rows), layout="constrained")
    grid = figure.add_gridspec(rows, columns)
    for place, trend in enumerate(trends):
        letters = round(_TITLE_LETTERS_PER_INCH * (inches - 0.3))
        title = "\n".join(textwrap.fill(line, letters) for line in trend.title.splitlines())
        draw_trend(figure.add_subplot(grid[place]), trend._replace(title=title), inches - 0.5)
    return figure


def _details(person: Person) -> dict[str, object]:
    details, plan = person.details, person.prescription
    done = plan and tr("{n} of {all}", n=plan.done(person.sessions), all=plan.sessions)
    held, counted = len(person.sessions), sum(session.counts for session in person.sessions)
    facts = {
        tr("Age"): details.age,
        tr("Sex"): details.sex and term(details.sex),
        tr("Diagnosis"): details.diagnosis,
        tr("Affected hand"): details.affected_hand and term(details.affected_hand),
        tr("Affected leg"): details.affected_leg and term(details.affected_leg),
        tr("Date of the stroke"): details.stroke_date,
        tr("Prescription"): plan and plan.in_words(with_dose=False),
        tr("Prescribed sessions done"): done,
        tr("Sessions that count"): tr("{n} of {all}", n=counted, all=held)
        if counted < held
        else None,
        tr("Sessions"): held if counted == held else None,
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
    name = ", ".join(filter(None, (show(measure.title), show(measure.unit))))
    return tr("{scale} (lower is better)", scale=name) if measure.better == "lower" else name


def caveats(progress: PersonProgress) -> list[str]:
    """What a reader must know before trusting the plots."""
    sessions, found = progress.person.sessions, list(progress.problems)
    if any(session.counts and session.heading.practice for session in sessions):
        found.append(_("These figures come from practice, and say nothing about this person."))
    if any(is_hidden(progress.person, session) for session in sessions):
        found.append(_("The study is blinded, so the results of its training are left out."))
    return found


def _caption(trends: Sequence[Trend]) -> str:
    """How to read the panels that are among ``trends``."""
    titles = {trend.title.splitlines()[-1] for trend in trends}
    lines = {name for trend in trends for name in trend.lines}
    notes = {
        RESPONSES["imagery"]: _(
            "The device follows the participant's intent when attempts are detected far more often "
            "than false activations occur."
        ),
        _ERD: _("The motor rhythm falls when the brain works on a movement."),
        _TRAINED: _(
            "Any effort can change the trained value, so its trend across sessions says more than "
            "one session."
        ),
    }
    needed = [note for name, note in notes.items() if tr(name) in titles | lines]
    return show(joined([*needed, trend_key(trends)], " "))


def _trends(progress: PersonProgress) -> list[Trend]:
    of_sessions = [
        trend._replace(title=f"{title}\n{trend.title}")
        for title, trends in _session_trends(progress).items()
        for trend in trends
    ]
    return [*of_sessions, *_score_trends(progress)]


def _session_trends(progress: PersonProgress) -> dict[str, list[Trend]]:
    """Each protocol and limb has panels of its own, so that grasps are never joined to walks."""
    by_title: dict[str, list[SessionResult]] = {}
    for session, result in progress.sessions:
        if session.counts:
            by_title.setdefault(session_title(session), []).append(result)
    groups = {}
    for title, results in by_title.items():
        walks = results[0].meta.protocol.limb == "legs"
        moved = later("Exoskeleton walks") if walks else later("Orthosis movements")
        trends = [response_trend(tr("Share of the trials, %"), results)]
        for what, names, scale in ((moved, _MOVEMENTS, 1), *_PANELS):
            named = {key: name and tr(name) for key, name in names.items()}
            trends.append(measure_trend(tr(what), named, results, scale))
        groups[title] = [trend for trend in trends if trend]
    return groups


def _score_trends(progress: PersonProgress) -> list[Trend]:
    trends = []
    for key, measure in _measured(progress).items():
        if measure.kind != "mep":
            values = (entry.value(key) for entry in progress.scores.values())
            points = [None if value is None else Point(value) for value in values]
            top = measure.maximum if measure.kind == "score" else None
            trends.append(Trend(_scale_name(measure), _visits(progress), {"": points}, top))
    return trends


def _visits(progress: PersonProgress) -> list[str]:
    names = {"pre": tr("Start"), "mid": tr("Midway"), "post": tr("End"), FOLLOW_UP: tr("Follow-up")}
    return [
        f"{names.get(visit, visit)}\n{show(when(entry.date)) if entry.date else ''}".strip()
        for visit, entry in progress.scores.items()
    ]
