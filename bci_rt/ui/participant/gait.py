"""The screens of the gait protocols."""

from itertools import pairwise

from bci_rt.protocol.fields import Language, in_language
from bci_rt.runtime.outputs.snapshot import Snapshot
from bci_rt.ui.language import tr_in
from bci_rt.ui.participant.canvas import DARK, GOLD, SKY, Canvas, around
from bci_rt.ui.participant.cues import Painter


def _cue_text(canvas: Canvas, snapshot: Snapshot, language: Language, usual: str) -> None:
    text = in_language(snapshot.screen.text, language) or usual
    canvas.text(around(0, 160, 1360, 170), text, 76, bold=True)


def _relax(canvas: Canvas, snapshot: Snapshot, language: Language) -> None:
    canvas.clear(DARK)
    for radius, colour in ((130, "#16293b"), (95, "#224a69"), (58, SKY)):
        canvas.disc(0, -90, radius, colour)
    _cue_text(canvas, snapshot, language, tr_in(language, "Relax"))


def _imagine(canvas: Canvas, snapshot: Snapshot, language: Language) -> None:
    canvas.clear(DARK)
    canvas.disc(18, -222, 27, GOLD)
    for limb in (
        ((8, -170), (-6, -76)),
        ((8, -168), (42, -124), (80, -108)),
        ((8, -168), (-42, -142), (-58, -98)),
        ((-6, -76), (38, -30), (48, 34)),
        ((-6, -76), (-24, -16), (-66, 30)),
    ):
        for start, end in pairwise(limb):
            canvas.line(start, end, GOLD, 26)
    _cue_text(canvas, snapshot, language, tr_in(language, "Imagine walking"))


def _count(canvas: Canvas, snapshot: Snapshot, language: Language) -> None:
    start, minus = snapshot.screen.args["start"], snapshot.screen.args["minus"]
    canvas.clear(DARK)
    canvas.text(around(0, -90, 1200, 240), f"{start} − {minus}", 180, SKY, bold=True)
    usual = tr_in(language, "Keep subtracting {number}, in silence", number=minus)
    _cue_text(canvas, snapshot, language, usual)


PAINTERS: dict[str, Painter] = {"relax": _relax, "imagine": _imagine, "count": _count}
