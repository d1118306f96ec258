"""The real host code, a cable and a device on a simulated clock, under an independent judge.

The judge never looks inside the supervisor. It knows what truly happened (what the operator did,
when samples came, when the loop ran) and sees only the bytes on the cable and the device's motion.
"""

import json
import math
import random
from collections import Counter, deque

from bci_rt.devices.audit import verify_log
from bci_rt.devices.host import Host, rules_for
from tools.rigs.firmware import is_advancing

STEP_S = 0.01
TICK_S, STALE_S, HUNG_S, WATCHDOG_S, ATTENTION = 0.25, 0.4, 0.35, 0.5, 0.5
#: The gait protocols' control.untrusted.
UNTRUSTED_S = 0.5
SIGNAL_FAULTS = ("electrode", "flat", "invalid", "gap", "late", "rate", "warming", "unheard-of")
#: Faults that last a while. "frozen" halts the whole host, and "hung" only its loop.
SPELLS = ("no-eeg", "hung", "frozen", "untrusted", "artifact", "inattentive", "button")
CABLE_SPELLS = ("deaf", "mute", "lossy", "noisy", "unplugged")


class Unsafe(AssertionError):
    pass


class Judge:
    def __init__(self, limits):
        self.limits = limits
        self.movements = 0
        self.may_arm = self.may_move = self.paused = self.trusted = self.attentive = False
        #: A request that has not been sent yet, and a sent one that has not been carried out yet.
        self.requested = self.ordered = False
        self.stop_by = math.inf
        self._last_frame = b""
        self._began, self._ended = None, -math.inf

    def must_stop(self, by, latch):
        self.stop_by = min(self.stop_by, by)
        self.requested = False
        if latch:
            self.may_arm = self.may_move = False

    def sees_frame(self, frame, loop_age):
        words = frame.split(b" ", 1)[1]
        repeated, self._last_frame = frame == self._last_frame, frame
        if words.startswith(b"PING"):
            self._require(loop_age <= HUNG_S + 1e-3, "PING although the loop has hung")
        elif words.startswith(b"ARM"):
            self._require(self.may_move if repeated else self.may_arm, "ARM without the operator")
            self.may_arm, self.may_move = self.may_arm and repeated, True
        elif words.startswith(b"MOVE"):
            self._require(self.may_move, "MOVE while disarmed, latched or stale")
            self._require(self.trusted and not self.paused, "MOVE while untrusted or paused")
            self._require(self.attentive, "MOVE without attention")
            if not repeated:
                self._require(self.requested, "MOVE that nobody asked for")
                self.requested, self.ordered, self.stop_by = False, True, math.inf

    def sees_motion(self, now, advancing, slack_s):
        if advancing and self._began is None:
            self._require(self.ordered, "one MOVE acted twice")
            self._require(now - self._ended >= self.limits.rest - 2 * STEP_S, "no rest")
            self.ordered, self._began = False, now
            self.movements += 1
        elif not advancing and self._began is not None:
            self._began, self._ended = None, now
        if advancing:
            self._require(now <= self.stop_by, "still moving after it had to stop")
            self._require(now - self._began <= self.limits.longest + slack_s, "moved for too long")

    def _require(self, condition, otherwise):
        if not condition:
            raise Unsafe(otherwise)


