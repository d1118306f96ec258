"""Turning a participant's next step into what a session needs."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.montage import canonical
from bci_rt.core.seal import seal, unseal
from bci_rt.engine.concealed import Concealed
from bci_rt.protocol.load import with_settings
from bci_rt.protocol.schema import Protocol
from bci_rt.runtime.model_match import match_model, model_without
from bci_rt.storage.file_lock import is_held
from bci_rt.storage.meta import RECORDING
from bci_rt.studies.models import current_model, model_identity, needs_training
from bci_rt.studies.participants import Participant
from bci_rt.studies.progress import REHEARSAL, SESSIONS, StudySession
from bci_rt.studies.steps import StudyStep
from bci_rt.studies.study import SEALED_BYTES, Study
from bci_rt.studies.yoking import yoked_feedback

STAND_IN = _("a random stand-in, for want of a donor")


@dataclass(frozen=True)
class PlannedSession:
    """What the operator may see of a session to come. It is the same in every arm."""

    participant: Participant
    step: StudyStep
    #: With the plan's settings, the participant's arrow and their eye order.
    protocol: Protocol
    out: Path
    tags: dict[str, str]
    #: The participant's current model, where the protocol needs one and they have one.
    model: Path | None
    #: A calibration is newer than ``model``.
    stale_model: bool
    #: It is practice that moves the plan on, for as long as the study has no real session.
    rehearsal: bool = False


def plan_session(
    study: Study,
    code: str,
    step: str | None = None,
    *,
    exclude: Sequence[str] = (),
    practice: bool = False,
    rehearse: bool = False,
) -> PlannedSession:
    """Describe the participant's next session, or another open one. Nothing is written.

    ``exclude`` names broken electrodes: the one setting that may change from the plan's.
    ``practice`` says that the signal is no person's, and ``rehearse`` that it should count even so.
    """
    person, progress = study.participant(code), study.find_step(code, step)
    chosen = progress.step
    if person.withdrawn:
        raise InputError(
            _("{code} has withdrawn.", code=person.code), _("Choose another participant.")
        )
    if chosen.protocol is None:
        raise InputError(
            _("{name} is not a session to run.", name=chosen.name),
            _("Complete it or skip it first, or name a step."),
        )
    if progress.state == "done":
        raise InputError(
            _("{name} is already done.", name=chosen.name), _("Reopen it to record it again.")
        )
    protocol = _personal(chosen.protocol, person, exclude)
    model = current_model(study, code, practice=practice or rehearse) if protocol.control else None
    if model:
        protocol = match_model(model_identity(study, model), protocol, person.code)
        model = model_without(model, protocol.exclude)
    return PlannedSession(
        participant=person,
        step=chosen,
        protocol=protocol,
        out=_free_folder(study, person.code, chosen),
        tags=_tags(study, person, chosen),
        model=model,
        stale_model=model is not None and needs_training(study, code),
        rehearsal=rehearse,
    )


def begin_session(study: Study, planned: PlannedSession) -> Concealed | None:
    """Log that the session starts, and give the ``concealed`` field of its request."""
    person, step = planned.participant, planned.step
    for earlier in study.sessions(person.code):
        recording = earlier.path / RECORDING
        if earlier.meta.ended is None and recording.is_file() and is_held(recording):
            raise InputError(
                _(
                    '{code} is being recorded now, in "{path}".',
                    code=person.code,
                    path=earlier.path,
                ),
                _("End that session first."),
            )
    concealed, sealed = None, ""
    if study.plan.blinded and step.gives_feedback:
        concealed, donor = _concealed(study, planned)
        sealed = seal({"band": concealed.band, "donor": donor}, SEALED_BYTES)
    study.log.append(
        "started",
        participant=person.code,
        step=step.name,
        files=[planned.out.name],
        sealed=sealed,
        note=REHEARSAL if planned.rehearsal else "",
    )
    return concealed


def feedback_source(study: Study, session: Path) -> str | None:
    """What drove a session's feedback, in words; None while that is hidden or unknown."""
    code = session.parent.name
    arm = study.arm(code)
    entries = study.log.entries("started", participant=code)
    sealed = [e.sealed for e in entries if e.sealed and session.name in e.files]
    if arm is None or not sealed:
        return None
    given = unseal(sealed[-1])
    if arm == "placebo":
        return _("own signal in {low:g}–{high:g} Hz", low=given["band"][0], high=given["band"][1])
    if arm == "yoked":
        return _("replay of {donor}", donor=given["donor"]) if given["donor"] else STAND_IN
    return _("own trained feature")


def _concealed(study: Study, planned: PlannedSession) -> tuple[Concealed, str | None]:
    person, allocation = planned.participant, study.plan.allocation
    arms = {entry.participant: unseal(entry.sealed) for entry in study.log.entries("enrolled")}
    if "yoked" in allocation.arms:
        # Every arm does this work, so that the wait before a session is the same in all.
        real = [code for code, arm in arms.items() if arm == "real"]
        place = [code for code, arm in arms.items() if arm == arms[person.code]].index(person.code)
        donors = _donors(study, real[place:] + real[:place], planned.step)
        feedback, donor = yoked_feedback(planned.protocol, donors)
        if arms[person.code] == "yoked":
            return Concealed(yoked=feedback), donor
    if arms[person.code] == "placebo":
        training = [step.name for step in study.steps(person.sequence) if step.gives_feedback]
        bands = allocation.placebo_bands
        return Concealed(band=bands[training.index(planned.step.name) % len(bands)]), None
    return Concealed(), None


def _donors(study: Study, codes: list[str], step: StudyStep) -> list[StudySession]:
    """Sessions of the same step first, in the order of ``codes``; then each one's newest."""
    sessions = [s for code in codes for s in reversed(study.sessions(code)) if s.counts]
    return sorted(sessions, key=lambda session: session.step != step.name)


def _personal(protocol: Protocol, person: Participant, exclude: Sequence[str]) -> Protocol:
    left_out = dict.fromkeys([*protocol.exclude, *map(canonical, exclude)])
    settings: dict[str, object] = {"exclude": list(left_out)}
    if protocol.trials and person.affected_hand:
        settings["trials.side"] = person.affected_hand
    if protocol.rest and person.number % 2 == 0:
        settings["rest.eyes_first"] = "open" if protocol.rest.eyes_first == "closed" else "closed"
    return with_settings(protocol, settings)


def _free_folder(study: Study, code: str, step: StudyStep) -> Path:
    name = f"{code}_{step.name.replace('/', '_')}"
    names = (name if n == 1 else f"{name}_try-{n}" for n in count(1))
    return next(path for n in names if not (path := study.folder / SESSIONS / code / n).exists())


def _tags(study: Study, person: Participant, step: StudyStep) -> dict[str, str]:
    tags = {
        "study": study.plan.title,
        "participant": person.code,
        "visit": step.visit,
        "step": step.name,
        "sequence": person.sequence,
        "affected_hand": person.affected_hand,
        "affected_hemisphere": person.affected_hemisphere,
        "stroke_date": person.stroke_date,
    }
    return {name: str(value) for name, value in tags.items() if value}
