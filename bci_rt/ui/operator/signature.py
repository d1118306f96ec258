"""Asking who is operating, and why a value changes, for the audit trail."""

from collections.abc import Callable
from typing import Any, TypeVar

from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QComboBox, QWidget

from bci_rt.core.errors import InputError
from bci_rt.core.messages import later
from bci_rt.core.operator import named_operator, set_operator
from bci_rt.ui.language import tr
from bci_rt.ui.operator.fields import FormDialog, text_field
from bci_rt.ui.operator.preferences import Preferences
from bci_rt.ui.widgets import Form, Item, label
from bci_rt.ui.wording import in_app_words

T = TypeVar("T")
_MOST_NAMES = 12
_NO_NAME = later("Give your name. It goes in the audit trail with the reason.")


class OperatorField(QComboBox):
    """The operator's name. It is asked anew at each launch, and earlier names are offered."""

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self._preferences = preferences
        self.setEditable(True)
        self.setInsertPolicy(self.InsertPolicy.NoInsert)
        self.setAccessibleName(tr("Operator"))
        self.setMinimumWidth(130)
        field = self.lineEdit()
        assert field
        field.setPlaceholderText(tr("Operator's name"))
        field.editingFinished.connect(self._remember)
        self.editTextChanged.connect(set_operator)

    def showEvent(self, event: QShowEvent | None) -> None:
        name = named_operator()
        self.clear()
        self.addItems(self._preferences.operators)
        self.setEditText(name)
        set_operator(name)

    def _remember(self) -> None:
        names = filter(None, [named_operator(), *self._preferences.operators])
        self._preferences.operators = list(dict.fromkeys(names))[:_MOST_NAMES]


class Signature(Form):
    """The name and the reason that go with a change."""

    def __init__(self, hint: str = "", name_width: int = 130) -> None:
        self.by = text_field(text=named_operator())
        self.reason = text_field(hint or tr("Recorded in the audit trail"))
        rows = (tr("Your name"), self.by), (tr("Reason"), self.reason)
        super().__init__(*rows, name_width=name_width)

    def point_at(self, complaint: str) -> None:
        """Put the cursor in the field that ``complaint`` asks for, if it asks for one of these."""
        said = in_app_words(complaint)
        if tr("This change is recorded in the audit trail with its reason.") in said:
            self.reason.setFocus()
        elif tr(_NO_NAME) in said:
            self.by.setFocus()

    def signing(self, work: Callable[[str], T]) -> Callable[[], T]:
        """``work``, which takes the reason, as done by whoever is named here."""
        by, reason = self.by.text().strip(), self.reason.text()

        def signed() -> T:
            if by:
                set_operator(by)
            elif reason.strip():
                raise InputError(tr(_NO_NAME))
            return work(reason)

        return signed


def ask_signed(
    parent: QWidget,
    title: str,
    about: str,
    prepare: Callable[[], Callable[[str], Any]],
    done: Callable[[Any], object],
    *items: Item,
    accept: str = "",
) -> FormDialog:
    """Ask for a name and a reason under ``items``. ``prepare`` gives work that takes the reason."""
    signature, text = Signature(), label(about, "muted", wrap=True)
    dialog = FormDialog(parent, title, accept or tr("Confirm"), text, *items, signature)
    dialog.ask(lambda: signature.signing(prepare()), done)
    return dialog
