"""Adding a participant, in a study or not, and correcting their details."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from bci_rt.protocol.fields import Language
from bci_rt.studies.log import Side
from bci_rt.studies.participants import check_details, free_code
from bci_rt.studies.people import Details, Person, add_person, write_details
from bci_rt.studies.study import is_study, open_study
from bci_rt.ui.language import LANGUAGES, current_language, tr
from bci_rt.ui.operator.fields import FormDialog, text_field
from bci_rt.ui.widgets import Choice, Form, label


class DetailsDialog(FormDialog):
    """``homes`` has the codes that are taken in the data folder or in each study on offer."""

    def __init__(
        self, parent: QWidget, homes: dict[Path, Sequence[str]], person: Person | None = None
    ) -> None:
        self._homes, self._person = homes, person
        details = person.details if person else Details(language=current_language())
        self.home = Choice((h, h.name if is_study(h) else tr("No study")) for h in homes)
        self.home.activated.connect(self._suggest_code)
        self.code = text_field(text=person.code if person else "")
        self.code.setEnabled(person is None)
        sides = [(None, tr("None, or not known")), ("left", tr("Left")), ("right", tr("Right"))]
        self.hand = Choice(sides, details.affected_hand)
        self.day = text_field(tr("Year-month-day, such as 2025-04-23"))
        self.day.setText(str(details.stroke_date or ""))
        self.language = Choice(LANGUAGES.items(), details.language or current_language())
        form = Form(
            (tr("Study"), self.home),
            (tr("Code"), self.code),
            (tr("Affected hand"), self.hand),
            (tr("Date of the stroke"), self.day),
            (tr("Their language"), self.language),
        )
        form.setRowVisible(0, len(homes) > 1)
        self._about = label("", "muted", wrap=True)
        title = tr("Correct details") if person else tr("Add participant")
        super().__init__(parent, title, tr("Save"), form, self._about)
        if person is None:
            self._suggest_code()

    def prepare(self) -> Callable[[], tuple[Path, str]]:
        typed = (self.code.text(), self.hand.value, self.day.text(), self.language.value)
        return partial(_save, self.home.value, self._person is None, *typed)

    def _suggest_code(self) -> None:
        if not self.code.isModified():
            self.code.setText(free_code([code.upper() for code in self._homes[self.home.value]]))
        self._about.setText(
            tr("Use a code, never a name. Adding someone allocates them, and cannot be undone.")
            if is_study(self.home.value)
            else tr("Use a code, never a name.")
        )


def _save(
    home: Path, new: bool, code: str, hand: Side | None, day: str, language: Language
) -> tuple[Path, str]:
    if is_study(home):
        study = open_study(home)
        if new:
            code = study.enrol(code, hand, day).code
        elif check_details(study.plan, hand, day) != (
            (old := study.participant(code)).affected_hand,
            old.stroke_date,
        ):
            study.correct(code, hand, day)
        write_details(home, code, Details(language=language))
        return home, code
    hand, stroke_date = check_details(None, hand, day)
    details = Details(affected_hand=hand, stroke_date=stroke_date, language=language)
    if new:
        return home, add_person(home, code, details)
    write_details(home, code, details)
    return home, code
