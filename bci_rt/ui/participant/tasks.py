"""The screens of the N-back, digit span and Corsi tasks, and where they can be clicked."""

from PyQt6.QtCore import QRectF

from bci_rt.core.messages import later
from bci_rt.protocol.fields import Language
from bci_rt.protocol.screen import Screen
from bci_rt.runtime.outputs.snapshot import Snapshot
from bci_rt.ui.language import tr_in
from bci_rt.ui.participant.canvas import DARK, GOLD, SKY, SLATE, SOFT, WHITE, Canvas, around
from bci_rt.ui.participant.cues import Painter

GRID_CELLS = [around(220 * (i % 3 - 1), 220 * (i // 3 - 1), 200, 200) for i in range(9)]
#: Irregular, so that a sequence cannot be remembered as rows and columns.
CORSI_BLOCKS = [
    around(x, y, 116, 116)
    for x, y in (
        (30, -255), (-370, -215), (290, -140), (-190, -90), (70, -30),
        (380, 70), (-420, 110), (-170, 205), (110, 175),
    )
]  # fmt: skip
_ERASE = around(-170, 345, 300, 76)
_FINISH = around(170, 345, 300, 76)


def click_targets(screen: Screen) -> dict[str, QRectF]:
    """The key that a click on each place stands for."""
    if not screen.kind.endswith("-entry"):
        return {}
    blocks = CORSI_BLOCKS if screen.kind == "corsi-entry" else []
    return {"backspace": _ERASE, "enter": _FINISH, **{str(i): b for i, b in enumerate(blocks)}}


def takes_key(screen: Screen, key: str) -> bool:
    """Whether ``key`` on the keyboard is an answer to ``screen``."""
    if screen.kind.endswith("-entry"):
        return key in ("enter", "backspace") or (key.isdigit() and screen.kind == "digit-entry")
    return screen.kind == "grid" and key == "space"


def _grid(canvas: Canvas, snapshot: Snapshot, language: Language) -> None:
    canvas.clear(DARK)
    for position, cell in enumerate(GRID_CELLS):
        canvas.box(cell, SKY if position == snapshot.screen.args["position"] else "#1e2c3b", 18)
    canvas.disc(0, 0, 7, SOFT)
    if back := snapshot.screen.args.get("match"):
        now = later("The same place as {n} before: press the space bar")
        late = later("That was the same place as {n} before")
        hint = tr_in(language, late if "late" in snapshot.screen.args else now, n=back)
        canvas.text(around(0, 385, 1400, 80), hint, 46, GOLD, bold=True)


def _digit(canvas: Canvas, snapshot: Snapshot, language: Language) -> None:
    canvas.clear(DARK)
    if (digit := snapshot.screen.args["digit"]) is not None:
        canvas.text(around(0, 0, 600, 500), str(digit), 340, bold=True)


def _corsi(canvas: Canvas, snapshot: Snapshot, language: Language) -> None:
    canvas.clear(DARK)
    for number, block in enumerate(CORSI_BLOCKS):
        canvas.box(block, GOLD if number == snapshot.screen.args["block"] else "#2f5f8f", 14)


def _digit_entry(canvas: Canvas, snapshot: Snapshot, language: Language) -> None:
    args = snapshot.screen.args
    canvas.clear(DARK)
    forward = tr_in(language, "Type the digits in the same order")
    backward = tr_in(language, "Type the digits in reverse order")
    canvas.text(
        around(0, -220, 1400, 100), forward if args["direction"] == "forward" else backward, 60
    )
    field = around(0, 0, 1240, 200)
    canvas.box(field, "#1e2c3b", 24)
    canvas.text(field, " ".join([*map(str, args["entered"]), "_"]), 110, bold=True)
    _buttons(canvas, language, bool(args["entered"]))


def _corsi_entry(canvas: Canvas, snapshot: Snapshot, language: Language) -> None:
    args = snapshot.screen.args
    canvas.clear(DARK)
    forward = tr_in(language, "Click the blocks in the same order")
    backward = tr_in(language, "Click the blocks in reverse order")
    canvas.text(
        around(0, -385, 1400, 80), forward if args["direction"] == "forward" else backward, 48
    )
    turns = {block: turn for turn, block in enumerate(args["entered"], 1)}
    for number, block in enumerate(CORSI_BLOCKS):
        canvas.box(block, WHITE if number in turns else "#2f5f8f", 14)
        canvas.text(block, str(turns.get(number, "")), 56, DARK, bold=True)
    _buttons(canvas, language, bool(args["entered"]))


def _buttons(canvas: Canvas, language: Language, ready: bool) -> None:
    canvas.box(_ERASE, SLATE, 38)
    canvas.text(_ERASE, tr_in(language, "Erase"), 34, WHITE if ready else SOFT)
    canvas.box(_FINISH, SKY if ready else SLATE, 38)
    canvas.text(_FINISH, tr_in(language, "Done (Enter)"), 34, DARK if ready else SOFT)


PAINTERS: dict[str, Painter] = {
    "grid": _grid,
    "digit": _digit,
    "corsi": _corsi,
    "digit-entry": _digit_entry,
    "corsi-entry": _corsi_entry,
}
