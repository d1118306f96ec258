"""A job's options as a form, and the command that the form stands for."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QToolButton, QWidget

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, show
from bci_rt.core.remedies import Option
from bci_rt.core.terms import quoted
from bci_rt.core.text.tables import read_table
from bci_rt.jobs.options.base import Offered
from bci_rt.jobs.options.shared import Source
from bci_rt.jobs.registry import JOBS
from bci_rt.storage.inputs import open_input
from bci_rt.ui.jobs import Jobs
from bci_rt.ui.language import tr
from bci_rt.ui.operator.analyse.entries import ENTRIES, Entry, TextEntry
from bci_rt.ui.signals import Signal
from bci_rt.ui.widgets import Form, column, label, timer

#: The options that say where results go. They come last, since the page fills them in.
OUTPUTS = ("out", "bids")
_NAME_PIXELS = 150
#: A file is read once the typing of its name or rate has paused for this long.
_PAUSE_MS = 300
#: What a file holds, by the kind of widget that lists it.
Contents = dict[str, dict[str, str]]
#: The option that keeps a file from being read, and the error's message.
Refusal = tuple[str, str]


class JobForm(QWidget):
    changed = Signal()

    def __init__(self, name: str, start: Path) -> None:
        super().__init__()
        self.name, self._model, self._jobs = name, JOBS[name].model, Jobs(self)
        self.options = [one for one in self._model.offered() if one.name != "as_json"]
        #: What the page has chosen, by the kind of widget that it stands in for.
        self.supplied: Mapping[str, Sequence[str]] = {}
        self.entries: dict[str, Entry] = {}
        self.folds: dict[str, QToolButton] = {}
        self._listed: object = None
        self._refusal: Refusal | None = None
        self._pause = timer(self, self._read_contents, once=True)
        self._layout, sections = column(spacing=6), dict[str, Form]()
        self.setLayout(self._layout)
        asked = (one for one in self.options if one.widget.kind in ENTRIES)
        for one in sorted(asked, key=lambda one: (bool(one.section), one.name in OUTPUTS)):
            if one.section not in sections:
                sections[one.section] = self._add_section(one.section)
            self._add_entry(sections[one.section], one, start)

    def suggest(self, name: str, value: object) -> None:
        if isinstance(entry := self.entries.get(name), TextEntry):
            entry.suggest(value)

    def values(self, name: str) -> list[str]:
        """What an option is given, as it would be typed; nothing if the job has no such option."""
        if name in self.entries:
            return self.entries[name].values()
        kinds = (one.widget.kind for one in self.options if one.name == name)
        return [value for kind in kinds for value in self.supplied.get(kind, ())]

    def arguments(self) -> list[str]:
        """The command's words, after "bci-rt"."""
        words = self.name.split()
        for one in sorted(self.options, key=lambda one: not one.about.positional):
            for value in self.values(one.name):
                if one.about.positional:
                    words.append(value)
                elif one.widget.kind == "switch":
                    words.append(f"--{one.flag}")
                elif value.startswith("-"):
                    # It must not pass for a flag.
                    words.append(f"--{one.flag}={value}")
                else:
                    words += [f"--{one.flag}", value]
        return words

    def problem(self) -> str:
        """What the command would refuse, in the form's own words; "" if it can run."""
        asks = {
            "recordings": tr("Choose recordings."),
            "study": tr("Choose a study."),
            "session or study": tr("Choose a study, or one session."),
        }
        for one in self.options:
            if one.default is ... and not self.values(one.name):
                return asks.get(one.widget.kind) or tr("Fill in: {field}", field=one.about.label)
        for entry in self.entries.values():
            if problem := entry.problem():
                return problem
        try:
            self._model.checked(self._given(self.options))
        except InputError as error:
            return self._with_labels(error.message)
        if self._refusal:
            name, message = self._refusal
            field = self.entries[name].option.about.label
            return self._with_labels(_("{name}: {text}", name=quoted(field), text=message))
        return ""

    def _with_labels(self, message: str) -> str:
        labels = {one.flag: quoted(one.about.label) for one in self.options}
        return show(message, rewordings={Option: lambda name: labels.get(name, str(name))})

    def point_to_flags(self, text: str) -> list[str]:
        """Unfold the fields whose flags ``text`` names, and say which field each flag is."""
        flags = re.findall(r"--([\w-]+)", text)
        named = [entry.option for entry in self.entries.values() if entry.option.flag in flags]
        for one in named:
            if one.section:
                self.folds[one.section].setChecked(True)
        return [
            tr('{flag} is the field "{field}".', flag=f"--{one.flag}", field=one.about.label)
            for one in named
        ]

    def list_contents(self) -> None:
        """Offer the first file's events, channels or columns, if it or its reading has changed."""
        self._pause.start(_PAUSE_MS)

    def _read_contents(self) -> None:
        tables = self.values("table") or self.values("tables")
        files = tables or self.values("inputs")
        source = self._given([one for one in self.options if one.name in Source.model_fields])
        if self._listed == (files[:1], source):
            return
        self._listed = (files[:1], source)

        def work() -> tuple[Contents, Refusal | None]:
            if tables:
                return _columns(Path(tables[0])), None
            return _recording_contents(source, Path(files[0])) if files else ({}, None)

        # A file that cannot be read lists nothing. Running the job then says why.
        self._jobs.run(
            work, lambda found: self._offer(*found), lambda __: self._offer({}, None), "contents"
        )

    def _offer(self, contents: Contents, refusal: Refusal | None) -> None:
        if refusal != self._refusal:
            self._refusal = refusal
            self.changed.emit()
        for entry in self.entries.values():
            if (kind := entry.option.widget.kind) != "text":
                entry.offer(contents.get(kind, {}))

    def _given(self, options: Sequence[Offered]) -> dict[str, Any]:
        typed = ((one, self.values(one.name)) for one in options)
        return {
            one.name: texts if one.widget.repeats else texts[0] for one, texts in typed if texts
        }

    def _add_section(self, title: str) -> Form:
        form, inside = Form(name_width=_NAME_PIXELS), QWidget()
        form.setVerticalSpacing(12)
        inside.setLayout(form)
        if title:
            fold = self.folds[title] = QToolButton()
            fold.setText(show(title))
            fold.setProperty("role", "fold")
            fold.setCheckable(True)
            fold.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
            fold.setArrowType(Qt.ArrowType.RightArrow)
            arrows = {True: Qt.ArrowType.DownArrow, False: Qt.ArrowType.RightArrow}
            fold.toggled.connect(lambda is_open: fold.setArrowType(arrows[is_open]))
            fold.toggled.connect(inside.setVisible)
            inside.hide()
            self._layout.addWidget(fold)
        self._layout.addWidget(inside)
        return form

    def _add_entry(self, form: Form, option: Offered, start: Path) -> None:
        entry = self.entries[option.name] = ENTRIES[option.widget.kind](option, start)
        entry.changed.connect(self.changed)
        name = label("" if option.widget.kind == "switch" else show(option.about.label), wrap=True)
        name.setFixedWidth(_NAME_PIXELS)
        name.setAlignment(Qt.AlignmentFlag.AlignTop)
        name.setContentsMargins(0, 6, 0, 0)
        hint = label(show(option.about.help).replace("`", ""), "hint", wrap=True)
        form.addRow(name, column(entry, hint, spacing=2))


def _recording_contents(source: Mapping[str, Any], path: Path) -> tuple[Contents, Refusal | None]:
    """If the file opens only without one of the options in ``source``, that one is refused."""
    try:
        return _events_and_channels(source, path), None
    except InputError as error:
        for name in source:
            others = {other: value for other, value in source.items() if other != name}
            with suppress(InputError):
                return _events_and_channels(others, path), (name, error.message)
        raise


def _events_and_channels(source: Mapping[str, Any], path: Path) -> Contents:
    recording = open_input(path, Source.checked(source).source)
    counts = Counter(event.name for event in recording.events)
    events = {name: f"{name}  ×{counts[name]}" for name in sorted(counts)}
    channels = {name: name for name in recording.labels() if name}
    return {"events": events, "event": events, "channels": channels}


def _columns(path: Path) -> Contents:
    columns = {name: name for name in read_table(path).columns}
    return {"column": columns, "columns": columns}
