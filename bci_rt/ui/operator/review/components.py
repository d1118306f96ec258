"""Accepting or rejecting a recording's independent components."""

from collections.abc import Callable
from functools import partial

import numpy as np
from PyQt6.QtWidgets import QCheckBox, QGridLayout, QWidget

from bci_rt.core.marks import Component, Marks
from bci_rt.jobs.components import ComponentOptions, Shown, show_components
from bci_rt.ui.language import tr
from bci_rt.ui.operator.fields import FormDialog, scrolling
from bci_rt.ui.operator.review.opened import Opened
from bci_rt.ui.widgets import Notice, card, label, show_png

_TILE_PIXELS = 290
_SAME = 0.98


class ComponentsDialog(FormDialog):
    def __init__(self, parent: QWidget, opened: Opened, marks: Marks) -> None:
        self._marked, self._grid, self._state = marks.components, QGridLayout(), Notice()
        self.choices: list[tuple[QCheckBox, Component]] = []
        area, window = scrolling(self._grid), parent.window()
        assert window
        self._across = max((window.width() - 260) // _TILE_PIXELS, 2)
        area.setMinimumHeight(max(window.height() - 230, 170))
        super().__init__(parent, tr("Independent components"), tr("Save"), self._state, area)
        self.setMinimumWidth(self._across * _TILE_PIXELS + 60)
        self.ok.setEnabled(False)
        self._state.say(tr("Finding the components…"))
        options = ComponentOptions(opened.path, opened.options, 96 * self.devicePixelRatioF())
        self.jobs.run_apart(
            partial(show_components, options), self._show, self._state.fail, topic="ica"
        )
        self.finished.connect(lambda: self.jobs.end_processes("ica"))

    def prepare(self) -> Callable[[], tuple[Component, ...]]:
        return partial(tuple, [component for box, component in self.choices if box.isChecked()])

    def _show(self, found: list[Shown]) -> None:
        for number, one in enumerate(found):
            image = label()
            show_png(image, one.picture, self.devicePixelRatioF())
            name = tr("Remove {number} ({share:.1f}%)", number=number, share=one.variance_percent)
            box = QCheckBox(name)
            box.setChecked(any(_same(one.component, old) for old in self._marked))
            self.choices.append((box, one.component))
            tile = card("", box, image, label(one.remark, "muted", wrap=True), None)
            self._grid.addWidget(tile, *divmod(number, self._across))
        if sum(box.isChecked() for box, _ in self.choices) < len(self._marked):
            lost = tr("The components have changed. Choose again, or cancel to keep the old ones.")
            self._state.say(lost, "warn")
        else:
            self._state.say(
                tr(
                    "A blink component is strongest over the forehead. A peak in the grey band "
                    "shows brain activity."
                )
            )
        self.ok.setEnabled(True)


def _same(new: Component, old: Component) -> bool:
    if new.channels != old.channels:
        return False
    return bool(abs(np.dot(new.filter, old.pattern) * np.dot(old.filter, new.pattern)) > _SAME)
