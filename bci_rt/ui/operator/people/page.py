"""Participants: who they are, how they are doing, and the way to their next session."""

import re
import unicodedata
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QWidget

from bci_rt.core.clinical_scales import FOLLOW_UP, VISITS
from bci_rt.core.errors import InputError
from bci_rt.core.messages import joined
from bci_rt.core.operator import named_operator
from bci_rt.jobs.report import write_report
from bci_rt.studies.erasure import Erased
from bci_rt.studies.people import Person, find_people
from bci_rt.studies.prescription import place_in_plan
from bci_rt.ui.jobs import Jobs
from bci_rt.ui.language import current_language, tr
from bci_rt.ui.operator.fields import FormDialog, Table, open_outside, pick, scrolling, text_field
from bci_rt.ui.operator.people import actions
from bci_rt.ui.operator.people.details_dialog import DetailsDialog
from bci_rt.ui.operator.people.prescription_dialog import PrescriptionDialog
from bci_rt.ui.operator.people.records_bar import RecordsBar
from bci_rt.ui.operator.people.view import ProgressView, about, add_erd, read_progress
from bci_rt.ui.operator.picture import Picture
from bci_rt.ui.operator.preferences import Preferences
from bci_rt.ui.operator.studies.clinical_dialog import Assessment, ClinicalDialog, read_assessment
from bci_rt.ui.operator.studies.view import known_studies, step_name, visit_name
from bci_rt.ui.signals import Signal
from bci_rt.ui.widgets import (
    Form,
    Notice,
    button,
    card,
    column,
    holding,
    label,
    menu_button,
    row,
)
from bci_rt.ui.wording import in_app_words

_LIST_PIXELS = 210
_SESSIONS_SHOWN = 12