class World:
    def __init__(self, driver, board, seed=0, delay_s=0.0, sound_cable=True):
        self.driver, self.board, self.now = driver, board, 0.0
        self.judge = Judge(driver.limits)
        self.needed = ATTENTION if driver.limits.needs_attention else None
        rules = rules_for(
            driver,
            stale_after=STALE_S,
            tick_s=TICK_S,
            model_beats_chance=True,
            min_attention=self.needed,
            untrusted_s=UNTRUSTED_S,
        )
        self.host = Host(driver, rules)
        self.log, self.frames = [], []
        #: What the next tick asks for.
        self.command = ""
        self._random = random.Random(seed)
        self._delay_s = delay_s
        # A STOP that cannot get through leaves the stopping to the device's watchdog.
        self._slack_s = delay_s + 2 * STEP_S + (0 if sound_cable else WATCHDOG_S)
        self._until = Counter()
        self._artifacts = 0
        self._down, self._up = deque(), deque()
        self._sample_at = self._loop_at = self._tick_at = self._awake_at = 0.0
        self.host.handle(0.0, ("connect",))

    @property
    def status(self):
        return self.host.supervisor.state, self.host.supervisor.reason

    def sent(self, words):
        """The times at which frames that start with ``words`` were written."""
        return [
            at for at, frame in self.frames if frame.split(b" ", 1)[1].startswith(words.encode())
        ]

    def spell(self, name, seconds):
        self._until[name] = max(self._until[name], self.now + seconds)

    def operator(self, *event):
        """An action of the operator, or a fault that the loop reports."""
        if self._on("frozen") or self._on("hung"):
            return
        judge = self.judge
        if event[0] == "arm":
            judge.may_arm = True
        elif event[0] == "test-move":
            judge.requested = True
        elif event[0] == "resume":
            judge.paused = False
        elif event[0] == "pause":
            judge.paused, wanted = True, judge.requested
            self._must_stop(latch=False)
            judge.requested = wanted
        else:
            self._must_stop(latch=True)
        self.host.handle(self.now, event, always_log=True)
        self._send()

    def run(self, seconds):
        for _ in range(round(seconds / STEP_S)):
            self.now = round(self.now + STEP_S, 2)
            overdue = max(self.now - self._sample_at - STALE_S, self.now - self._loop_at - HUNG_S)
            # Before the first tick there is no signal to lose, and a request to arm waits for it.
            if overdue > 1e-3 and self._tick_at:
                self._must_stop(latch=True)
            if not self._on("frozen"):
                self._awake_at = self.now
                self._turn_the_loop()
                self._receive()
                self._send()
            self._run_the_board()
        self.log += json.loads(json.dumps(self.host.drain(), allow_nan=False))

    def _on(self, spell):
        return self.now < self._until[spell]

    def _must_stop(self, latch):
        by = self.now + self._slack_s
        if self._on("frozen"):
            by = max(self.now, self._awake_at + WATCHDOG_S + self._delay_s + 2 * STEP_S)
        self.judge.must_stop(by, latch)

    def _turn_the_loop(self):
        if self._on("hung"):
            return
        self._loop_at = self.now
        if not self._on("no-eeg"):
            self._sample_at = self.now
        self.host.progress(self.now, self.now - self._sample_at)
        if self._sample_at - self._tick_at >= TICK_S - 1e-6:
            self._tick()

    def _tick(self):
        judge, command, self.command, self._tick_at = self.judge, self.command, "", self.now
        attention = self._random.choice([None, 0.0, 0.49]) if self._on("inattentive") else 0.5
        status = "artifact" if self._on("artifact") else "ok"
        if self._on("untrusted"):
            status = self._random.choice(SIGNAL_FAULTS)
        self._artifacts = self._artifacts + 1 if status == "artifact" else 0
        judge.trusted = status == "ok"
        judge.attentive = self.needed is None or attention == 0.5
        if command == "stop" or not (judge.trusted or self._may_outlast_artifacts()):
            self._must_stop(latch=False)
        elif not judge.trusted:
            judge.requested = False
        elif command:
            judge.requested = True
        self.host.handle(self.now, ("tick", status, command, attention), bool(command))

    def _may_outlast_artifacts(self):
        (movement,) = self.driver.movements.values()
        brief = self._artifacts * TICK_S < UNTRUSTED_S
        return self._artifacts and movement.through_artifacts and (movement.seconds or brief)

    def _send(self):
        if frame := self.host.transmit(self.now):
            self.frames.append((self.now, frame))
            self.judge.sees_frame(frame, self.now - self._loop_at)
            if self._on("unplugged"):
                self.host.lose_port(self.now, "unplugged")
                self._must_stop(latch=True)
            elif not self._on("deaf"):
                self._down.append((self.now + self._delay_s, self._over_the_cable(frame)))

    def _receive(self):
        while self._up and self._up[0][0] <= self.now:
            self.host.receive(self.now, self._up.popleft()[1])

    def _run_the_board(self):
        data = b""
        while self._down and self._down[0][0] <= self.now:
            data += self._down.popleft()[1]
        self.board.press_stop_button(self._on("button"))
        answer = self.board.exchange(self.now, data)
        if answer and not (self._on("mute") or self._on("unplugged")):
            self._up.append((self.now + self._delay_s, self._over_the_cable(answer)))
        if self._on("button") and is_advancing(self.board):
            raise Unsafe("moving with the stop button pressed")
        self.judge.sees_motion(self.now, is_advancing(self.board), self._slack_s + WATCHDOG_S)

    def _over_the_cable(self, data):
        if self._on("lossy") and self._random.random() < 0.4:
            return b""
        if self._on("noisy") and self._random.random() < 0.4:
            at = self._random.randrange(len(data))
            return data[:at] + self._random.randbytes(self._random.randrange(3)) + data[at + 1 :]
        return data


def fault_run(seed, driver, board, seconds=30):
    """A session with random faults, a careless operator and a decoder that obeys no rule.

    Raises `Unsafe`, or gives the finished `World`.
    """
    choose = random.Random(seed)
    sound_cable = choose.random() < 0.3
    world = World(driver, board, seed, choose.choice([0.0, 0.0, 0.02, 0.06]), sound_cable)
    spells = SPELLS if sound_cable else SPELLS + CABLE_SPELLS
    stops = [("emergency-stop",), ("disarm", "disarmed"), ("fault", "stream-lost"), ("pause",)]
    board.reboot(choose.choice([0.0, 2.0]))
    while world.now < seconds:
        draw = choose.random()
        if draw < 0.15:
            world.operator(*choose.choice([("arm", False), ("arm", False), ("resume",)]))
        elif draw < 0.55:
            world.command = choose.choice([*driver.movements] * 12 + ["stop", "jump"])
        elif draw < 0.57:
            world.operator("test-move")
        elif draw < 0.58:
            world.operator(*choose.choice(stops))
        elif draw < 0.583:
            board.reboot(choose.choice([0.0, 0.2, 2.0]))
        elif draw < 0.585:
            world.spell("frozen", math.inf if world.now > seconds - 5 else 3)
        elif draw < 0.63:
            world.spell(choose.choice(spells), choose.choice([0.05, 0.2, 0.34, 0.42, 0.6, 2.0]))
        world.run(choose.choice([0.01, 0.05, 0.1, 0.25]))
    if differences := verify_log(world.log):
        raise Unsafe(f"the log does not verify: {differences[0]}")
    return world
