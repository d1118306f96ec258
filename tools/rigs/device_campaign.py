"""One seeded session with random faults, a careless operator and a decoder that obeys no rule."""

import math
import random

from bci_rt.devices.audit import verify_log
from bci_rt.devices.frames import FrameReader, encode
from tools.rigs.device_judge import Unsafe
from tools.rigs.device_world import CABLE_SPELLS, SPELLS, TICK_S, World
from tools.rigs.firmware import FAILURES, FirmwareBoard

STOPS = [("emergency-stop",), ("disarm", "disarmed"), ("fault", "stream-lost"), ("pause",)]
#: The world's steps, and the cable's delays that suit each. Coarse steps make a run cheap.
PACES = {0.01: [0.0, 0.0, 0.02, 0.06], 0.05: [0.0, 0.0, 0.0, 0.05]}


def fault_run(seed, driver, board, seconds=30, step_s=0.01, trace=None):
    """Raises `Unsafe`, or gives the finished `World`.

    With a ``trace`` of `tools.rigs.no_brain`, the ticks' statuses are the real engine's.
    """
    choose = random.Random(seed)
    sound_cable = choose.random() < 0.3
    world = World(driver, board, seed, choose.choice(PACES[step_s]), sound_cable, step_s)
    spells = SPELLS if sound_cable else SPELLS + CABLE_SPELLS
    if trace:
        before = choose.randrange(-8, round(seconds / TICK_S) - 4)
        world.signal = trace.ticks(max(trace.brainless_from - before, 0))
    breaks_at = math.inf
    if isinstance(board, FirmwareBoard):
        # Early more often, to meet a first movement and leave time for what follows.
        breaks_at = choose.uniform(0, choose.choice([4, 4, seconds, 100 * seconds, 100 * seconds]))
        if driver.safe_action == "release":
            board.rig.limit = choose.choice([1.0, 2.5, 2.5])
            board.rig.opening_speed = choose.choice([1.0, 1.0, 1.5])
    world.reboot(choose.choice([0.0, 0.0, 0.0, 2.0]))
    world.operator("arm", False)
    while world.now < seconds:
        if world.now >= breaks_at:
            world.failure, breaks_at = choose.choice([*FAILURES[driver.kind]]), math.inf
            board.fail(world.failure)
        _meddle(world, choose, spells, seconds)
        world.run(max(choose.choice([0.01, 0.05, 0.1, 0.25]), step_s))
    if isinstance(board, FirmwareBoard):
        _walk_away(world)
    if differences := verify_log(world.log):
        raise Unsafe(f"the log does not verify: {differences[0]}")
    return world


def _meddle(world, choose, spells, seconds):
    draw = choose.random()
    if draw < 0.15:
        world.operator(*choose.choice([("arm", False), ("arm", False), ("resume",)]))
    elif draw < 0.55:
        world.command = choose.choice([*world.driver.movements] * 12 + ["stop", "jump"])
    elif draw < 0.57:
        world.operator("test-move")
    elif draw < 0.58:
        world.operator(*choose.choice(STOPS))
    elif draw < 0.585:
        world.reboot(choose.choice([0.0, 0.2, 2.0]))
    elif draw < 0.587:
        world.spell("frozen", math.inf if world.now > seconds - 2 else 3)
    elif draw < 0.63:
        world.spell(choose.choice(spells), choose.choice([0.05, 0.2, 0.34, 0.42, 0.6, 2.0]))


def _walk_away(world):
    """The computer goes quiet. Later, someone opens the port and tries to arm what is left."""
    board, now = world.board, world.now + 10
    board.press_stop_button(False)
    board.exchange(now, b"")
    drive, is_safe = board.drive, board.is_open or world.driver.safe_action == "hold"
    board.reboot(0)
    board.exchange(now + 0.1, b"\n" + encode(1, "HELLO"))
    (reply,) = FrameReader().feed(board.exchange(now + 0.2, encode(2, "ARM")))
    world.judge.sees_the_end(drive, is_safe, reply.words)
