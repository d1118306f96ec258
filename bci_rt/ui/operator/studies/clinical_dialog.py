"""Entering one visit's clinical scores and strength tries."""

import datetime
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QGridLayout, QLineEdit, QWidget

from bci_rt.core.clinical_scales import MAX_TRIES, Measure, measures_of
from bci_rt.core.errors import InputError
from bci_rt.core.messages import local_formats
from bci_rt.core.text.dates import DateOrder, parse_date
from bci_rt.studies.clinical import VisitEntry, enter, entries_of, judge_tries
from bci_rt.studies.participants import read_details
from bci_rt.studies.people import open_home
from bci_rt.studies.study import Study
from bci_rt.ui.language import tr
from bci_rt.ui.operator.fields import FormDialog, dialog_part, text_field
from bci_rt.ui.operator.signature import Signature
from bci_rt.ui.operator.studies.view import visit_name
from bci_rt.ui.widgets import Form, Notice, Question, column, label, row
from bci_rt.ui.wording import in_app_words

_USUAL_TRIES = 3
_TRIES_ACROSS = 4
_MOST_PIXELS = 430


@dataclass(frozen=True)
class Assessment:
    """One person's visit, as it stood when the form was opened."""

    home: Path
    person: str
    code: str
    visit: str
    entry: VisitEntry
    #: In the form's order.
    measures: Mapping[str, Measure]
    dates: DateOrder | None


def read_assessment(folder: Path, code: str, visit: str) -> Assessment:
    """Someone with only an affected leg gets the leg's scales first."""
    home = open_home(folder)
    records = home.records
    details = read_details(records, person := records.find(code))
    scales = [(key, scale) for key, scale in measures_of(folder).items() if scale.kind != "mep"]
    if details.affected_leg and not details.affected_hand:
        scales.sort(key=lambda item: item[1].limb != "leg")
    entry = entries_of(records, person).get(visit, VisitEntry())
    dates = home.plan.dates if isinstance(home, Study) else None
    return Assessment(folder, person, code, visit, entry, dict(scales), dates)


