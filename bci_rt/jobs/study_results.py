"""A study's folder to its group results: whichever analyses its protocols call for."""

import functools
from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from bci_rt.analysis.eeg.review import Removal
from bci_rt.analysis.pli import PliSettings
from bci_rt.core.errors import BciError, InputError
from bci_rt.core.messages import _, joined, plural, tr
from bci_rt.core.remedies import Option
from bci_rt.core.terms import shipped, some
from bci_rt.jobs import Progress, Result, unwatched
from bci_rt.jobs.analyse import reuse_note, save
from bci_rt.jobs.measure import REVIEW, Work, gather, measure
from bci_rt.jobs.options.eeg import StudyOptions
from bci_rt.jobs.preparation import make_preparation, study_settings
from bci_rt.jobs.study_outcomes import add_outcomes
from bci_rt.protocol.schema import Protocol
from bci_rt.reports.analyses import findings
from bci_rt.reports.analyses.connectivity import coherence_kind, pli_kind
from bci_rt.reports.analyses.erd import erd_kind
from bci_rt.reports.analyses.features import features_kind
from bci_rt.reports.analyses.kind import Batch, Kind, Tables
from bci_rt.reports.analyses.pdc import average_pdc, pdc_kind
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.analyses.study import gait, hand, rest, theta
from bci_rt.results.output import RESULTS, check_out
from bci_rt.results.study_facts import study_facts
from bci_rt.results.study_settings import published_drop
from bci_rt.storage.marks import marks_path
from bci_rt.storage.session import open_session
from bci_rt.studies.progress import StudySession
from bci_rt.studies.study import Study, open_study

_FIRST = (
    "analysis",
    "arm",
    "visit",
    "condition",
    "measure",
    "band",
    "site",
    "channel",
    "source",
    "target",
    "first",
    "second",
    "test",
    "n",
    "p",
    "p_adjusted",
    "significant",
)


def study_results(options: StudyOptions, progress: Progress = unwatched) -> Result:
    """Write one report, its figures, every test as results.csv, and each analysis's tables."""
    study = open_study(options.folder).snapshot()
    out = options.out or study.folder / "results"
    check_out(out)
    work = Work(out, options.source, options.jobs, options.scheduler, draws=False)
    run = _Run(study, options, work, progress)
    _neurofeedback(run)
    _hand(run)
    _resting(run)
    _others(run)
    if not run.analysed:
        raise run.failure() or InputError(
            _('Study "{folder}" has no finished session to analyse.', folder=study.folder),
            _("Run its sessions first. Practice, and sessions that were cut short, do not count."),
        )
    tests = findings.table_of(run.questions) if run.questions else pd.DataFrame(columns=_FIRST)
    first = [name for name in _FIRST if name in tests]
    tables = {RESULTS: tests[[*first, *tests.columns.drop(first)]], **run.tables}
    notes = [*run.warnings, *run.notes, *reuse_note(run.reused, run.analysed)]
    saved = [*run.saved, *save(out, tables, run.report())]
    return Result(table=tables[RESULTS], notes=notes, saved=saved, failure=run.failure())


