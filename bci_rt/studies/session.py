"""Turning a participant's next step into what a session needs."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from bci_rt.core.errors import InputError
from bci_rt.core.identity import Identity
from bci_rt.core.messages import _
from bci_rt.core.montage import canonical
from bci_rt.core.seal import seal, unseal
from bci_rt.engine.concealed import Concealed
from bci_rt.protocol.load import with_settings
from bci_rt.protocol.schema import Protocol
from bci_rt.runtime.model_match import match_model, model_without
from bci_rt.storage.heading import SESSIONS, read_heading
from bci_rt.storage.session import is_session
from bci_rt.studies.entry import new_id
from bci_rt.studies.erasure import refuse_while_recording
from bci_rt.studies.home import Home
from bci_rt.studies.models import check_whole, current_model, model_identity, needs_training
from bci_rt.studies.participants import Details, Participant, check_code, read_details
from bci_rt.studies.people import add_person, home_of, open_home
from bci_rt.studies.plan import Arm
from bci_rt.studies.progress import REHEARSAL, StudySession
from bci_rt.studies.steps import StudyStep
from bci_rt.studies.study import SEALED_BYTES, Study, is_study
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
    rehearsal: bool
    #: Whose ``model`` is, and the participant's sessions so far, by the journal.
    model_identity: Identity | None
    earlier: tuple[Path, ...]

    def request_fields(self) -> dict[str, Any]:
        """What it decides of a `SessionRequest`."""
        names = ("protocol", "out", "tags", "model", "model_identity", "earlier")
        return {name: getattr(self, name) for name in names}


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
    study = study.snapshot()
    person, progress = study.participant(code), study.find_step(code, step)
    study.check_undisputed(person.id)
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
    identity = model_identity(study, model) if model else None
    if model and identity:
        check_whole(study, model)
        protocol = match_model(identity, protocol, person.code, person.id)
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
        model_identity=identity,
        earlier=tuple(session.path for session in study.sessions(code)),
    )


def begin_session(study: Study, planned: PlannedSession) -> Concealed | None:
    """Log that the session starts, and give the ``concealed`` field of its request."""
    person, step = planned.participant, planned.step
    now = study.snapshot()
    if now.participant(person.code).withdrawn:
        raise InputError(
            _("{code} has withdrawn.", code=person.code), _("Choose another participant.")
        )
    refuse_while_recording(now.holdings.of(person.id))
    concealed, sealed = None, ""
    if study.plan.blinded and step.gives_feedback:
        concealed, donor = _concealed(now, planned)
        sealed = seal({"band": concealed.band, "donor": donor}, SEALED_BYTES)
    study.log.append(
        "started",
        person=person.id,
        item=planned.tags["session_id"],
        changes={"owner": person.id},
        step=step.name,
        files=[planned.out.name],
        sealed=sealed,
        note=REHEARSAL if planned.rehearsal else "",
    )
    return concealed


def begin_outside_a_study(home: Home, code: str, out: Path, note: str = "") -> dict[str, Any]:
    """Log that a session starts for someone in a data folder, and give fields of its request."""
    with home.log.alone():
        person = home.records.find(code)
        home.check_undisputed(person)
        held = home.holdings.of(person)
        tags = {"participant": code, "person_id": person, "session_id": new_id()}
        if attends := read_details(home.records, person).attends:
            tags["attends"] = attends
        about = {"person": person, "item": tags["session_id"], "files": [out.name]}
        home.log.append("started", **about, changes={"owner": person}, note=note)
    return {"tags": tags, "earlier": tuple(session.path for session in held)}


def begin_from_the_command_line(
    code: str, out: Path, model: Path | None
) -> tuple[dict[str, Any], bool]:
    """The fields that say whose a session is, and whether the code was new.

    A session that is put straight under a data folder's ``sessions`` is entered in its journal.
    """
    code, folder = check_code(code), home_of(out)
    if folder is None or out.resolve().parent != folder / SESSIONS or is_study(folder):
        return {"tags": {"participant": code}}, False
    home = open_home(folder)
    if is_new := not home.records.with_code(code):
        add_person(folder, code, Details())
    identity = model_identity(home, model) if model else None
    return begin_outside_a_study(home, code, out) | {"model_identity": identity}, is_new


def end_session(out: Path) -> None:
    """Log that a session which was logged as starting now exists, so that its loss is noticed."""
    if is_session(out) and (folder := home_of(out)):
        tags = read_heading(out).tags
        if "session_id" in tags:
            about = {"person": tags["person_id"], "item": tags["session_id"], "files": [out.name]}
            Home(folder).log.append("recorded", **about)


def recorded_arm(study: Study, session: Path) -> Arm | None:
    """The arm that a session was recorded in; None while that is hidden or unknown."""
    held, records = study.holdings.at(session), study.records
    if not (held and held.recorded_for in records.people and held.owner in records.people):
        return None
    # A session that was reassigned is in the arm of the person that it was recorded for.
    hidden = study.is_blinded(records.code(held.owner or ""))
    return None if hidden else study.arm(records.code(held.recorded_for or ""))


def feedback_source(study: Study, session: Path) -> str | None:
    """What drove a session's feedback, in words; None while that is hidden or unknown."""
    study = study.snapshot()
    arm, held = recorded_arm(study, session), study.holdings.at(session)
    if not (arm and held and held.start and held.start.sealed):
        return None
    given = unseal(held.start.sealed)
    if arm == "placebo":
        return _("own signal in {low:g}–{high:g} Hz", low=given["band"][0], high=given["band"][1])
    if arm == "yoked":
        if not (donor := given["donor"]):
            return STAND_IN
        names = (s.path.name for s in study.holdings.sessions if donor in (s.id, s.path.name))
        return _("replay of {donor}", donor=next(names, _("a session that is no longer here")))
    return _("own trained feature")


def _concealed(study: Study, planned: PlannedSession) -> tuple[Concealed, str | None]:
    person, allocation = planned.participant, study.plan.allocation
    records = study.records
    arms = {records.code(one): unseal(entry.sealed) for one, entry in records.people.items()}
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
        "affected_leg": person.details.affected_leg,
        "stroke_date": person.stroke_date,
        "attends": person.details.attends,
        # With these, a session says whose it is wherever it lies, and even if the journal is lost.
        "session_id": new_id(),
        "person_id": person.id,
        "study_id": study.id,
        "place": person.number,
    }
    return {name: str(value) for name, value in tags.items() if value}
