"""Renders the pictures of the hand that the participant's screen shows.

    python -m tools.draw_hands

A right forearm and hand are modelled as tapered capsules that blend into one skin, and are traced
as their owner sees them from above. That takes seconds for each pose, so the pictures are stored.
Lengths are in millimetres. In the hand's own frame the wrist is at the origin, x runs toward the
little finger, y toward the fingertips, and z out of the back of the hand.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.spatial.transform import Rotation

from bci_rt.ui.participant.arms import FOLDER, POSES

#: What the picture covers: left, right, bottom and top.
FRAME_MM = (-135, 115, -130, 200)
PIXELS_PER_MM = 2.6
_OVERSAMPLING = 1.5

#: Each finger's knuckle, the lengths of its bones, its radius, and its spread in degrees.
FINGERS = (
    ((-27, 86, 1), (43, 25, 18), 10.9, 9),
    ((-6, 90, 4), (47, 29, 19), 11.0, 0),
    ((14, 85, 2), (44, 27, 19), 10.3, -8),
    ((31, 75, -3), (34, 20, 17), 9.2, -19),
)
#: The angles of each finger's joints when it presses on the ball, in degrees.
GRIP = ((30, 52, 40), (33, 56, 40), (36, 56, 38), (40, 50, 34))
#: The thumb's base, its two joints and its tip.
THUMB_RESTING = ((-17, 16, -6), (-47, 47, -12), (-62, 74, -14), (-75, 93, -13))
THUMB_OPEN = ((-17, 16, -8), (-45, 40, -27), (-62, 57, -47), (-74, 71, -61))
THUMB_CLOSED = ((-17, 16, -8), (-36, 38, -37), (-38, 57, -61), (-30, 79, -72))
THUMB_RADII = (17, 12.5, 10.8, 9.0)
BALL, BALL_RADIUS = np.array([-14.0, 85, -40]), 32.0

SKIN, FLUSH = np.array([0.86, 0.63, 0.49]), np.array([0.84, 0.52, 0.43])
NAIL, NAIL_TIP = np.array([0.92, 0.7, 0.65]), np.array([0.97, 0.88, 0.8])
SLEEVE, RUBBER = np.array([0.30, 0.40, 0.52]), np.array([1.0, 0.77, 0.2])
LIGHT = np.array([-0.3, 0.35, 0.887])
_CUFF_Y = -78


@dataclass
class Bone:
    start: np.ndarray
    end: np.ndarray
    radii: tuple[float, float]
    #: The direction in which a nail or a knuckle faces.
    back: np.ndarray


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def finger(index: int, bends: np.ndarray, spread: float) -> list[Bone]:
    """``bends`` are the three joints' angles in degrees; ``spread`` is 1 for a spread hand."""
    knuckle, lengths, radius, fan = FINGERS[index]
    radii = radius * np.array([1.03, 0.93, 0.82, 0.73])
    bones, at = [], np.array(knuckle, float)
    for i, bend in enumerate(np.cumsum(bends)):
        turn = Rotation.from_euler("xz", [-bend, fan * spread], degrees=True)
        end = at + turn.apply([0, lengths[i], 0])
        bones.append(Bone(at, end, (radii[i], radii[i + 1]), turn.apply([0, 0, 1])))
        at = end
    return bones


def distances(points: np.ndarray, bones: list[Bone]) -> np.ndarray:
    """From (n_points, 3) to the surface of each bone, as (n_bones, n_points)."""
    starts = np.array([bone.start for bone in bones], np.float32)
    spans = np.array([bone.end - bone.start for bone in bones], np.float32)
    first, last = np.array([bone.radii for bone in bones], np.float32).T[:, :, None]
    squares = (spans**2).sum(axis=1)[:, None] + 1e-6
    along = spans @ points.T - (starts * spans).sum(axis=1)[:, None]
    share = np.clip(along / squares, 0, 1)
    apart = (points**2).sum(axis=1) - 2 * starts @ points.T + (starts**2).sum(axis=1)[:, None]
    apart += share * (share * squares - 2 * along)
    return np.sqrt(np.maximum(apart, 0)) - first - share * (last - first)


def blend(a: np.ndarray, b: np.ndarray, width: float) -> np.ndarray:
    """The union of two shapes, with the crease between them filled over ``width``."""
    return np.minimum(a, b) - np.maximum(width - np.abs(a - b), 0) ** 2 / (4 * width)