class _Run:
    """What the sections add to."""

    def __init__(self, study: Study, options: StudyOptions, work: Work, progress: Progress) -> None:
        self.study, self.options, self.work, self.progress = study, options, work, progress
        self.settings = study_settings(study, options)
        self.page, self._tests = Sheet(), Sheet()
        #: Each analysis's title, kind and results, and the sessions that got each warning.
        self._methods: list[tuple[str, Kind, Batch, dict[str, list[str]]]] = []
        self.tables: Tables = {}
        self.questions: list[findings.Question] = []
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.saved: list[str] = []
        self._failures: list[BciError] = []
        self.analysed = self.reused = 0
        people = study.participants()
        self._sessions = [s for person in people for s in study.sessions(person.code) if s.counts]
        self.warnings += [problem for person in people for problem in study.unreadable(person.code)]
        if study.is_rehearsal():
            self.warnings.append(_("This study is a rehearsal: its signal is not from people."))
        if study.is_blinded():
            self.warnings.append(_("The study is still blinded, so everyone is shown together."))
        self._arms = self._groups()

    def sessions(self, suits: Callable[[Protocol], object]) -> list[StudySession]:
        """Those that count, in the order of the plan's visits."""
        order = [name for visit in self.study.plan.visits for name in visit.names]
        chosen = [session for session in self._sessions if suits(session.meta.protocol)]
        return sorted(
            chosen, key=lambda s: order.index(s.visit) if s.visit in order else len(order)
        )

    def measure(
        self, name: str, title: str, kind: Kind, sessions: list[StudySession], *, warns: bool = True
    ) -> Batch:
        """Analyse the sessions, and note the method and what each was warned of.

        Without ``warns``, the top of the report does not point to those warnings.
        """
        inputs = []
        for one, session in zip(gather([s.path for s in sessions]), sessions, strict=True):
            code = one.origin.participant
            # The study's record of the lesion may have been corrected since the session.
            side = self.study.participant(code).affected_hemisphere or one.origin.affected
            drop = published_drop(self.study, code, session)
            inputs.append(one._replace(origin=replace(one.origin, affected=side, drop=drop)))
        measured = measure(kind, inputs, self.work, self.progress, name)
        self.analysed += len(measured.done)
        self.reused += measured.reused
        self._failures += filter(None, [measured.failure])
        self.warnings += measured.problems + measured.mixed
        said: dict[str, list[str]] = {}
        for recording, done in measured.done.items():
            for warning in done.warnings:
                said.setdefault(warning, []).append(recording)
        batch = replace(measured.batch, arms=self._arms)
        self._methods.append((title, kind, batch, said))
        if warns and (count := len({session for names in said.values() for session in names})):
            self.warnings.append(
                plural(
                    count,
                    "{title}: {count} session has warnings, listed under Method.",
                    "{title}: {count} sessions have warnings, listed under Method.",
                    title=title,
                )
            )
        return batch

    def section(
        self,
        name: str,
        title: str,
        kind: Kind,
        sessions: list[StudySession],
        show: Callable[[Sheet, Batch], list[findings.Question]],
    ) -> None:
        if not (sessions and (batch := self.measure(name, title, kind, sessions)).origins):
            return
        self.page.heading(title)
        asked = [one.with_power(self.options.wanted_power) for one in show(self.page, batch)]
        if asked:
            self._tests.heading(title, 3)
            findings.tabulate(self._tests, asked)
        self.questions += asked
        for file, table in batch.tables.items():
            if file == REVIEW:
                both = pd.concat([self.tables.get(file), table])
                self.tables[file] = both.drop_duplicates(["recording", "component"])
            else:
                self.tables[f"{name}.csv" if file == RESULTS else f"{name}-{file}"] = table

    def failure(self) -> BciError | None:
        if not self._failures:
            return None
        worst = min(self._failures, key=lambda error: error.exit_status)
        return type(worst)(joined(error.message for error in self._failures))

    def report(self) -> Sheet:
        page = Sheet(tr("Group results: {title}", title=shipped(self.study.plan.title)))
        for warning in dict.fromkeys(self.warnings):
            page.warning(warning)
        page.extend(self.page)
        if self.questions:
            page.heading(tr("Tests"))
            page.paragraph(
                tr(
                    "Every test is in {results}. Each question is adjusted on its own, by "
                    "Benjamini-Hochberg within each arm, and the first of each section is its "
                    "study's own. Effects are second minus first. The power is that of an "
                    "unadjusted test, for an effect as large as the one seen.",
                    results=RESULTS,
                )
            )
            page.extend(self._tests)
        page.heading(tr("Method"))
        if self.settings.as_published:
            page.paragraph(
                tr("The plan sets as_published, so the analyses follow the published studies.")
            )
        for title, kind, batch, said in self._methods:
            page.heading(title, 3)
            page.bullets(kind.method(batch) if batch.origins else [])
            for warning, names in said.items():
                page.warning(_("{names}: {note}", names=some(names, 6), note=warning))
        return page

    def _groups(self) -> dict[str, str]:
        """Each participant's arm or, in a study of one arm, their group in the design table."""
        facts = study_facts(self.study, self.options.design, self.warnings)
        if self.study.plan.blinded:
            hidden = self.study.is_blinded()
            return {} if hidden else {code: self.study.arm(code) or "" for code in facts.index}
        return facts["group"].to_dict() if "group" in facts else {}


