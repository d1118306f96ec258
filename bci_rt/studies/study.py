"""A study's folder: its plan, its participants, their progress and the blinding."""

import secrets
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.operator import computer
from bci_rt.core.private import restrict
from bci_rt.core.remedies import CheckRecords, Command, Option, Repair, TakeOver
from bci_rt.core.seal import seal, unseal
from bci_rt.core.shell import shell_quoted
from bci_rt.core.terms import term
from bci_rt.core.text.files import read_text
from bci_rt.core.writing import write_atomically
from bci_rt.storage.migrate.records import LOG
from bci_rt.studies.entry import Action, Answer, Entry, Guesser, new_id
from bci_rt.studies.erasure import finish_erasures
from bci_rt.studies.home import Home, required_reason
from bci_rt.studies.journal import JOURNAL, Draft, Journal
from bci_rt.studies.participants import Participant, allocate, check_details, read_participant
from bci_rt.studies.plan import PLAN, Arm, Plan, read_plan, template_path
from bci_rt.studies.plan_changes import plan_change
from bci_rt.studies.progress import (
    Progress,
    StudySession,
    counted_sessions,
    is_rehearsed,
    may_count,
    read_progress,
)
from bci_rt.studies.protocol_files import copy_shipped_protocols
from bci_rt.studies.records import NOBODY, Records
from bci_rt.studies.steps import StudyStep, plan_steps

#: Sealed entries are padded to this, so that their length says nothing.
SEALED_BYTES = 256


