"""The participant's goal, level and results."""

from bci_rt.core.messages import later
from bci_rt.engine.activities.tally import Standing
from bci_rt.protocol.fields import Language
from bci_rt.runtime.outputs.snapshot import Snapshot
from bci_rt.ui.language import tr_in
from bci_rt.ui.participant import journey
from bci_rt.ui.participant.canvas import DARK, GOLD, SKY, SLATE, SOFT, WHITE, Canvas, around, faded

_MOST_BARS = 12


def goal_panel(canvas: Canvas, standing: Standing, language: Language, x: float, y: float) -> None:
    """In a corner of a scene: the block's points, and how far they are from its goal."""
    canvas.box(around(x, y + 12, 220, 128), faded(DARK, 0.55), 22)
    canvas.text(
        around(x, y - 27, 200, 34), tr_in(language, "Goal {points}", points=standing.goal), 24
    )
    canvas.text(around(x, y + 16, 200, 64), str(standing.points), 52, bold=True)
    _bar(canvas, x, y + 57, 170, standing.points / standing.goal)


def results(canvas: Canvas, snapshot: Snapshot, language: Language, x: float, y: float) -> None:
    """A bar for each block, the bests, and the journey or else the level. It is 560 high."""
    standing = snapshot.standing
    assert standing
    blocks = standing.blocks[-_MOST_BARS:]
    step, most = min(130, 900 / len(blocks)), max(*blocks, standing.best_block, 1)
    for i, points in enumerate(blocks):
        at, height = x + step * (i - (len(blocks) - 1) / 2), max(220 * points / most, 6)
        colour = GOLD if points == standing.best_block else SKY
        canvas.box(around(at, y - height / 2, 0.62 * step, height), colour, 6)
        canvas.text(around(at, y - height - 28, step, 44), str(points), 34, bold=True)
    canvas.box(around(x, y + 4, step * len(blocks), 3), SLATE)
    bests = tr_in(
        language,
        "Best block: {points} points. Longest run: {seconds:.0f} s.",
        points=standing.best_block,
        seconds=standing.best_streak_s,
    )
    canvas.text(around(x, y + 62, 900, 56), bests, 36, SOFT)
    if snapshot.journey:
        journey.route(canvas, standing.total, 0, y + 160)
        return
    level = tr_in(language, "Level {level}", level=standing.level)
    canvas.text(around(x, y + 150, 900, 64), level, 48, bold=True)
    _bar(canvas, x, y + 205, 460, standing.level_share)


def verdict(standing: Standing) -> str:
    """A sentence marked with `later`."""
    if standing.new_best:
        return later("A new personal best!")
    return later("Goal reached!") if standing.points >= standing.goal else later("Take a break")


def _bar(canvas: Canvas, x: float, y: float, width: float, share: float) -> None:
    canvas.box(around(x, y, width, 12), faded(WHITE, 0.25), 6)
    if filled := width * min(share, 1):
        canvas.box(around(x - (width - filled) / 2, y, filled, 12), GOLD if share >= 1 else SKY, 6)
