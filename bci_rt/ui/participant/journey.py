"""How far the balloon's journey has come: a panel over the scene, and a map for the breaks."""

from bci_rt.protocol.fields import Language
from bci_rt.ui.language import tr_in
from bci_rt.ui.participant.canvas import DARK, GOLD, SKY, SLATE, WHITE, Canvas, around, faded
from bci_rt.ui.participant.scenes import places
from bci_rt.ui.participant.scenes.landscape import star

#: An arrival is announced for this many points.
_ARRIVAL_POINTS = 10


def panel(canvas: Canvas, points: float, language: Language, y: float) -> None:
    """The way from the last place to the next, and the stars so far."""
    last, since = places.reached(points), points % places.POINTS_TO_A_PLACE
    arrived = last > 0 and since < _ARRIVAL_POINTS
    canvas.box(around(0, y, 800, 104), faded(DARK, 0.55), 22)
    for number, x in ((last, -340), (last + 1, 160)):
        _icon(canvas, number, x, y, 92)
    name = tr_in(language, places.place(last if arrived else last + 1).name)
    words = (
        tr_in(language, "Reached: {place}", place=name)
        if arrived
        else tr_in(language, "Next: {place}", place=name)
    )
    canvas.text(around(-90, y - 20, 400, 40), words, 28, GOLD if arrived else WHITE, bold=arrived)
    here = -270 + 360 * since / places.POINTS_TO_A_PLACE
    canvas.line((-270, y + 24), (90, y + 24), faded(WHITE, 0.25), 10)
    canvas.line((-270, y + 24), (here, y + 24), SKY, 10)
    canvas.disc(here, y + 24, 11, WHITE)
    _stars(canvas, points, 258, y)


def route(canvas: Canvas, points: float, x: float, y: float) -> None:
    """Every place of this round, lit once it has been reached, and the stars. It is 1,100 wide."""
    count = len(places.PLACES)
    done = points / places.POINTS_TO_A_PLACE % count
    left, pitch = x - 510, 76
    canvas.line((left, y + 46), (left + pitch * (count - 1), y + 46), SLATE, 6)
    canvas.line((left, y + 46), (left + pitch * min(done, count - 1), y + 46), GOLD, 6)
    for number in range(count):
        canvas.disc(left + pitch * number, y + 46, 9, GOLD if number <= done else SLATE)
        canvas.painter.setOpacity(1 if number <= done else 0.25)
        _icon(canvas, number, left + pitch * number, y, 70)
        canvas.painter.setOpacity(1)
    _stars(canvas, points, x + 412, y + 12)


def _icon(canvas: Canvas, number: int, x: float, y: float, size: float) -> None:
    def draw(canvas: Canvas) -> None:
        canvas.disc(x, y, size / 2 - 1, "#5f8fbd")
        places.draw_landmark(canvas, number, x, y + 0.26 * size, size / 400)

    canvas.stamp_drawing(f"place-{number % len(places.PLACES)}", around(x, y, size, size), draw)


def _stars(canvas: Canvas, points: float, x: float, y: float) -> None:
    star(canvas, x, y, 26, GOLD)
    canvas.text(around(x + 82, y, 108, 64), str(places.stars(points)), 44, bold=True)
