"""A study's folder: its plan, its participants, their progress and the blinding."""

import secrets
from datetime import date
from pathlib import Path

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.private import restrict
from bci_rt.core.remedies import Command, Repair
from bci_rt.core.seal import seal, unseal
from bci_rt.core.shell import shell_quoted
from bci_rt.core.terms import term
from bci_rt.core.text.files import read_text
from bci_rt.core.writing import write_atomically
from bci_rt.studies.log import LOG, Action, Answer, Entry, Guesser, Log
from bci_rt.studies.participants import (
    Participant,
    allocate,
    check_code,
    check_details,
    free_code,
    read_participants,
)
from bci_rt.studies.plan import PLAN, Arm, Plan, read_plan, template_path
from bci_rt.studies.progress import (
    SESSIONS,
    Progress,
    StudySession,
    may_count,
    read_progress,
    read_sessions,
    rehearsed,
)
from bci_rt.studies.steps import StudyStep, plan_steps

#: Sealed entries are padded to this, so that their length says nothing.
SEALED_BYTES = 256


class Study:
    """An open study. The plan is read once; everything else is read afresh on each call."""

    def __init__(self, folder: Path, *, in_earnest: bool = False) -> None:
        """``in_earnest`` shows it as a real session will find it, with no rehearsal counting."""
        self.folder, self._in_earnest = folder, in_earnest
        self.plan, self._steps = _checked_plan(folder / PLAN, folder)
        self.log = Log(folder)
        first = self.log.entries("enrolled")[:1]
        if first and first[0].design != self.plan.design:
            was = "; ".join(f"{key} {value}" for key, value in (first[0].design or {}).items())
            raise InputError(
                _(
                    'The allocation in "{folder}" has changed since enrolment began.',
                    folder=folder / PLAN,
                ),
                _("Put it back as it was ({was}), or make a new study.", was=was),
            )

    def participants(self) -> list[Participant]:
        """Everyone, in the order of enrolment."""
        return read_participants(self.log)

    def participant(self, code: str) -> Participant:
        """The participant with this code, in either case."""
        people = {person.code.casefold(): person for person in self.participants()}
        if code.strip().casefold() not in people:
            codes = ", ".join(person.code for person in people.values()) or _("none yet")
            raise InputError(
                _('The study has no participant "{code}".', code=code),
                _("Enrol them first. Its codes are: {codes}.", codes=codes),
            )
        return people[code.strip().casefold()]

    def free_code(self) -> str:
        """The first of P01, P02, ... that nobody has."""
        return free_code([person.code.upper() for person in self.participants()])

    def enrol(
        self, code: str, affected_hand: str | None = None, stroke_date: str | date | None = None
    ) -> Participant:
        """Add a participant and give them the allocation list's next place, for good."""
        with self.log.alone():
            code, people = check_code(code), self.participants()
            if any(person.code.casefold() == code.casefold() for person in people):
                raise InputError(
                    _('"{code}" is already enrolled.', code=code),
                    _("Use another, such as {code}.", code=self.free_code()),
                )
            if self.unblinding():
                raise InputError(
                    _("The study has been unblinded."), _("Enrol new people in a new study.")
                )
            hand, day = check_details(self.plan, affected_hand, stroke_date)
            seed = unseal(self.log.entries("created")[0].sealed)
            arm, sequence = allocate(self.plan, seed, len(people) + 1)
            self.log.append(
                "enrolled",
                participant=code,
                affected_hand=hand,
                stroke_date=day,
                sequence=sequence,
                design=None if people else self.plan.design,
                sealed=seal(arm, SEALED_BYTES),
            )
        return self.participant(code)

    def correct(
        self, code: str, affected_hand: str | None = None, stroke_date: str | date | None = None
    ) -> Participant:
        """Change the details that are given. Sessions already recorded keep the old ones."""
        old = self.participant(code)
        if not (affected_hand or stroke_date):
            raise InputError(
                _("There is nothing to change."), _("Give the hand or the stroke's date.")
            )
        hand, day = check_details(
            self.plan, affected_hand or old.affected_hand, stroke_date or old.stroke_date
        )
        self.log.append("corrected", participant=old.code, affected_hand=hand, stroke_date=day)
        return self.participant(code)

    def withdraw(self, code: str, reason: str) -> None:
        """End a participant's course. Their sessions and their place in the list stay."""
        self.log.append("withdrawn", participant=self.participant(code).code, note=_reason(reason))

    def steps(self, sequence: str | None = None) -> list[StudyStep]:
        """One sequence's steps in order; by default, the first sequence's."""
        return self._steps[sequence] if sequence else next(iter(self._steps.values()))

    def sessions(self, code: str) -> list[StudySession]:
        """Every try, oldest first. Results come from those whose ``counts`` is true."""
        code = self.participant(code).code
        return read_sessions(self.folder, self.log, code, in_earnest=self._in_earnest)[0]

    def is_rehearsal(self) -> bool:
        """Whether it has been rehearsed with the simulator, and has no real session yet."""
        return not self._in_earnest and bool(rehearsed(self.folder / SESSIONS, self.log))

    def unreadable(self, code: str) -> list[str]:
        """Why any of the participant's session folders are missing from `sessions`."""
        return read_sessions(self.folder, self.log, self.participant(code).code)[1]

    def progress(self, code: str) -> list[Progress]:
        """Each of the participant's steps, with its state and its sessions."""
        person = self.participant(code)
        steps = self.steps(person.sequence)
        return read_progress(self.folder, self.log, person.code, steps, self.sessions(code))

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
        tries = [s for s in progress.sessions if may_count(s.meta) or self.is_rehearsal()]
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
        if session.meta.ended is None:
            raise InputError(
                _('"{name}" is still running, or was never closed.', name=session.path.name),
                _("Let it end, if it is running. {repair}", repair=Repair(session.path)),
            )
        self._mark("accepted", code, progress, _reason(reason), (session,))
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
        return self._mark("skipped", code, self._open_step(code, step), _reason(reason))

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
        return self._mark("reopened", code, progress, _reason(reason), progress.sessions)

    def record_guess(self, code: str, who: Guesser, answer: Answer, note: str = "") -> None:
        """Store which feedback ``who`` believes was given. ``note`` is for the strategy used."""
        code = self.participant(code).code
        if not self.is_blinded(code):
            raise InputError(
                _("The arm of {code} is not hidden.", code=code), _("Skip the questions.")
            )
        self.log.append("guess", participant=code, who=who, answer=answer, note=note.strip())

    def guesses(self, code: str) -> dict[Guesser, Entry]:
        """The latest guess of the participant and of the operator."""
        entries = self.log.entries("guess", participant=self.participant(code).code)
        return {entry.who: entry for entry in entries if entry.who}

    def unblind(self, by: str, reason: str, code: str | None = None) -> None:
        """Reveal one participant's arm or, without ``code``, everyone's. It cannot be undone."""
        if not self.plan.blinded:
            raise InputError(_("This study has one arm."), _("There is nothing to unblind."))
        if not by.strip():
            raise InputError(_("Unblinding is logged with a name."), _("Say who is doing it."))
        code = "" if code is None else self.participant(code).code
        self.log.append("unblinded", participant=code, by=by.strip(), note=_reason(reason))

    def unblinding(self, code: str | None = None) -> Entry | None:
        """The log entry that first revealed the whole study or, with ``code``, this person."""
        scopes = ("", "" if code is None else self.participant(code).code)
        return next((e for e in self.log.entries("unblinded") if e.participant in scopes), None)

    def is_blinded(self, code: str | None = None) -> bool:
        """Whether the study's arms or, with ``code``, this person's arm must stay hidden."""
        return self.plan.blinded and self.unblinding(code) is None

    def arm(self, code: str) -> Arm | None:
        """The participant's arm; None while it is hidden."""
        if self.is_blinded(code):
            return None
        return unseal(self.log.entries("enrolled")[self.participant(code).number - 1].sealed)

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
        files = [session.path.name for session in sessions]
        code = self.participant(code).code
        self.log.append(action, participant=code, step=progress.step.name, note=note, files=files)
        return progress.step