class Study(Home):
    """An open study. The plan is read once; everything else is read afresh on each call."""

    def __init__(self, folder: Path, *, in_earnest: bool = False) -> None:
        """``in_earnest`` shows it as a real session will find it, with no rehearsal counting."""
        super().__init__(folder)
        self._in_earnest = in_earnest
        self._rehearsal: bool | None = None
        self.plan, records = read_plan(folder / PLAN), self.records
        if design := allocated_design(records):
            # A folder that cannot be written can still be read, and gets no new session.
            with suppress(OSError):
                copy_shipped_protocols(self.plan, folder)
        self._steps = _checked_steps(self.plan, folder / PLAN, folder)
        self._created = _creation(records)
        if design and design != self.plan.design:
            was = "; ".join(f"{key} {value}" for key, value in design.items())
            raise InputError(
                _(
                    'The allocation in "{folder}" has changed since enrolment began.',
                    folder=folder / PLAN,
                ),
                _("Put it back as it was ({was}), or make a new study.", was=was),
            )

    @property
    def id(self) -> str:
        """The study's permanent identity, which its copies share."""
        return self._created.id

    def participants(self) -> list[Participant]:
        """Everyone, in the order of enrolment."""
        records = self.records
        return [read_participant(records, person) for person in records.people]

    def participant(self, code: str) -> Participant:
        """The participant with this code, in either case."""
        records = self.records
        if not records.with_code(code.partition("~")[0]):
            codes = ", ".join(map(records.code, records.people)) or _("none yet")
            raise InputError(
                _('The study has no participant "{code}".', code=code),
                _("Enrol them first. Its codes are: {codes}.", codes=codes),
            )
        return read_participant(records, records.find(code))

    def enrol(
        self,
        code: str,
        affected_hand: str | None = None,
        stroke_date: str | date | None = None,
        *,
        by: str | None = None,
        **details: Any,
    ) -> Participant:
        """Add a participant and give them the allocation list's next place, for good."""
        with self.log.alone():
            code = self.check_free(code)
            if self.unblinding():
                raise InputError(
                    _("The study has been unblinded."), _("Enrol new people in a new study.")
                )
            typed = {"affected_hand": affected_hand, "stroke_date": stroke_date, **details}
            known = check_details(self.plan, typed).model_dump(mode="json", exclude_none=True)
            enrolment = {
                "action": "enrolled",
                "person": new_id(),
                "changes": {"code": code, **known},
                "design": self.plan.design,
                **self.allocation(self.next_place()),
            }
            copy_shipped_protocols(self.plan, self.folder)
            plan = plan_change(self.records, self.plan)
            drafts = [*self._claim_allocation(), *([plan] if plan else []), enrolment]
            self.log.append_all([{**draft, "by": by} for draft in drafts])
        return self.participant(code)

    def allocation(self, place: int) -> dict[str, Any]:
        """The fields of an enrolment that say what this place of the allocation list holds."""
        arm, sequence = allocate(self.plan, unseal(self._created.sealed), place)
        return {"place": place, "sequence": sequence, "sealed": seal(arm, SEALED_BYTES)}

    def next_place(self) -> int:
        """Places stay taken by the erased, and by anyone whose sessions outlasted the journal."""
        places = [entry.place for entry in self.records.entries("enrolled", "erased")]
        tags = [session.heading.tags for session in self.holdings.sessions]
        places += [int(each["place"]) for each in tags if each.get("study_id") == self.id]
        return max(places, default=0) + 1

    def allocators(self) -> list[str]:
        """The computer that may enrol. There is none at first, and two after a disagreement."""
        return self.records.values(NOBODY, "allocator")

    def hand_over(self, to: str, reason: str, by: str | None = None) -> None:
        """Make ``to`` the computer that enrols."""
        if not to.strip():
            raise InputError(_("The computer has no name."), _("Give one."))
        changes = {"allocator": to.strip().lower()}
        self.log.append("allocator", changes=changes, note=required_reason(reason), by=by)

    def note_plan(self, reason: str = "", by: str | None = None) -> None:
        """Enter in the journal how the plan has changed, once anyone has been enrolled."""
        if allocated_design(self.records) and plan_change(self.records, self.plan):
            with self.log.alone():
                if change := plan_change(self.records, self.plan):
                    # Looking at an earlier release's study must not take it from that release.
                    self.log.append_all([{**change, "note": reason, "by": by}], upgrade=False)

    def withdraw(self, code: str, reason: str) -> None:
        """End a participant's course. Their sessions and their place in the list stay."""
        self.log.append("withdrawn", person=self.participant(code).id, note=required_reason(reason))

    def steps(self, sequence: str | None = None) -> list[StudyStep]:
        """One sequence's steps in order; by default, the first sequence's."""
        return self._steps[sequence] if sequence else next(iter(self._steps.values()))

    def sessions(self, code: str) -> list[StudySession]:
        """Every try, oldest first. Results come from those whose ``counts`` is true."""
        study = self.snapshot()
        person = study.participant(code).id
        held = study.holdings.of(person)
        return counted_sessions(study.records, person, held, rehearsal=study.is_rehearsal())

    def is_rehearsal(self) -> bool:
        """Whether it has been rehearsed with the simulator, and has no real session yet."""
        rehearsal = self._rehearsal
        if rehearsal is None:
            rehearsal = not self._in_earnest and is_rehearsed(self.records, self.holdings)
        if self._records:
            self._rehearsal = rehearsal
        return rehearsal

    def unreadable(self, code: str) -> list[str]:
        """Why any of the participant's session folders are missing from `sessions`."""
        codes, problems = self.records.codes_of(self.participant(code).id), self.holdings.unreadable
        return [why for path, why in problems.items() if path.parent.name.upper() in codes]

    def progress(self, code: str) -> list[Progress]:
        """Each of the participant's steps, with its state and its sessions."""
        person = self.participant(code)
        return read_progress(
            self.records, person.id, self.steps(person.sequence), self.sessions(code)
        )

    def next_step(self, code: str) -> Progress | None:
        """The first open step; None once the participant has finished or withdrawn."""
        if self.participant(code).withdrawn:
            return None
        return next((progress for progress in self.progress(code) if progress.is_open), None)

    def find_step(self, code: str, step: str | None = None) -> Progress:
        """The step with this name, or the only step of this visit; by default the next one."""
        if step is None:
            if following := self.next_step(code):
                return following
            state = (
                _("{code} has withdrawn.", code=code)
                if self.participant(code).withdrawn
                else _("{code} has finished every step.", code=code)
            )
            raise InputError(state, _("Choose another participant."))
        progress, wanted = self.progress(code), step.strip().lower()
        found = [p for p in progress if wanted in (p.step.name, p.step.visit)]
        if len(found) != 1:
            names = ", ".join(p.step.name for p in found or progress)
            raise InputError(
                _('"{step}" does not name one step of {code}.', step=step, code=code),
                _("Use one of {names}.", names=names),
            )
        return found[0]

    def accept(self, code: str, reason: str, step: str | None = None) -> StudySession:
        """Let the step's latest try count, although it was cut short or ran unarmed."""
        progress = self._open_step(code, step)
        tries = [s for s in progress.sessions if may_count(s.heading) or self.is_rehearsal()]
        if progress.sessions and not tries:
            raise InputError(
                _(
                    "{step} has only been practised, and practice cannot count.",
                    step=progress.step.name,
                ),
                _("Run it with the participant, or skip it."),
            )
        if not tries:
            raise InputError(
                _("{name} has no session to accept.", name=progress.step.name),
                _("Run it, or skip it."),
            )
        session = tries[-1]
        if session.heading.ended is None:
            raise InputError(
                _('"{name}" is still running, or was never closed.', name=session.path.name),
                _("Let it end, if it is running. {repair}", repair=Repair(session.path)),
            )
        self._mark("accepted", code, progress, required_reason(reason), (session,))
        return session

    def mark_done(self, code: str, step: str | None = None, note: str = "") -> StudyStep:
        """Record that an activity, or an assessment kept on paper, has taken place."""
        progress = self._open_step(code, step)
        if progress.step.kind not in ("activity", "clinical"):
            remedy = (
                _("Run it, accept an interrupted try, or skip it.")
                if progress.step.protocol
                else _("Ask them, or skip it.")
            )
            raise InputError(
                _("{name} is done only once it is recorded.", name=progress.step.name), remedy
            )
        return self._mark("done", code, progress, note)

    def skip(self, code: str, reason: str, step: str | None = None) -> StudyStep:
        """Go on without this step."""
        return self._mark("skipped", code, self._open_step(code, step), required_reason(reason))

    def reopen(self, code: str, reason: str, step: str) -> StudyStep:
        """Have a step done again. Its sessions stay on disk, and no longer count."""
        progress = self.find_step(code, step)
        if progress.is_open:
            raise InputError(
                _("{name} is still to do.", name=progress.step.name),
                _("Name a done or skipped step."),
            )
        if progress.entered:
            raise InputError(
                _("{name} is done because its answers are entered.", name=progress.step.name),
                _("Enter them again."),
            )
        return self._mark("reopened", code, progress, required_reason(reason), progress.sessions)

    def record_guess(self, code: str, who: Guesser, answer: Answer, note: str = "") -> None:
        """Store which feedback ``who`` believes was given. ``note`` is for the strategy used."""
        person = self.participant(code).id
        if not self.is_blinded(code):
            raise InputError(
                _("The arm of {code} is not hidden.", code=code), _("Skip the questions.")
            )
        self.log.append("guess", person=person, who=who, answer=answer, note=note.strip())

    def guesses(self, code: str) -> dict[Guesser, Entry]:
        """The latest guess of the participant and of the operator."""
        entries = self.records.entries("guess", person=self.participant(code).id)
        return {entry.who: entry for entry in entries if entry.who}

    def unblind(self, by: str, reason: str, code: str | None = None) -> None:
        """Reveal one participant's arm or, without ``code``, everyone's. It cannot be undone."""
        if not self.plan.blinded:
            raise InputError(_("This study has one arm."), _("There is nothing to unblind."))
        if not by.strip():
            raise InputError(_("Unblinding is logged with a name."), _("Say who is doing it."))
        person = NOBODY if code is None else self.participant(code).id
        self.log.append("unblinded", person=person, by=by.strip(), note=required_reason(reason))

    def unblinding(self, code: str | None = None) -> Entry | None:
        """The log entry that first revealed the whole study or, with ``code``, this person."""
        scopes = (NOBODY, NOBODY if code is None else self.participant(code).id)
        return next((e for e in self.records.entries("unblinded") if e.person in scopes), None)

    def is_blinded(self, code: str | None = None) -> bool:
        """Whether the study's arms or, with ``code``, this person's arm must stay hidden."""
        return self.plan.blinded and self.unblinding(code) is None

    def arm(self, code: str) -> Arm | None:
        """The participant's arm; None while it is hidden."""
        if self.is_blinded(code):
            return None
        return unseal(self.records.people[self.participant(code).id].sealed)

    def _claim_allocation(self) -> list[Draft]:
        """Two computers that enrol unaware of each other would give out the same place twice."""
        allocators = self.allocators()
        if len(allocators) > 1:
            raise InputError(
                _("Two computers have both taken over the allocation."), CheckRecords(self.folder)
            )
        if allocators and allocators != [computer()]:
            raise InputError(
                _('Only the computer "{name}" enrols people in this study.', name=allocators[0]),
                TakeOver(self.folder),
            )
        return [] if allocators else [{"action": "allocator", "changes": {"allocator": computer()}}]

    def _open_step(self, code: str, step: str | None) -> Progress:
        progress = self.find_step(code, step)
        if not progress.is_open:
            raise InputError(
                _(
                    "{name} is already {state}.",
                    name=progress.step.name,
                    state=term(progress.state),
                ),
                _("Reopen it first."),
            )
        return progress

    def _mark(
        self,
        action: Action,
        code: str,
        progress: Progress,
        note: str,
        sessions: tuple[StudySession, ...] = (),
    ) -> StudyStep:
        name, files = progress.step.name, [session.path.name for session in sessions]
        changes: dict[str, Any] = {f"counts:{s.held.id}": action == "accepted" for s in sessions}
        changes |= {} if action == "accepted" else {f"step:{name}": action}
        person = self.participant(code).id
        self.log.append(action, person=person, step=name, note=note, files=files, changes=changes)
        return progress.step


