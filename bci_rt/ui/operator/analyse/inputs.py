"""Choosing the sessions and files to work on."""

from pathlib import Path

from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QWidget

from bci_rt.studies.study import open_study
from bci_rt.ui.jobs import Jobs
from bci_rt.ui.language import dated, tr
from bci_rt.ui.operator.fields import Table, pick, text_field
from bci_rt.ui.operator.history.page import session_cells
from bci_rt.ui.operator.preferences import Preferences
from bci_rt.ui.operator.studies.view import known_studies
from bci_rt.ui.operator.work import PastSession, list_sessions
from bci_rt.ui.signals import Signal
from bci_rt.ui.widgets import Choice, Notice, button, card, column, label, row
from bci_rt.ui.wording import in_app_words


class InputsPanel(QWidget):
    changed = Signal()
    review = Signal(Path)

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self._preferences, self._jobs = preferences, Jobs(self)
        self._rows: list[tuple[Path, list[str]]] = []
        self._files: list[Path] = []
        self.studies, self._notice, self._count = Choice(), Notice(), label("", "muted")
        self.studies.setAccessibleName(tr("Study"))
        self.studies.activated.connect(self._list_sessions)
        self.search = text_field(tr("Filter by code, date or protocol"))
        self.search.textChanged.connect(self._fill)
        self.table = Table([tr("Date"), tr("Code"), tr("Visit"), tr("Protocol or file")], stretch=3)
        self.table.setSelectionMode(Table.SelectionMode.ExtendedSelection)
        self.table.itemSelectionChanged.connect(self._selected)
        self._review_button = button(tr("Review"), lambda: self.review.emit(self.chosen[0]))
        add = button(tr("Add files…"), self._add_files)
        below = row((self._count, 1), self._review_button, add)
        inside = (row((self.studies, 1), (self.search, 1)), self._notice, (self.table, 1), below)
        self.setLayout(column(card(tr("Recordings"), *inside)))

    @property
    def study(self) -> Path | None:
        return self.studies.value

    @property
    def chosen(self) -> list[Path]:
        return self.table.values

    def showEvent(self, event: QShowEvent | None) -> None:
        if event and not event.spontaneous():
            self.use_study(self.study)

    def use_study(self, study: Path | None) -> None:
        known = dict.fromkeys([*known_studies(self._preferences), *filter(None, [study])])
        self.studies.offer([(None, tr("Outside any study")), *((f, f.name) for f in known)], study)
        self._list_sessions()

    def add_file(self, path: Path) -> None:
        self._files = list(dict.fromkeys([*self._files, path]))
        self._fill(self._files)

    def _list_sessions(self) -> None:
        study, loose, before = self.study, self._preferences.sessions_folder, self.chosen

        def read() -> list[PastSession]:
            """Of a study, only the sessions that count."""
            if study is None:
                return list_sessions(loose, [])
            opened = open_study(study)
            tries = (s for person in opened.participants() for s in opened.sessions(person.code))
            return [PastSession(s.path, s.meta) for s in tries if s.counts]

        def listed(sessions: list[PastSession]) -> None:
            self._notice.say("")
            cells = [(s.path, s.meta.started.date(), session_cells(s)) for s in sessions if s.meta]
            self._rows = [(path, [dated(day), c[1], c[3], c[4]]) for path, day, c in cells]
            known = {*self._files, *(path for path, _ in self._rows)}
            self._fill(before if before and set(before) <= known else None)

        def failed(message: str) -> None:
            listed([])
            self._notice.say(in_app_words(message), "bad")

        self._jobs.run(read, listed, failed, "list")

    def _fill(self, select: object = None) -> None:
        """Select those in ``select``; otherwise all of a study or of a search."""
        words = self.search.text().casefold().split()
        rows = [*((file, ["", "", "", file.name]) for file in self._files), *self._rows]
        rows = [r for r in rows if all(word in " ".join(r[1]).casefold() for word in words)]
        self.table.fill(rows)
        self.table.setColumnHidden(2, self.study is None)
        if isinstance(select, list):
            self.table.select_values(select)
        elif words or self.study:
            self.table.selectAll()

    def _selected(self) -> None:
        self._count.setText(
            tr("{n} of {all} chosen", n=len(self.chosen), all=self.table.rowCount())
        )
        self._review_button.setEnabled(len(self.chosen) == 1)
        self.changed.emit()

    def _add_files(self) -> None:
        start, kinds = self._preferences.data_folder, tr("All files (*)")
        pick(self, tr("Recordings"), start, kinds, self.add_file, several=True)
