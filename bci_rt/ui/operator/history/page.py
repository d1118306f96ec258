"""Past sessions, in studies and outside them."""

from pathlib import Path

from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QWidget

from bci_rt.core.private import restrict
from bci_rt.ui import wording
from bci_rt.ui.jobs import Jobs
from bci_rt.ui.language import dated, tr
from bci_rt.ui.operator.fields import SideBySide, Table, pick, text_field
from bci_rt.ui.operator.preferences import Preferences
from bci_rt.ui.operator.results.summary_panel import SummaryPanel
from bci_rt.ui.operator.setup.protocol_panel import title_of
from bci_rt.ui.operator.studies.view import known_studies, visit_name
from bci_rt.ui.operator.work import PastSession, list_sessions, past_session
from bci_rt.ui.widgets import Notice, button, column, holding, label, row

_WIDEST_PIXELS = 170


class HistoryPage(QWidget):
    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self._preferences = preferences
        self._jobs = Jobs(self)
        self._sessions: list[PastSession] = []
        self._opened: list[Path] = []
        self._selected: Path | None = None
        self.table = Table(
            [tr("Date"), tr("Code"), tr("Study"), tr("Visit"), tr("Protocol"), tr("Ending")],
            stretch=4,
            widest=_WIDEST_PIXELS,
        )
        # The end of a protocol's name tells a calibration from its therapy.
        self.table.give_two_lines()
        self.table.itemSelectionChanged.connect(self._select)
        self.summary = SummaryPanel(preferences)
        self.summary.repaired.connect(self._show_repaired)
        self.summary.hide()
        self._search = text_field(tr("Search by code, study, date or protocol"))
        self._search.textChanged.connect(lambda: self._fill(self._selected))
        self._notice, self._where = Notice(), label("", "muted", wrap=True)
        tools = row((self._search, 1), button(tr("Open another…"), self._open_another))
        where = row((self._where, 1), button(tr("Change folder…"), self._change_folder))
        listing = column(tools, self._notice, (self.table, 1), where)
        detail = holding(column(self.summary))
        detail.setMinimumHeight(300)
        self.setLayout(column(SideBySide((listing, 3), (detail, 2))))

    def showEvent(self, event: QShowEvent | None) -> None:
        if event and not event.spontaneous():
            self.reload(self._selected)

    def show_session(self, folder: Path) -> None:
        self._search.clear()
        self.reload(folder)

    def reload(self, select: Path | None = None) -> None:
        preferences, opened = self._preferences, list(self._opened)

        def read() -> list[PastSession]:
            found = list_sessions(preferences.sessions_folder, known_studies(preferences))
            known = {session.path for session in found}
            return [past_session(path) for path in opened if path not in known] + found

        def listed(sessions: list[PastSession]) -> None:
            self._sessions = sessions
            self._notice.say(
                "" if sessions else tr("No sessions yet. They appear here when they end.")
            )
            self._fill(select)

        self._where.setText(tr("Data are kept in {path}", path=preferences.data_folder))
        self._jobs.run(read, listed, self._notice.fail, "list")

    def _fill(self, select: Path | None) -> None:
        words = self._search.text().casefold().split()
        rows = []
        for session in self._sessions:
            cells = session_cells(session)
            # A date is also found when it is typed year first.
            day = str(session.meta.started.date()) if session.meta else ""
            if all(word in " ".join([day, *cells]).casefold() for word in words):
                rows.append((session.path, cells))
        paths = [path for path, _ in rows]
        self.table.fill(rows, paths.index(select) if select in paths else 0)
        for place in (2, 3):
            self.table.setColumnHidden(place, not any(cells[place] for _, cells in rows))

    def _select(self) -> None:
        folder = self.table.value
        self.summary.setVisible(folder is not None)
        if folder and folder != self._selected:
            self.summary.load(folder)
        self._selected = folder

    def _show_repaired(self) -> None:
        selected, self._selected = self._selected, None
        self.reload(selected)

    def _open_another(self) -> None:
        def chosen(folder: Path) -> None:
            self._opened = list(dict.fromkeys([folder, *self._opened]))
            self.show_session(folder)

        pick(self, tr("A session's folder"), self._preferences.data_folder, None, chosen)

    def _change_folder(self) -> None:
        def chosen(folder: Path) -> None:
            self._preferences.studies = known_studies(self._preferences)
            self._preferences.data_folder = folder
            restrict(folder)
            self._preferences.save()
            self.reload()

        pick(self, tr("Where to keep new data"), self._preferences.data_folder, None, chosen)


def session_cells(session: PastSession) -> list[str]:
    meta = session.meta
    if meta is None:
        return ["", "", "", "", session.path.name, tr("Cannot be read")]
    title = title_of(meta.protocol)
    return [
        dated(meta.started),
        meta.tags.get("participant", "") if session.code is None else session.code,
        session.path.parents[2].name
        if "step" in meta.tags and len(session.path.parents) > 2
        else "",
        visit_name(meta.tags.get("visit", "")),
        tr("Practice: {title}", title=title) if meta.practice else title,
        wording.ending(meta.ended, meta.emergency_stops),
    ]