class ClinicalDialog(FormDialog):
    """An empty field means "not measured", never zero."""

    def __init__(self, parent: QWidget, assessment: Assessment) -> None:
        self._assessment, entry = assessment, assessment.entry
        # A visit that has scores and no date did not take place today.
        today = "" if entry.values else datetime.date.today()
        self.day = text_field(text=str(entry.date or today))
        self.day.setFixedWidth(136)
        self.day.setAccessibleName(tr("Date"))
        #: By measure: one field for a score, and one for each try of a strength.
        self.fields: dict[str, list[QLineEdit]] = {}
        self.verdicts: dict[str, Notice] = {}
        form = Form((tr("Date"), row(self.day, None)), name_width=230)
        for key, measure in assessment.measures.items():
            stored = entry.values.get(key, ())
            known = stored if isinstance(stored, tuple) else (stored,)
            with local_formats():
                texts = [*map(measure.written, known), *[""] * MAX_TRIES]
            count = MAX_TRIES if measure.kind == "strength" else 1
            self.fields[key] = [self._field(key, text) for text in texts[:count]]
            self.verdicts[key] = Notice()
            boxes = QGridLayout()
            for i, field in enumerate(self.fields[key]):
                boxes.addWidget(field, *divmod(i, _TRIES_ACROSS))
                if i >= max(_USUAL_TRIES, len(known)):
                    # A box that appears meanwhile must not catch the next measure's numbers.
                    field.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
            unit = label(_range(measure), "muted")
            form.add(in_app_words(measure.title), row(boxes, unit, None))
            form.add("", self.verdicts[key])
        self._shown = {key: self._texts(key) for key in self.fields}
        about = tr("Give three tries of each strength. Leave empty what was not measured.")
        self.signature = Signature(tr("Needed to change a value"), name_width=230)
        scales = dialog_part(column(form, None), parent, _MOST_PIXELS)
        title = f"{assessment.code}: {visit_name(assessment.visit)}"
        super().__init__(
            parent, title, tr("Save"), (scales, 1), label(about, "muted", wrap=True), self.signature
        )
        self.setMinimumWidth(700)
        self._form, self._day_shown = form, self.day.text()
        self.question = Question(self)
        for key in self.fields:
            self._judge(key)

    def prepare(self) -> Callable[[], VisitEntry]:
        seen, day = self._assessment, self.day.text()
        edited = {
            key: texts for key in self.fields if (texts := self._texts(key)) != self._shown[key]
        }

        def save(reason: str) -> VisitEntry:
            values = {
                key: _numbers(seen.measures[key], typed) or None for key, typed in edited.items()
            }
            date = (
                parse_date(day, seen.dates)
                if day.strip() and (values or seen.entry.values)
                else None
            )
            code = open_home(seen.home).records.code(seen.person)
            return enter(seen.home, code, seen.visit, values, date, reason=reason, shown=seen.entry)

        return self.signature.signing(save)

    def reject(self) -> None:
        typed = {key: self._texts(key) for key in self.fields}
        if self.question.isVisible():
            self.question.hide()
        elif (typed, self.day.text()) == (self._shown, self._day_shown):
            super().reject()
        else:
            self.question.ask(
                tr("Discard the changes?"),
                tr("The scores that you typed have not been saved."),
                tr("Discard"),
                tr("Keep editing"),
                super().reject,
            )

    def _failed(self, message: str) -> None:
        super()._failed(message)
        self.signature.point_at(message)

    def _field(self, key: str, text: str) -> QLineEdit:
        field = text_field(text=text)
        field.setFixedWidth(64)
        field.setAccessibleName(in_app_words(self._assessment.measures[key].title))
        field.textEdited.connect(lambda: self._judge(key))
        return field

    def _texts(self, key: str) -> list[str]:
        return [field.text().strip() for field in self.fields[key]]

    def _judge(self, key: str) -> None:
        verdict, texts, again = self.verdicts[key], self._texts(key), False
        measure = self._assessment.measures[key]
        try:
            tries = _numbers(measure, texts)
        except InputError as error:
            verdict.say(in_app_words(error.message).replace("\n", " "), "bad")
        else:
            disputed = key in self._assessment.entry.disputed and not tries
            verdict.say(
                tr("The records have two values. Enter the right one.") if disputed else "", "warn"
            )
            if tries and measure.kind == "strength":
                strength = judge_tries(tries)
                again = strength.repeat is not None
                mean = tr("Mean {mean:.1f} {unit}.", mean=strength.mean, unit=measure.unit)
                how = tr("Click the empty box to enter it.") if again else ""
                said = f"{in_app_words(strength.problem or mean)} {how}"
                verdict.say(said, "warn" if strength.problem else "good")
        filled = max((i + 1 for i, text in enumerate(texts) if text), default=0)
        for i, field in enumerate(self.fields[key]):
            field.setVisible(i < max(_USUAL_TRIES, filled + again))
        self._form.setRowVisible(verdict, bool(verdict.text()))


def _range(measure: Measure) -> str:
    if measure.kind != "score":
        return in_app_words(measure.unit)
    span = tr("{least:g} to {most:g}", least=measure.minimum, most=measure.maximum)
    return ", ".join([span, *measure.grades])


def _numbers(measure: Measure, texts: list[str]) -> list[float]:
    typed = [str(measure.grades.get(text, text)) for text in texts if text]
    for text in typed:
        if not re.fullmatch(r"-?([0-9]+[.,]?[0-9]*|[.,][0-9]+)", text):
            raise InputError(tr("“{text}” is not a number.", text=text))
    numbers = [float(text.replace(",", ".")) for text in typed]
    if numbers:
        measure.checked(numbers)
    return numbers