def create_study(
    folder: str | Path, template: str | Path = "theta", *, seed: int | None = None
) -> Study:
    """Make a study from a template's name or a plan's path.

    ``seed`` fixes the allocation list, for simulations; the report then says it was not concealed.
    """
    folder, source = Path(folder), template_path(template)
    own_plan = source.resolve() == (folder / PLAN).resolve()
    if (folder / LOG).exists() or (is_study(folder) and not own_plan):
        raise InputError(
            _('"{folder}" already holds a study.', folder=folder),
            _("Open it, or name another folder."),
        )
    if folder.is_file() or (folder / "session.json").exists():
        raise InputError(
            _('"{folder}" is a file or a session.', folder=folder), _("Name a new folder.")
        )
    _checked_plan(source, folder)
    folder.mkdir(parents=True, exist_ok=True)
    restrict(folder)
    write_atomically(folder / PLAN, read_text(source))
    secret = seal(secrets.randbits(128) if seed is None else seed, SEALED_BYTES)
    Log(folder).append("created", seeded=seed is not None, sealed=secret)
    return Study(folder)


def open_study(folder: str | Path) -> Study:
    """Open a study and check its plan."""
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
    return Study(folder)


def is_study(folder: Path) -> bool:
    return (folder / PLAN).is_file()


def study_folder_of(session: Path) -> Path | None:
    """The study that a session folder lies in, if any."""
    sessions = session.resolve().parent.parent
    return sessions.parent if sessions.name == SESSIONS and is_study(sessions.parent) else None


def _checked_plan(path: Path, folder: Path) -> tuple[Plan, dict[str, list[StudyStep]]]:
    plan = read_plan(path)
    try:
        return plan, plan_steps(plan, folder)
    except InputError as error:
        raise InputError(_('"{path}": {error}', path=path, error=error)) from None


def _reason(text: str) -> str:
    if not text.strip():
        raise InputError(_("This goes in the study's log with its reason."), _("Give one."))
    return text.strip()