class PeoplePage(QWidget):
    next_session = Signal(Person)
    #: A session's folder.
    open_session = Signal(Path)

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self._preferences, self._jobs = preferences, Jobs(self)
        self._people: list[Person] = []
        self._studies: list[Path] = []
        self._chosen: tuple[Path, str] | None = None
        self.view: ProgressView | None = None
        self.notice, self.caveat = Notice(), Notice()
        self._search = text_field(tr("Search"))
        self._search.textChanged.connect(self._fill)
        self.people = Table([tr("Code"), tr("Study")], stretch=0)
        self.people.setAccessibleName(tr("Participants"))
        self.people.itemSelectionChanged.connect(self._select)
        self.people.activated.connect(lambda: self.next_button.click())
        self.add_button = button(tr("Add participant…"), lambda: self._details(None))

        self._title, self._about = label("", "title"), label("", "muted", wrap=True)
        self._next = label("", wrap=True)
        self.next_button = button(tr("Set up the next session"), self._set_up, "primary")
        self.scores_button = menu_button(tr("Enter scores"), [])
        self.prescribe_button = button(tr("Prescription…"), self._prescribe)
        self.more_button = menu_button(
            tr("More"),
            [
                (
                    tr("Add a note or an adverse event…"),
                    lambda: actions.note(self, self.people.value, self.reload),
                ),
                (
                    tr("Change the code…"),
                    lambda: actions.rename(self, self.people.value, self.reload),
                ),
                (tr("Move to another computer…"), self._export),
                (
                    tr("Erase permanently…"),
                    lambda: actions.erase(self, self.people.value, self._erased),
                ),
            ],
        )
        self.print_button = button(tr("Print summary"), self._print)
        self._edit_button = button(tr("Details…"), lambda: self._details(self.people.value))
        self.plots = Picture()
        self._plots_card = card(tr("Progress"), self.plots)
        self.sessions = Table([tr("Date"), tr("Session"), tr("Result")], stretch=2)
        self.sessions.setToolTip(tr("Double-click a session to open it"))
        self.sessions.activated.connect(lambda: self.open_session.emit(self.sessions.value))
        self._sessions_card = card(tr("Sessions"), self.sessions)
        self.incidents = Table([tr("Date"), tr("Session"), tr("What happened")], stretch=2)
        self._incidents_card = card(tr("Tolerance and adverse events"), self.incidents)
        self.trail = Table([tr("Time"), tr("By"), tr("Details")], stretch=2)
        self.sessions.wrap_rows()
        self.trail.wrap_rows()
        self.incidents.wrap_rows()
        self._trail_card = card(tr("Audit trail"), self.trail)
        self.records = RecordsBar(preferences)
        self.records.changed.connect(self.reload)
        self.records.open_session.connect(self.open_session)
        self._cards = (
            self._plots_card,
            self._sessions_card,
            self._incidents_card,
            self._trail_card,
        )

        # The buttons are over all that differs from person to person, so that they never move.
        head = card(
            "",
            row(self._title, None, self._edit_button, self.prescribe_button, self.more_button),
            row(self.next_button, None),
            row(self.scores_button, self.print_button, None),
            self._next,
            self._about,
        )
        self._detail = scrolling(column(head, self.caveat, *self._cards, None, spacing=12))
        self._detail.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._detail.hide()
        listing = holding(column(self.add_button, self._search, (self.people, 1)))
        listing.setFixedWidth(_LIST_PIXELS)
        notices = self.notice, self.records.notice, self.records.unclosed, self.records.reminder
        beside = holding(column((self._detail, 1000), None))
        self.setLayout(column(self.records, (row(listing, (beside, 1), spacing=12), 1), *notices))

    def showEvent(self, event: QShowEvent | None) -> None:
        if event and not event.spontaneous():
            self.reload()

    def reload(self, chosen: tuple[Path, str] | None = None) -> None:
        preferences, self._chosen = self._preferences, chosen or self._chosen

        def read() -> tuple[list[Path], list[Person], list[str]]:
            studies = known_studies(preferences)
            return studies, *find_people(preferences.data_folder, studies)

        def listed(found: tuple[list[Path], list[Person], list[str]]) -> None:
            self._studies, self._people, problems = found
            self.notice.say("\n".join(map(in_app_words, problems)), "bad")
            if not (self._people or problems):
                self.notice.say(
                    tr(
                        "Begin with Add participant. To look around first, open Session and "
                        "choose the simulated participant. F1 opens the guide."
                    )
                )
            self.records.look_over(list(dict.fromkeys(person.home for person in self._people)))
            self._fill()

        self._jobs.run(read, listed, self._failed, "list")

    def open_nothing(self) -> None:
        """Let a summary that is being written end without opening the browser."""
        self._jobs.forget("print")
        self.stop_measuring()
        self.print_button.setEnabled(True)

    def stop_measuring(self) -> None:
        """The ERD of the sessions that are left is worked out when they are next shown."""
        self._jobs.end_processes("erd")

    def enter_scores(self, visit: str) -> None:
        def ask(assessment: Assessment) -> None:
            dialog = ClinicalDialog(self, assessment)
            dialog.ask(dialog.prepare, lambda _: self.reload())

        if person := self.people.value:
            self._jobs.run(
                partial(read_assessment, person.home, person.code, visit), ask, self._failed
            )

    def _name_a_visit(self) -> None:
        name = text_field(tr("For example: month-6"))
        dialog = FormDialog(self, tr("Another visit"), tr("Continue"), Form((tr("Name"), name)))
        dialog.ask(lambda: partial(_visit_key, name.text()), self.enter_scores)

    def _offer_visits(self, entered: list[str]) -> None:
        menu = self.scores_button.menu()
        assert menu
        menu.clear()
        for visit in dict.fromkeys([*VISITS, FOLLOW_UP, *entered]):
            menu.addAction(visit_name(visit), lambda visit=visit: self.enter_scores(visit))
        menu.addAction(f"{tr('Another visit')}…", self._name_a_visit)

    def _prescribe(self) -> None:
        dialog = PrescriptionDialog(self, self._preferences, self.people.value)
        dialog.ask(dialog.prepare, self.reload)

    def _export(self) -> None:
        export = partial(self.records.export_to, self.people.value)
        pick(self, tr("A folder on another drive"), self.records.place, None, export)

    def _erased(self, erased: Erased) -> None:
        self.records.notice.say(joined(erased.in_words()), "warn" if erased.mentions else "good")
        self.reload()

    def _fill(self) -> None:
        wanted = self._search.text().strip().casefold()
        rows = [(p, [p.code, p.home.name if p.in_study else ""]) for p in self._people]
        rows = [(person, cells) for person, cells in rows if wanted in " ".join(cells).casefold()]
        keys = [(person.home, person.code) for person, _ in rows]
        self.people.fill(rows, keys.index(self._chosen) if self._chosen in keys else 0)
        self.people.setColumnHidden(1, not any(person.in_study for person in self._people))

    def _select(self) -> None:
        person: Person | None = self.people.value
        self._detail.setVisible(person is not None)
        self._jobs.forget("person")
        self.view = None
        if person is None:
            return
        self._chosen = person.home, person.code
        self._title.setText(person.code)
        self._about.setText(about(person))
        self._about.setVisible(bool(self._about.text()))
        self._next.setText(tr("Withdrawn from the study") if person.withdrawn else "")
        if prescribed := person.prescription:
            self._next.setText(
                f"{in_app_words(prescribed.place(person.sessions))}: {prescribed.shown_name}"
            )
        self.prescribe_button.setVisible(not person.in_study)
        self._next.setVisible(bool(self._next.text()) or person.in_study)
        self.next_button.setEnabled(not person.withdrawn)
        self.scores_button.setEnabled(False)
        for part in (self.caveat, *self._cards):
            part.hide()
        self._read(person, measure=True)

    def _read(self, person: Person, *, measure: bool) -> None:
        read = partial(read_progress, person)
        self._jobs.run(read, partial(self._show, measure=measure), self._failed, "person")

    def _show(self, view: ProgressView, *, measure: bool) -> None:
        self.view, person = view, view.person
        self.scores_button.setEnabled(True)
        self.caveat.say("\n".join(view.caveats), "warn")
        self.plots.present(view.plots)
        self._plots_card.setVisible(bool(view.plots))
        self.sessions.fill(view.rows)
        self.sessions.fit_rows(_SESSIONS_SHOWN)
        self._sessions_card.setVisible(bool(view.rows))
        self._offer_visits(list(view.scores))
        for table, rows, holder in (
            (self.incidents, view.incidents, self._incidents_card),
            (self.trail, view.trail, self._trail_card),
        ):
            table.fill((None, cells) for cells in rows)
            table.fit_rows(_SESSIONS_SHOWN)
            holder.setVisible(bool(rows))
        if view.enrolled and not person.withdrawn:
            steps = view.enrolled.open_steps
            self._next.setText(tr("Finished"))
            if steps:
                place = in_app_words(place_in_plan(view.enrolled.progress, steps[0].name))
                following = tr("Next: {step}", step=step_name(steps[0]))
                self._next.setText("  ·  ".join(filter(None, (following, place))))
            self.next_button.setEnabled(any(step.kind == "session" for step in steps))
        if view.lacks_erd and measure and self.isVisible():

            def measured(_: object) -> None:
                if self.people.value is person:
                    self._read(person, measure=False)

            self.stop_measuring()
            work = partial(add_erd, person.home, person.code)
            self._jobs.run_apart(work, measured, self._failed, lambda *_: None, "erd")

    def _set_up(self) -> None:
        self.stop_measuring()
        self.next_session.emit(self.people.value)

    def _details(self, person: Person | None) -> None:
        homes = [person.home] if person else [self._preferences.data_folder, *self._studies]
        dialog = DetailsDialog(self, homes, person)
        dialog.ask(dialog.prepare, self.reload)

    def _print(self) -> None:
        person: Person = self.people.value

        def written(page: Path) -> None:
            self.print_button.setEnabled(True)
            self.notice.say(tr("The summary is open in the browser. Print it with Ctrl+P."))
            open_outside(page, self.notice)

        self.print_button.setEnabled(False)
        self.notice.say(tr("Writing the summary…"))
        language = person.details.language or current_language()
        names: dict[str, Any] = {
            "clinic": self._preferences.clinic or None,
            "therapist": named_operator() or None,
        }
        work = partial(
            write_report, person.home, language=language, participant=person.code, **names
        )
        self._jobs.run_apart(work, written, self._failed, topic="print")

    def _failed(self, message: str) -> None:
        self.print_button.setEnabled(True)
        self.notice.fail(message)


def _visit_key(typed: str) -> str:
    """Such as "revision-1" for "Revisión 1"."""
    plain = unicodedata.normalize("NFKD", typed).encode("ascii", "ignore").decode().lower()
    if not (key := "-".join(re.findall(r"[a-z0-9]+", plain))[:24]):
        raise InputError(tr("Give the visit a name."))
    return key
