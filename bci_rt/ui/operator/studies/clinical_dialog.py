"""Entering one visit's clinical scores and strength tries."""

import datetime
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QLineEdit, QWidget

from bci_rt.core.clinical_scales import MEASURES
from bci_rt.core.errors import InputError
from bci_rt.core.text.dates import DateOrder, parse_date
from bci_rt.studies.clinical import MAX_TRIES, VisitEntry, check_value, enter, judge_tries
from bci_rt.ui.language import tr
from bci_rt.ui.operator.fields import FormDialog, text_field
from bci_rt.ui.operator.studies.view import visit_name
from bci_rt.ui.widgets import Form, Notice, label, row
from bci_rt.ui.wording import in_app_words

_USUAL_TRIES = 3


class ClinicalDialog(FormDialog):
    """An empty field means "not measured", never zero."""

    def __init__(
        self,
        parent: QWidget,
        study: Path,
        code: str,
        visit: str,
        entry: VisitEntry,
        dates: DateOrder | None,
    ) -> None:
        self._save = partial(enter, study, code, visit)
        self._dates = dates
        self.day = text_field(text=str(entry.date or datetime.date.today()))
        self.day.setFixedWidth(136)
        #: By measure: one field for a score, and one for each try of a strength.
        self.fields: dict[str, list[QLineEdit]] = {}
        self.verdicts: dict[str, Notice] = {}
        form = Form((tr("Date"), row(self.day, None)), name_width=200)
        for key, measure in MEASURES.items():
            if measure.kind == "mep":
                continue
            stored = entry.values.get(key, ())
            known = stored if isinstance(stored, tuple) else (stored,)
            texts = [f"{number:g}" for number in known] + [""] * MAX_TRIES
            strength = measure.kind == "strength"
            self.fields[key] = [self._field(key, t) for t in texts[: MAX_TRIES if strength else 1]]
            self.verdicts[key] = Notice()
            unit = measure.unit if strength else tr("0 to {most:g}", most=measure.maximum)
            form.add(
                in_app_words(measure.title), row(*self.fields[key], label(unit, "muted"), None)
            )
            form.add("", self.verdicts[key])
        about = tr("Give three tries of each strength. Leave empty what was not measured.")
        title = f"{code}: {visit_name(visit)}"
        super().__init__(parent, title, tr("Save"), form, label(about, "muted", wrap=True))
        self.setMinimumWidth(640)
        self._form = form
        for key in self.fields:
            self._judge(key)

    def prepare(self) -> Callable[[], VisitEntry]:
        texts = {key: self._texts(key) for key in self.fields}
        day = self.day.text()

        def save() -> VisitEntry:
            values = {key: _numbers(key, typed) or None for key, typed in texts.items()}
            return self._save(values, parse_date(day, self._dates) if day.strip() else None)

        return save

    def _field(self, key: str, text: str) -> QLineEdit:
        field = text_field(text=text)
        field.setFixedWidth(64)
        field.setAccessibleName(in_app_words(MEASURES[key].title))
        field.textEdited.connect(lambda: self._judge(key))
        return field

    def _texts(self, key: str) -> list[str]:
        return [field.text().strip() for field in self.fields[key]]

    def _judge(self, key: str) -> None:
        verdict, texts, again = self.verdicts[key], self._texts(key), False
        try:
            tries = _numbers(key, texts)
        except InputError as error:
            verdict.say(in_app_words(error.message).replace("\n", " "), "bad")
        else:
            verdict.say("")
            if tries and MEASURES[key].kind == "strength":
                strength = judge_tries(tries)
                again = strength.repeat is not None
                mean = tr("Mean {mean:.1f} {unit}.", mean=strength.mean, unit=MEASURES[key].unit)
                verdict.say(strength.problem or mean, "warn" if strength.problem else "good")
        filled = max((i + 1 for i, text in enumerate(texts) if text), default=0)
        for i, field in enumerate(self.fields[key]):
            field.setVisible(i < max(_USUAL_TRIES, filled + again))
        self._form.setRowVisible(verdict, bool(verdict.text()))


def _numbers(key: str, texts: list[str]) -> list[float]:
    typed = [text for text in texts if text]
    for text in typed:
        if not re.fullmatch(r"-?([0-9]+[.,]?[0-9]*|[.,][0-9]+)", text):
            raise InputError(tr("“{text}” is not a number.", text=text))
    numbers = [float(text.replace(",", ".")) for text in typed]
    if numbers:
        check_value(key, numbers)
    return numbers
