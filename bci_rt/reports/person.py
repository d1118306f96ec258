"""One person's progress, in words and plots that a patient can take home."""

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
    show,
    tr,
    when,
)
from bci_rt.core.private import make_private_folder
from bci_rt.core.terms import term
from bci_rt.protocol.fields import in_language
from bci_rt.reports.page import Page, frame
from bci_rt.reports.session.summary import in_one_line, limb_name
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
#: Each panel of a protocol: what it shows, its measures with their names, and their factor.
_PANELS: tuple[tuple[str, dict[str, str], float], ...] = (
    (
        later("Change of the motor rhythm (ERD), %"),
        {"erd_alpha_C_aff": later("Alpha"), "erd_beta_C_aff": later("Beta")},
        100,
    ),
    (later("Seconds walked"), {"walked_s": ""}, 1),
    (
        later("Trained value"),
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
    parts = tolerated and capital(tolerated), "" if session.counts else _("Does not count")
    return show(joined([*parts, in_one_line(result)], ". "))


def has_trends(progress: PersonProgress) -> bool:
    return bool(_trends(progress))


def progress_figure(progress: PersonProgress, width_inches: float = 9) -> tuple[Figure, str]:
    """A panel for each thing that was measured, and how to read them. See `has_trends`."""
    trends = _trends(progress)
    columns = min(max(int(width_inches // _PANEL_INCHES), 1), 2 if len(trends) in (1, 2, 4) else 3)
    rows, inches = -(-len(trends) // columns), width_inches / columns
    figure = Figure((width_inches, 2.6 * rows), layout="constrained")
    for place, trend in enumerate(trends, 1):
        letters = round(_TITLE_LETTERS_PER_INCH * (inches - 0.3))
        title = "\n".join(textwrap.fill(line, letters) for line in trend.title.splitlines())
        draw_trend(
            figure.add_subplot(rows, columns, place), trend._replace(title=title), inches - 0.5
        )
    return figure, show(joined([_caption(progress), trend_key(trends)], " "))


@local_formats()
def write_person_report(progress: PersonProgress, clinic: str = "", therapist: str = "") -> Path:
    """Write the printable summary. A name that is not given leaves a line to write it on."""
    person = progress.person
    page = Page(_("Progress of {code}", code=person.code))
    facts = {tr("Clinic"): clinic or _BLANK, tr("Date"): date.today(), **_details(person)}
    page.facts(facts | {tr("Sessions"): sum(session.counts for session in person.sessions)})
    for caveat in caveats(progress):
        page.warning(caveat)
    if has_trends(progress):
        page.figure(*progress_figure(progress))
    if progress.scores:
        _add_scores(page, progress)
    if progress.sessions:
        page.heading(tr("Sessions"))
        lines = [
            (when(s.started.date()), session_title(s), session_line(progress, s, result))
            for s, result in progress.sessions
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
    measured = {key for s, result in progress.sessions if s.counts for key in result.measures}
    notes = {
        "detected_percent": _(
            "The device follows the participant's intent when attempts are detected far more often "
            "than false activations occur."
        ),
        "erd_alpha_C_aff": _("The motor rhythm falls when the brain works on a movement."),
        "during_feedback": _(
            "Any effort can change the trained value, so its trend across sessions says more than "
            "one session."
        ),
    }
    return joined([note for key, note in notes.items() if key in measured], " ")


def _trends(progress: PersonProgress) -> list[Trend]:
    return [*_session_trends(progress), *_score_trends(progress)]


def _session_trends(progress: PersonProgress) -> list[Trend]:
    """Each protocol and limb has panels of its own, so that grasps are never joined to walks."""
    by_title: dict[str, list[SessionResult]] = {}
    for session, result in progress.sessions:
        if session.counts:
            by_title.setdefault(session_title(session), []).append(result)
    trends = []
    for title, results in by_title.items():
        walks = results[0].meta.protocol.limb == "legs"
        moved = later("Exoskeleton walks") if walks else later("Orthosis movements")
        trends.append(response_trend(f"{title}\n{tr('Share of the trials, %')}", results))
        for what, names, scale in ((moved, _MOVEMENTS, 1), *_PANELS):
            named = {key: name and tr(name) for key, name in names.items()}
            trends.append(measure_trend(f"{title}\n{tr(what)}", named, results, scale))
    return [trend for trend in trends if trend]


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
