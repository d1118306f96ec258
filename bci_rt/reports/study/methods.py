"""A study's design and protocols, as the paragraphs of a methods section."""

from collections import Counter

from bci_rt.core.messages import current_language, plural, show, tr
from bci_rt.protocol.fields import in_language
from bci_rt.protocol.schema import Protocol
from bci_rt.reports.wording import ARMS, hertz, listed
from bci_rt.storage.meta import SessionMeta
from bci_rt.studies.plan import Visit
from bci_rt.studies.progress import StudySession
from bci_rt.studies.study import Study

#: These differ between participants by design.
_PERSONAL = {"trials": {"side"}, "rest": {"eyes_first"}}


def design(study: Study) -> str:
    plan = study.plan
    enrolled = len(study.participants())
    size = plural(
        enrolled, "{count} participant was enrolled.", "{count} participants were enrolled."
    )
    sentences = [show(size)]
    for sequence in plan.sequences or [""]:
        order = tr(' of the sequence "{sequence}"', sequence=sequence) if sequence else ""
        sentences.append(
            tr(
                "The visits{order} were {sequence}.",
                order=order,
                sequence=listed(map(_visit, plan.visits_of(sequence))),
            )
        )
    return " ".join(filter(None, [*sentences, allocation(study), controls(study)]))


def allocation(study: Study) -> str:
    plan = study.plan
    if len(set(plan.cells)) == 1:
        return ""
    shares = Counter(plan.allocation.arms)
    groups = [tr("a sequence")] if len(plan.sequences) > 1 else []
    if plan.blinded:
        ratio = ":".join(map(str, shares.values()))
        groups.insert(0, f"{listed((ARMS[arm] for arm in shares), either=True)} ({ratio})")
    hidden = tr("The list came from a seed that the software drew and kept sealed.")
    if study.log.entries("created")[0].seeded:
        hidden = tr("The list's seed was chosen by hand, so the allocation was not concealed.")
    return tr(
        "At enrolment, each participant was allocated to {groups} in randomly permuted blocks of "
        "{sizes}. {hidden}",
        groups=tr(" and to ").join(groups),
        sizes=listed(sorted(set(plan.block_sizes)), either=True),
        hidden=hidden,
    )


def controls(study: Study) -> str:
    settings, sentences = study.plan.allocation, []
    if "placebo" in settings.arms:
        bands = listed(map(hertz, settings.placebo_bands))
        sentences.append(
            tr("The placebo arm trained another band in each session: {bands}.", bands=bands)
        )
    varied = [step.protocol for step in study.steps() if step.protocol and step.gives_feedback]
    if "yoked" in settings.arms and any(protocol.control for protocol in varied):
        sentences.append(
            tr(
                "In the yoked (sham) arm, the hand moved in the same trials of imagery, and as "
                "early in them, as for a participant in the real arm or, while there was none, at "
                "random; never in a catch trial, or in one with too little clean signal."
            )
        )
    if "yoked" in settings.arms and any(protocol.blocks for protocol in varied):
        sentences.append(
            tr(
                "The yoked arm was shown the feedback of a participant in the real arm or, while "
                "there was none, a random signal with the same reward rate; it stopped during "
                "their own artifacts."
            )
        )
    return " ".join(sentences)


def protocols_used(
    study: Study, sessions: list[StudySession]
) -> list[tuple[Protocol, SessionMeta | None, int]]:
    """Each protocol as most sessions ran it, such a session, and how many ran otherwise.

    A protocol that nobody has run yet is given as planned.
    """
    orders = study.plan.sequences or [""]
    planned = {s.protocol.name: s.protocol for o in orders for s in study.steps(o) if s.protocol}
    used: list[tuple[Protocol, SessionMeta | None, int]] = []
    for name, protocol in planned.items():
        metas = [session.meta for session in sessions if session.meta.protocol.name == name]
        if not metas:
            used.append((protocol, None, 0))
            continue
        forms = [
            (m.protocol.model_dump_json(exclude=_PERSONAL), m.channels, m.rate_hz) for m in metas
        ]
        form, count = Counter(forms).most_common(1)[0]
        typical = metas[forms.index(form)]
        used.append((typical.protocol, typical, len(metas) - count))
    return used


def _visit(visit: Visit) -> str:
    parts = [*visit.protocols, tr("clinical scores")] if visit.clinical else [*visit.protocols]
    if text := in_language(visit.activity, current_language()):
        parts.append(text[:1].lower() + text[1:])
    times = f" × {visit.repeat}" if visit.repeat > 1 else ""
    return f"{visit.name}{times} ({', '.join(parts)})"