def create_study(
    folder: str | Path, template: str | Path = "theta", *, seed: int | None = None
) -> Study:
    """Make a study from a template's name or a plan's path.

    ``seed`` fixes the allocation list, for simulations; the report then says it was not concealed.
    """
    folder, source = Path(folder), template_path(template)
    own_plan = source.resolve() == (folder / PLAN).resolve()
    if has_journal(folder) or (is_study(folder) and not own_plan):
        raise InputError(
            _('"{folder}" already holds a study.', folder=folder),
            _("Open it, or name another folder."),
        )
    if folder.is_file() or (folder / "session.json").exists():
        raise InputError(
            _('"{folder}" is a file or a session.', folder=folder), _("Name a new folder.")
        )
    _checked_steps(read_plan(source), source, folder)
    folder.mkdir(parents=True, exist_ok=True)
    restrict(folder)
    write_atomically(folder / PLAN, read_text(source))
    secret = seal(secrets.randbits(128) if seed is None else seed, SEALED_BYTES)
    Journal(folder).append("created", seeded=seed is not None, sealed=secret)
    return Study(folder)


def open_study(folder: str | Path) -> Study:
    """Open a study and check its plan. A change that an editor made to the plan is logged."""
    folder = Path(folder)
    if folder.name == PLAN and folder.is_file():
        folder = folder.parent
    if not is_study(folder):
        raise InputError(
            _('"{folder}" is not a study: it has no {plan}.', folder=folder, plan=PLAN),
            _(
                "Check the path, or make one with: {command} {folder}",
                folder=shell_quoted(folder),
                command=Command("study new"),
            ),
        )
    study = Study(folder)
    study.untangle_sessions()
    finish_erasures(study)
    # A folder that cannot be written can still be read.
    with suppress(OSError):
        study.note_plan(by="")
    return study


