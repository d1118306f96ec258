"""Adding a participant, in a study or not, and correcting their details."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QWidget

from bci_rt.studies.participants import Details, check_details
from bci_rt.studies.people import Person, add_person, correct_details, open_home
from bci_rt.studies.study import is_study, open_study
from bci_rt.ui.language import LANGUAGES, current_language, tr
from bci_rt.ui.operator.fields import FormDialog, text_field
from bci_rt.ui.operator.signature import Signature
from bci_rt.ui.widgets import Choice, Form, label, row


class DetailsDialog(FormDialog):
    """``homes`` are the data folder and the studies that a new participant can be added to."""

    def __init__(
        self, parent: QWidget, homes: Sequence[Path], person: Person | None = None
    ) -> None:
        self._person = person
        details = person.details if person else Details()
        self.home = Choice((h, h.name if is_study(h) else tr("No study")) for h in homes)
        self.home.activated.connect(self._suggest_code)
        self.code = text_field(text=person.code if person else "")
        self.code.setEnabled(person is None)
        sides = [(None, tr("None, or not known")), ("left", tr("Left")), ("right", tr("Right"))]
        self.hand = Choice(sides, details.affected_hand)
        self.leg = Choice([*sides, ("both", tr("Both"))], details.affected_leg)
        self.day = text_field(
            tr("Year-month-day, such as 2025-04-23"), str(details.stroke_date or "")
        )
        self.age = text_field(tr("Years"), "" if details.age is None else str(details.age))
        self.age.setAccessibleName(tr("Age"))
        sexes = {
            None: tr("Not given"),
            "female": tr("Female"),
            "male": tr("Male"),
            "other": tr("Other"),
        }
        self.sex = Choice(sexes.items(), details.sex, name=tr("Sex"))
        self.diagnosis = text_field(tr("Optional"), details.diagnosis or "")
        self.language = Choice(LANGUAGES.items(), details.language or current_language())
        form = Form(
            (tr("Study"), self.home),
            (tr("Code"), self.code),
            (tr("Age and sex"), row((self.age, 1), (self.sex, 2))),
            (tr("Diagnosis"), self.diagnosis),
            (tr("Affected hand"), self.hand),
            (tr("Affected leg"), self.leg),
            (tr("Date of the stroke"), self.day),
            (tr("Participant's language"), self.language),
        )
        form.setRowVisible(0, len(homes) > 1)
        self._about, self._signature = (
            label("", "muted", wrap=True),
            Signature(tr("Needed to change a value")),
        )
        title = tr("Correct details") if person else tr("Add participant")
        super().__init__(
            parent, title, tr("Save"), form, self._signature if person else self._about
        )
        self._shown = self._typed() | {"language": details.language}
        if person is None:
            self._suggest_code()

    def prepare(self) -> Callable[[], tuple[Path, str]]:
        if not (person := self._person):
            return partial(_add, self.home.value, self.code.text(), self._typed())
        # Only what was edited is saved, so that what others have entered meanwhile stays.
        edited = {key: value for key, value in self._typed().items() if value != self._shown[key]}
        return self._signature.signing(partial(_correct, person, edited))

    def _typed(self) -> dict[str, Any]:
        return {
            "affected_hand": self.hand.value,
            "affected_leg": self.leg.value,
            "stroke_date": self.day.text(),
            "age": self.age.text(),
            "sex": self.sex.value,
            "diagnosis": self.diagnosis.text(),
            "language": self.language.value,
        }

    def _suggest_code(self) -> None:
        def suggest(code: str) -> None:
            if not self.code.isModified():
                self.code.setText(code)
            self.ok.setEnabled(True)

        def failed(message: str) -> None:
            self.problem.fail(message)
            self.ok.setEnabled(True)

        home = self.home.value
        self.ok.setEnabled(False)
        self.jobs.run(lambda: open_home(home).free_code(), suggest, failed, "code")
        self._about.setText(
            tr("Use a code, never a name. Adding someone allocates them, and cannot be undone.")
            if is_study(home)
            else tr("Use a code, never a name.")
        )


def _add(home: Path, code: str, typed: dict[str, Any]) -> tuple[Path, str]:
    if is_study(home):
        return home, open_study(home).enrol(code, **typed).code
    return home, add_person(home, code, check_details(None, typed))


def _correct(person: Person, edited: dict[str, Any], reason: str) -> tuple[Path, str]:
    home, code = person.reopened()
    correct_details(home, code, edited, reason, needs_reason=True)
    return person.home, code
