"""A feedback scene for bci-rt: a sunflower that grows with the feedback."""

import math

INSTRUCTION = {
    "en": "Find the state of mind that makes the flower grow and shine.",
    "es": "Busque el estado mental que hace crecer y brillar la flor.",
}


def draw(canvas, motion):
    canvas.clear("#1d3557")
    y = 200 - 380 * motion.level
    canvas.glow(0, y, 260, "#fff3c4", motion.reward)
    canvas.line((0, 460), (0, y), "#4c9a5b", 18)
    for petal in range(12):
        turn = petal * math.pi / 6 + 0.2 * motion.travel
        canvas.disc(90 * math.cos(turn), y + 90 * math.sin(turn), 30, "#ffb703")
    canvas.disc(0, y, 70, "#5a3a1a")
