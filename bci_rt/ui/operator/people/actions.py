"""The less usual things that are done for one person. Each dialog saves, then calls ``done``."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QCheckBox, QWidget

from bci_rt.core.errors import InputError
from bci_rt.studies.erasure import Erased, erase_person
from bci_rt.studies.people import Person, assign_session, rename_person, session_in_its_home
from bci_rt.studies.tolerance import add_note
from bci_rt.ui.language import tr
from bci_rt.ui.operator.fields import FormDialog, text_field
from bci_rt.ui.operator.signature import ask_signed
from bci_rt.ui.widgets import Choice, Form

Done = Callable[[Any], object]


def rename(parent: QWidget, person: Person, done: Done) -> FormDialog:
    new = text_field()

    def save(code: str, reason: str) -> tuple[Path, str]:
        return person.home, rename_person(*person.reopened(), code, reason)

    return ask_signed(
        parent,
        tr("Change the code of {code}", code=person.code),
        tr("Their sessions, scores and models stay theirs. Use a code, never a name."),
        lambda: partial(save, new.text()),
        done,
        Form((tr("New code"), new)),
    )


def erase(parent: QWidget, person: Person, done: Done) -> FormDialog:
    typed = text_field()

    def save(code: str, reason: str) -> Erased:
        if code.strip().casefold() != person.code.casefold():
            raise InputError(tr("To erase them, type their code, {code}.", code=person.code))
        return erase_person(*person.reopened(), reason)

    about = tr(
        "This deletes their details, scores, sessions ({sessions}), models ({models}) and the "
        "results that include them. It cannot be undone. The reason is kept, so name nobody in it.",
        sessions=len(person.sessions),
        models=len(person.models),
    )
    dialog = ask_signed(
        parent,
        tr("Erase the data of {code} permanently", code=person.code),
        about,
        lambda: partial(save, typed.text()),
        done,
        Form((tr("Type the participant's code"), typed)),
        accept=tr("Erase permanently"),
    )
    # Enter must not do something that cannot be undone.
    dialog.ok.setDefault(False)
    return dialog


def note(parent: QWidget, person: Person, done: Done) -> FormDialog:
    text, adverse = text_field(), QCheckBox(tr("This is an adverse event"))
    form = Form((tr("Note"), text), ("", adverse), name_width=60)
    dialog = FormDialog(parent, tr("A note about {code}", code=person.code), tr("Save"), form)

    def save(words: str, is_adverse: bool) -> None:
        add_note(*person.reopened(), words, adverse=is_adverse)

    dialog.ask(lambda: partial(save, text.text(), adverse.isChecked()), done)
    return dialog


def reassign(parent: QWidget, session: Path, codes: list[str], done: Done) -> FormDialog:
    """``codes`` are those of the people in the session's folder."""
    owner = Choice(
        [("", tr("Choose…")), *((code, code) for code in codes), (None, tr("Nobody"))], ""
    )

    def save(code: str | None, reason: str) -> None:
        if code == "":
            raise InputError(tr("Choose whose session it is."))
        assign_session(*session_in_its_home(session), code, reason)

    about = tr(
        "For a session that was recorded under the wrong code. Models trained on it go with it. A "
        "blinded session then counts only if you accept it."
    )
    form = Form((tr("It belongs to"), owner))
    return ask_signed(
        parent, tr("Reassign the session"), about, lambda: partial(save, owner.value), done, form
    )