class Hand:
    """One pose. ``closed`` runs from 0 to 1 around the ball, and is None for a hand at rest."""

    def __init__(self, closed: float | None) -> None:
        self.holds = closed is not None
        if closed is None:
            self.digits = [finger(i, np.array([6, 10, 5]), 0.75) for i in range(4)]
            thumb, roll, nail = np.array(THUMB_RESTING, float), 8.0, [-0.55, -0.2, 0.8]
        else:
            bends = [
                (1 - closed) * np.array([-2, 9, 5]) + closed * np.array(GRIP[i]) for i in range(4)
            ]
            self.digits = [finger(i, bends[i], 1.15 - 0.85 * closed) for i in range(4)]
            thumb = (1 - closed) * np.array(THUMB_OPEN) + closed * np.array(THUMB_CLOSED)
            roll, nail = 34 + 20 * closed, [-0.8, -0.4, 0.45 - 0.55 * closed]
        self.digits.append([])
        for i in range(3):
            axis = unit(thumb[i + 1] - thumb[i])
            back = unit(nail - axis * (axis @ nail))
            self.digits[4].append(Bone(thumb[i], thumb[i + 1], THUMB_RADII[i : i + 2], back))
        #: From the hand's frame to the viewer's. The forearm comes from the viewer's right.
        self.turn = Rotation.from_euler("yz", [roll, 13], degrees=True)

        def bone(start: object, end: object, *radii: float) -> Bone:
            return Bone(np.array(start, float), np.array(end, float), radii, np.array([0, 0, 1.0]))

        palm = [
            bone((0.45 * x, 12, -1), (x, y, z), 13.5, r + 0.8) for (x, y, z), _, r, _ in FINGERS
        ]
        flesh = [
            bone((20, 22, -9), (29, 62, -9), 13, 10.5),
            bone((-25, 64, -2), thumb[1] * 0.75 + [0, 4, 2], 10, 13),
            bone((-9, 0, -3), (-12, -190, -6), 17.5, 29),
            bone((9, 0, -3), (12, -190, -6), 17, 29),
        ]
        self.bones = [*palm, *flesh, *(bone for digit in self.digits for bone in digit)]

    def parts(self, points: np.ndarray) -> np.ndarray:
        """The distances to the skin, the sleeve and the ball, as (3, n_points)."""
        each = distances(points, self.bones)
        arm = blend(each[6], each[7], 10)
        palm = each[0]
        for other in each[1:5]:
            palm = blend(palm, other, 6)
        palm = blend(blend(palm, arm, 9), blend(each[5], each[20], 14), 10)
        skin = palm
        for first in (8, 11, 14, 17):
            digit = blend(blend(each[first], each[first + 1], 1), each[first + 2], 1)
            skin = np.minimum(skin, blend(palm, digit, 5))
        skin = blend(skin, blend(each[21], each[22], 1), 2)
        sleeve = -blend(5 - arm, _CUFF_Y - points[:, 1], 4)
        ball = np.linalg.norm(points - BALL.astype(np.float32), axis=1) - BALL_RADIUS
        return np.array([skin, sleeve, ball if self.holds else ball + 1000])

    def distance(self, points: np.ndarray) -> np.ndarray:
        chunks = np.array_split(points.astype(np.float32), len(points) // 4000 + 1)
        return np.concatenate([self.parts(chunk).min(axis=0) for chunk in chunks])

    def colours(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The colour, (n_points, 3), and the gloss of points on the surface."""
        colour, gloss = np.tile(SKIN, (len(points), 1)), np.full(len(points), 0.07)
        nearest = distances(points, self.bones).argmin(axis=0)

        def tint(towards: np.ndarray, share: np.ndarray) -> None:
            colour[:] += np.clip(share, 0, 1)[:, None] * (towards - colour)

        for number, digit in enumerate(self.digits):
            mine = (nearest - 8) // 3 == number
            for i, bone in enumerate(digit):
                axis, offset = unit(bone.end - bone.start), points - bone.start
                along, across = offset @ axis, offset @ np.cross(axis, bone.back)
                on_back = np.clip(offset @ bone.back / 3, 0, 1)
                tint(FLUSH, 0.7 * on_back * np.exp(-(offset**2).sum(axis=1) / 260))
                if i:
                    lines = np.cos(2.3 * (along + 0.03 * across**2 * np.sign(along))) ** 2
                    joint = np.exp(-((along / (4.5 - i)) ** 2) - (across / 6) ** 4)
                    tint(0.62 * FLUSH, 0.45 * mine * on_back * joint * lines**2)
            # The loop has ended on the last bone, which bears the nail.
            length, radius = np.linalg.norm(bone.end - bone.start), bone.radii[1]
            up = (along - length + 0.28 * radius) / (1.02 * radius)
            edge = (np.abs(up) ** 2.8 + np.abs(across / (0.74 * radius)) ** 2.8) ** (1 / 2.8)
            seen = mine * on_back
            tint(0.7 * FLUSH, 0.75 * seen * np.exp(-(((edge - 1.03) / 0.1) ** 2)))
            nail = seen * np.clip((1 - edge) / 0.07, 0, 1)
            tint(NAIL, nail)
            tint(
                NAIL_TIP,
                nail * (np.clip((up - 0.62) / 0.1, 0, 1) + np.clip(-0.55 - up, 0, 0.25) * 2),
            )
            gloss += 0.2 * nail
        part = self.parts(points).argmin(axis=0)
        colour[part == 1], colour[part == 2] = SLEEVE, RUBBER
        gloss[part == 1], gloss[part == 2] = 0.0, 0.3
        return colour, gloss


def trace(hand: Hand, points: np.ndarray, ray: np.ndarray) -> np.ndarray:
    """Move ``points`` along ``ray`` until they meet the surface. Gives which of them did."""
    moving, met = np.arange(len(points)), np.zeros(len(points), bool)
    travelled = np.zeros(len(points))
    for _ in range(70):
        step = hand.distance(points[moving])
        points[moving] += step[:, None] * ray
        travelled[moving] += step
        met[moving[step < 0.04]] = True
        moving = moving[(step >= 0.04) & (travelled[moving] < 190)]
    return met


def shade(hand: Hand, points: np.ndarray, eye: np.ndarray, light: np.ndarray) -> np.ndarray:
    corners = np.array([[1, -1, -1], [-1, -1, 1], [-1, 1, -1], [1, 1, 1]])
    normal = unit(sum(np.outer(hand.distance(points + 0.4 * c), c) for c in corners))
    # Creases get less of the room's light, and one finger shades the next.
    openness = np.mean([hand.distance(points + d * normal) / d for d in (3, 8, 16)], axis=0)
    clear = [2.2 * hand.distance(points + normal + d * light) / d for d in (5, 10, 18, 30)]
    lit = np.clip((normal @ light + 0.2) / 1.2, 0, 1) * np.clip(np.min(clear, axis=0) + 0.25, 0, 1)
    colour, gloss = hand.colours(points)
    room = np.clip(openness, 0, 1) * (0.75 + 0.25 * (normal @ eye))
    # Light that has passed through skin makes its shadows red.
    brightness = np.outer(room, [0.52, 0.44, 0.41]) + np.outer(lit, [0.54, 0.61, 0.63])
    shine = gloss * lit * np.clip(normal @ unit(light + eye), 0, 1) ** 28
    return colour * brightness + shine[:, None]


def render(closed: float | None, pixels_per_mm: float = PIXELS_PER_MM) -> Image.Image:
    hand, (left, right, bottom, top) = Hand(closed), FRAME_MM
    pitch = 1 / (pixels_per_mm * _OVERSAMPLING)
    x, y = np.meshgrid(np.arange(left, right, pitch), np.arange(top, bottom, -pitch))
    into_hand = hand.turn.inv()
    points = into_hand.apply(np.column_stack([x.ravel(), y.ravel(), np.full(x.size, 90)]))
    eye = into_hand.apply([0, 0, 1])
    met = trace(hand, points, -eye)
    picture = np.zeros((x.size, 4))
    picture[met, :3] = shade(hand, points[met], eye, into_hand.apply(LIGHT))
    # The sleeve fades out, since the picture need not end at the screen's edge.
    picture[:, 3] = met * np.clip((y.ravel() - bottom) / 35, 0, 1)
    image = Image.fromarray((255 * picture.clip(0, 1)).astype(np.uint8).reshape(*x.shape, 4))
    size = round((right - left) * pixels_per_mm), round((top - bottom) * pixels_per_mm)
    return image.resize(size, Image.Resampling.LANCZOS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=FOLDER)
    folder = parser.parse_args().out
    poses = {"resting": None} | {f"grasp-{i:02}": i / (POSES - 1) for i in range(POSES)}
    for name, closed in poses.items():
        render(closed).save(folder / f"{name}.webp", quality=90)


if __name__ == "__main__":
    main()
