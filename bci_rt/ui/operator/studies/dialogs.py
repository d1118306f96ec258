"""The questions that the Studies page asks. Each dialog saves, then calls ``done``."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QWidget

from bci_rt.core.errors import InputError
from bci_rt.studies.log import Answer
from bci_rt.studies.participants import Participant
from bci_rt.studies.plan import study_templates
from bci_rt.studies.study import Study, create_study, open_study
from bci_rt.ui.language import tr
from bci_rt.ui.operator.fields import FormDialog, text_field
from bci_rt.ui.operator.studies.view import StudyView
from bci_rt.ui.widgets import Choice, Form, label
from bci_rt.ui.wording import in_app_words

Done = Callable[[Any], object]


def new_study(parent: QWidget, studies: Path, done: Done) -> FormDialog:
    name = text_field(tr("For example: Theta 2027"))
    template = Choice((key, in_app_words(title)) for key, title in study_templates().items())
    about = tr(
        "The plan of visits and the groups are in study.toml, in the study's folder. "
        "Make any changes there before adding the first participant."
    )
    form = Form((tr("Name"), name), (tr("Plan"), template))
    dialog = FormDialog(parent, tr("New study"), tr("Create"), form, _about(about))

    def create(text: str, chosen: str) -> Path:
        if not re.fullmatch(r"\w[\w -]{0,59}", text):
            raise InputError(tr("Give a name of letters, digits, spaces and hyphens."))
        return create_study(studies / text, chosen).folder

    dialog.ask(lambda: partial(create, name.text().strip(), template.value), done)
    return dialog


def participant_details(
    parent: QWidget, view: StudyView, person: Participant | None, done: Done
) -> FormDialog:
    """Enrol someone or, given ``person``, correct their details."""
    code = text_field(text=person.code if person else view.free_code)
    code.setEnabled(person is None)
    sides = [(None, tr("Choose…")), ("left", tr("Left")), ("right", tr("Right"))]
    hand = Choice(sides, person.affected_hand if person else None)
    day = text_field(tr("Year-month-day, such as 2025-04-23"))
    day.setText(str(person.stroke_date or "") if person else "")
    form = Form((tr("Code"), code))
    if view.needs_hand:
        form.add(tr("Affected hand"), hand)
    if view.plan.stroke:
        form.add(tr("Date of the stroke"), day)
    about = tr("Use a code, never a name. Adding someone allocates them, and cannot be undone.")
    title = tr("Correct details") if person else tr("Add participant")
    dialog = FormDialog(parent, title, tr("Save"), form, *([] if person else [_about(about)]))

    def save(*details: Any) -> str:
        study = open_study(view.folder)
        return (study.correct if person else study.enrol)(*details).code

    dialog.ask(lambda: partial(save, code.text(), hand.value, day.text()), done)
    return dialog


def with_reason(
    parent: QWidget,
    folder: Path,
    title: str,
    about: str,
    act: Callable[[Study, str], Any],
    done: Done,
) -> FormDialog:
    """A decision that goes in the study's log."""
    reason = text_field(tr("It goes in the study's log"))
    dialog = FormDialog(parent, title, tr("Confirm"), _about(about), Form((tr("Reason"), reason)))
    dialog.ask(lambda: partial(lambda text: act(open_study(folder), text), reason.text()), done)
    return dialog


def guesses(parent: QWidget, folder: Path, code: str, done: Done) -> FormDialog:
    answers = [
        (None, tr("Choose…")),
        ("real", tr("Real feedback")),
        ("sham", tr("Sham feedback")),
        ("unsure", tr("Not sure")),
    ]
    participant, operator, strategy = Choice(answers), Choice(answers), text_field(tr("Optional"))
    dialog = FormDialog(
        parent,
        tr("Closing questions for {code}", code=code),
        tr("Save"),
        label(tr("Answer first: which feedback do you think this person was given?"), wrap=True),
        operator,
        label(tr("Then ask: “Do you think that your feedback was real, or sham?”"), wrap=True),
        participant,
        label(tr("“What did you do to control it?”"), wrap=True),
        strategy,
    )

    def save(theirs: Answer | None, yours: Answer | None, note: str) -> None:
        if not (theirs and yours):
            raise InputError(tr("Choose both answers."))
        study = open_study(folder)
        study.record_guess(code, "operator", yours)
        study.record_guess(code, "participant", theirs, note)

    dialog.ask(lambda: partial(save, participant.value, operator.value, strategy.text()), done)
    return dialog


def unblind(parent: QWidget, folder: Path, code: str | None, done: Done) -> FormDialog:
    scopes = [(code, tr("Only {code}", code=code))] if code else []
    scope = Choice([*scopes, (None, tr("The whole study"))], code)
    by, reason = text_field(), text_field(tr("It goes in the study's log"))
    about = tr(
        "This shows who got real feedback. It is logged and cannot be undone. "
        "Once the whole study is unblinded, nobody can be added to it."
    )
    form = Form((tr("Who"), scope), (tr("Your name"), by), (tr("Reason"), reason))
    dialog = FormDialog(parent, tr("Unblind"), tr("Unblind"), _about(about), form)
    # Enter must not do something that cannot be undone.
    dialog.ok.setDefault(False)

    def save(name: str, why: str, who: str | None) -> None:
        open_study(folder).unblind(name, why, who)

    dialog.ask(lambda: partial(save, by.text(), reason.text(), scope.value), done)
    return dialog


def _about(text: str) -> QWidget:
    return label(text, "muted", wrap=True)
