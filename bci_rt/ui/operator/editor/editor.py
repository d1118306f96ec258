"""One TOML file in forms: its parts, the checks as it is typed, its timeline, and its text."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from pydantic import BaseModel
from PyQt6.QtWidgets import QWidget

from bci_rt.core.text.toml_document import TomlDocument
from bci_rt.ui.jobs import Jobs
from bci_rt.ui.language import tr
from bci_rt.ui.operator.command_panel import terminal_text
from bci_rt.ui.operator.editor.files import Outline
from bci_rt.ui.operator.editor.forms import SchemaForm, sections
from bci_rt.ui.operator.editor.names import key_name
from bci_rt.ui.operator.editor.shapes import shape_of
from bci_rt.ui.operator.editor.timeline import Timeline
from bci_rt.ui.operator.fields import Table, scrolling
from bci_rt.ui.signals import Signal
from bci_rt.ui.widgets import Notice, card, column, empty, row, timer
from bci_rt.ui.wording import in_app_words

_SETTLE_MS = 150
_PARTS_PIXELS = 200
_TEXT = "the text"
#: In a lower editor, the forms need the timeline's room.
_ROOMY_PIXELS = 400


class Editor(QWidget):
    #: Whether the text has passed its checks.
    checked = Signal(bool)

    def __init__(self) -> None:
        super().__init__()
        self._jobs = Jobs(self)
        self.document, self._saved_text = TomlDocument(""), ""
        self.form: SchemaForm | None = None
        self.parts = Table([tr("Part")], stretch=0)
        self.parts.setFixedWidth(_PARTS_PIXELS)
        self.parts.itemSelectionChanged.connect(self._show_part)
        self._inside = column()
        self._area = scrolling(column(card("", self._inside)))
        self.verdict, self.timeline = Notice(), Timeline()
        self.setLayout(column((row(self.parts, (self._area, 1)), 1), self.timeline, self.verdict))
        self._settle = timer(self, self._check, once=True)

    @property
    def modified(self) -> bool:
        return self.document.text != self._saved_text

    def edit(
        self,
        schema: type[BaseModel],
        text: str,
        check: Callable[[str], Outline],
        offers: Mapping[str, Sequence[str]],
    ) -> None:
        """``text`` is the file as it is saved."""
        self._schema, self._checker, self._offers = schema, check, offers
        self.document, self._saved_text = TomlDocument(text), text
        self.timeline.draw(())
        self.verdict.say(tr("Checking…"))
        self._list_parts()

    def discard(self) -> None:
        self._saved_text = self.document.text

    def resizeEvent(self, event: object) -> None:
        self.timeline.setVisible(self.height() >= _ROOMY_PIXELS)

    def _list_parts(self) -> None:
        """The parts in use come first."""
        fields, data, chosen = self._schema.model_fields, self.document.data, self.parts.value
        unused = [
            key
            for key in sections(self._schema)
            if key not in data and shape_of(fields[key].annotation).optional
        ]
        used = [key for key in sections(self._schema) if key not in unused]
        names = {"": tr("General"), **{key: key_name((key,)) for key in used}}
        names[_TEXT] = tr("The file's text")
        names |= {key: f"+ {key_name((key,))}" for key in unused}
        place = list(names).index(chosen) if chosen in names else 0
        self.parts.fill(((key, [name]) for key, name in names.items()), place)
        self._changed()

    def _show_part(self) -> None:
        if (key := self.parts.value) is None:
            return
        empty(self._inside)
        self.form = None
        if key == _TEXT:
            view = terminal_text(tr("The file's text"))
            view.setPlainText(self.document.text)
            self._inside.addWidget(view)
            return
        self.form = SchemaForm(self._schema, self.document, key, self._offers)
        self.form.changed.connect(self._changed)
        self.form.reshaped.connect(self._list_parts)
        self._inside.addWidget(self.form)

    def _changed(self) -> None:
        self._jobs.forget("check")
        self.checked.emit(False)
        self._settle.start(_SETTLE_MS)

    def _check(self) -> None:
        def passed(outline: Outline) -> None:
            self.timeline.draw(outline.parts)
            self.verdict.say(outline.summary, "good")
            self.checked.emit(True)

        def failed(message: str) -> None:
            self.timeline.draw(())
            self.verdict.say(in_app_words(message).replace("\n", " "), "bad")

        self._jobs.run(partial(self._checker, self.document.text), passed, failed, "check")
