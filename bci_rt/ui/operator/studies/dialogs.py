"""The questions that the Studies page asks. Each dialog saves, then calls ``done``."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QWidget

from bci_rt.core.errors import InputError
from bci_rt.core.operator import named_operator
from bci_rt.core.terms import shipped
from bci_rt.core.text.files import read_text
from bci_rt.core.text.toml_document import TomlDocument
from bci_rt.studies.entry import Answer
from bci_rt.studies.plan import study_templates, template_path
from bci_rt.studies.study import Study, open_study
from bci_rt.ui.language import tr
from bci_rt.ui.operator.editor.files import save_plan_as
from bci_rt.ui.operator.fields import FormDialog, text_field
from bci_rt.ui.operator.preferences import Preferences
from bci_rt.ui.operator.signature import ask_signed
from bci_rt.ui.widgets import Choice, Form, label
from bci_rt.ui.wording import in_app_words

Done = Callable[[Any], object]


def new_study(parent: QWidget, preferences: Preferences, done: Done) -> FormDialog:
    name = text_field(tr("For example: Theta 2027"))
    template = Choice(
        (key, in_app_words(shipped(title))) for key, title in study_templates().items()
    )
    about = tr("Change its visits and groups with Edit plan, before adding the first participant.")
    form = Form((tr("Name"), name), (tr("Plan"), template))
    dialog = FormDialog(parent, tr("New study"), tr("Create"), form, _about(about))

    def create(text: str, chosen: str) -> Path:
        plan = TomlDocument(read_text(template_path(chosen)))
        plan.set(("settings", "all", "mains_hz"), preferences.mains_hz)
        studies, protocols = preferences.studies_folder, preferences.protocols_folder
        return save_plan_as(plan.text, studies, text, protocols).parent

    dialog.ask(lambda: partial(create, name.text().strip(), template.value), done)
    return dialog


def with_reason(
    parent: QWidget,
    folder: Path,
    title: str,
    about: str,
    act: Callable[[Study, str], Any],
    done: Done,
) -> FormDialog:
    """A decision that goes in the audit trail."""
    return ask_signed(
        parent, title, about, lambda: lambda reason: act(open_study(folder), reason), done
    )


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
    by, reason = text_field(text=named_operator()), text_field(tr("Recorded in the audit trail"))
    about = tr(
        "This shows who got real feedback. It is logged and cannot be undone. "
        "Once the whole study is unblinded, nobody can be added to it."
    )
    form = Form(
        (tr("Whose group to reveal"), scope),
        (tr("Name of the person unblinding"), by),
        (tr("Reason"), reason),
    )
    dialog = FormDialog(parent, tr("Unblind"), tr("Unblind"), _about(about), form)
    # Enter must not do something that cannot be undone.
    dialog.ok.setDefault(False)

    def save(name: str, why: str, who: str | None) -> None:
        open_study(folder).unblind(name, why, who)

    dialog.ask(lambda: partial(save, by.text(), reason.text(), scope.value), done)
    return dialog


def _about(text: str) -> QWidget:
    return label(text, "muted", wrap=True)