def _neurofeedback(run: _Run) -> None:
    preparation = run.settings.preparation
    # Nobody presses the key in a rehearsal.
    answered = "target" if run.study.is_rehearsal() else "hit"
    kind = pli_kind(PliSettings(events={answered: (answered,)}, preparation=preparation))
    run.section(
        "pli", tr("PLI in the N-back task"), kind, run.sessions(lambda p: p.n_back), theta.task
    )
    kind = pli_kind(PliSettings(events={"feedback": ("feedback",)}, preparation=preparation))
    training = run.sessions(lambda p: p.blocks)
    run.section("training", tr("PLI during feedback"), kind, training, theta.training)


def _hand(run: _Run) -> None:
    sessions = run.sessions(lambda p: p.trials and not p.attention)
    kind = erd_kind(run.settings.erd)
    show = functools.partial(hand.erd, as_published=run.settings.as_published)
    run.section("erd", kind.title, kind, sessions, show)
    kind = coherence_kind(run.settings.coherence)
    calibrations = [session for session in sessions if not session.meta.protocol.control]
    run.section("coherence", kind.title, kind, calibrations, hand.coherence)
    if sessions and run.study.plan.stroke:
        run.saved += add_outcomes(run.page, run.study, run.options, run.work.out, run.progress)


def _resting(run: _Run) -> None:
    asked = make_preparation(run.options)
    if not (sessions := run.sessions(lambda p: p.rest)):
        if asked.regions:
            run.warnings.append(
                _(
                    "{regions} is for resting sessions, and this study has none.",
                    regions=Option("regions"),
                )
            )
        return
    # The theta course also rests, but its study measured nothing in cortical regions.
    published = run.settings.as_published and not run.sessions(lambda p: p.blocks or p.n_back)
    settings = run.settings.features
    preparation = replace(
        settings.preparation, regions=asked.regions or published, freesurfer=asked.freesurfer
    )
    marked = (s.path for s in sessions if marks_path(s.path).exists())
    if preparation.removal is None and not any(
        open_session(p).recording().marks.components for p in marked
    ):
        preparation = replace(preparation, removal=Removal(suggested=True))
        run.notes.append(
            _("The resting sessions are cleaned as by {flag} suggested", flag=Option("ica-remove"))
        )
    untouched = replace(preparation, removal=Removal(), ica=False, keep_artifacts=True)
    as_recorded = replace(settings, preparation=untouched)
    # Its blinks are left in on purpose, so they are no cause for alarm.
    title = tr("Resting state, before cleaning")
    uncleaned = run.measure("uncleaned", title, features_kind(as_recorded), sessions, warns=False)
    if uncleaned.origins:
        run.tables["features-uncleaned.csv"] = uncleaned.tables[RESULTS]
    kind = features_kind(replace(settings, preparation=preparation))
    run.section(
        "features",
        kind.title,
        kind,
        sessions,
        lambda page, batch: rest.conditions(page, batch, uncleaned),
    )


def _others(run: _Run) -> None:
    kind = pdc_kind(run.settings.pdc)
    run.section("pdc", kind.title, kind, run.sessions(lambda p: p.pictures), average_pdc)
    if sessions := run.sessions(lambda p: p.attention and not p.control):
        kind = gait.search_kind(
            sessions[0].meta.protocol, replace(run.settings.preparation, ica=False)
        )
        run.section("electrodes", kind.title, kind, sessions, gait.people)