def is_study(folder: Path) -> bool:
    return (folder / PLAN).is_file()


def has_journal(folder: Path) -> bool:
    """Whether anything has been entered in ``folder``, by any release."""
    return (folder / LOG).exists() or any(folder.glob(f"{JOURNAL}/*.jsonl"))


def allocated_design(records: Records) -> dict[str, list[Any]] | None:
    """The design that the first participant was allocated by; None before there is one."""
    return next((entry.design for entry in records.stored if entry.design), None)


def _creation(records: Records) -> Entry:
    created = records.entries("created")
    if not created:
        raise InputError(
            _(
                'The journal of "{folder}" is missing or has lost its first line, and it holds the '
                "participants and their allocation.",
                folder=records.folder,
            ),
            _(
                "Restore it from a backup, or make a new study from the plan with: {command} "
                "FOLDER {template} PLAN",
                template=Option("template"),
                command=Command("study new"),
            ),
        )
    if len(created) > 1:
        raise InputError(
            _('"{folder}" holds the journals of two different studies.', folder=records.folder),
            _("Move the other study's files out of it, or restore it from a backup."),
        )
    return created[0]


def _checked_steps(plan: Plan, path: Path, folder: Path) -> dict[str, list[StudyStep]]:
    try:
        return plan_steps(plan, folder)
    except InputError as error:
        raise InputError(_('"{path}": {error}', path=path, error=error)) from None
