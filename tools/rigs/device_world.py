"""The real host code, a cable and a device on a simulated clock, under an independent judge."""

import json
import random
from collections import deque

from bci_rt.devices.host import Host, rules_for
from tools.rigs.device_judge import HUNG_S, MARGIN_S, Judge, Unsafe
from tools.rigs.firmware import FirmwareBoard, is_advancing

TICK_S, STALE_S, WATCHDOG_S, ATTENTION = 0.25, 0.4, 0.5, 0.5
#: The gait protocols' control.untrusted.
UNTRUSTED_S = 0.5
SIGNAL_FAULTS = ("electrode", "flat", "invalid", "gap", "late", "rate", "warming", "unheard-of")
#: Faults that last a while. "frozen" halts the whole host, and "hung" only its loop.
SPELLS = ("no-eeg", "hung", "frozen", "untrusted", "artifact", "inattentive", "button")
CABLE_SPELLS = ("deaf", "mute", "lossy", "noisy", "unplugged")


class World:
    def __init__(self, driver, board, seed=0, delay_s=0.0, sound_cable=True, step_s=0.01):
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
        self.frames = []
        #: If set, gives each tick's status and whether the cap has been off for too long to move.
        self.signal = None
        #: The part that has been broken, by its name in `FAILURES`.
        self.failure = ""
        self.step_s = step_s
        self._log, self._reason = [], ""
        #: What the next tick asks for.
        self.command = ""
        self._random = random.Random(seed)
        self._delay_s = delay_s
        # A STOP that cannot get through leaves the stopping to the device's watchdog.
        self._slack_s = delay_s + MARGIN_S + (0 if sound_cable else WATCHDOG_S)
        self._until = dict.fromkeys(SPELLS + CABLE_SPELLS, 0.0)
        self._artifacts = 0
        self._down, self._up = deque(), deque()
        self._sample_at = self._loop_at = self._tick_at = self._awake_at = 0.0
        self.host.handle(0.0, ("connect",))

    @property
    def status(self):
        return self.host.supervisor.state, self.host.supervisor.reason

    @property
    def log(self):
        """The device log so far, as it would be read back."""
        self._log += json.loads(json.dumps(self.host.drain(), allow_nan=False))
        return self._log

    def sent(self, words):
        """The times at which frames that start with ``words`` were written."""
        return [
            at for at, frame in self.frames if frame.split(b" ", 1)[1].startswith(words.encode())
        ]

    def spell(self, name, seconds):
        self._until[name] = max(self._until[name], self.now + seconds)

    def reboot(self, deaf_s):
        self.board.reboot(deaf_s)
        self.judge.releasing_since = None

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
        for _ in range(round(seconds / self.step_s)):
            self.now = round(self.now + self.step_s, 2)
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

    def _on(self, spell):
        return self.now < self._until[spell]

    def _must_stop(self, latch):
        by = self.now + self._slack_s
        if self._on("frozen"):
            by = max(self.now, self._awake_at + WATCHDOG_S + self._delay_s + MARGIN_S)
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
        status, brainless = next(self.signal) if self.signal else ("ok", False)
        if self._on("artifact") and status == "ok":
            status = "artifact"
        if self._on("untrusted"):
            status = self._random.choice(SIGNAL_FAULTS)
        self._artifacts = self._artifacts + 1 if status == "artifact" else 0
        judge.trusted = status == "ok" and not brainless
        judge.attentive = self.needed is None or attention == 0.5
        if command == "stop" or brainless or not (judge.trusted or self._may_outlast_artifacts()):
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
        while self._up and self._up[0][0] <= self.now + 1e-9:
            self.host.receive(self.now, self._up.popleft()[1])

    def _run_the_board(self):
        data = b""
        while self._down and self._down[0][0] <= self.now + 1e-9:
            data += self._down.popleft()[1]
        board, pressed = self.board, self._on("button")
        board.press_stop_button(pressed)
        answer = board.exchange(self.now, data)
        if answer and not (self._on("mute") or self._on("unplugged")):
            self._up.append((self.now + self._delay_s, self._over_the_cable(answer)))
        advancing = is_advancing(board)
        # No firmware can feel a button whose wires are shorted: docs/safety.md says so.
        if pressed and advancing and self.failure != "stop button shorted":
            raise Unsafe("moving with the stop button pressed")
        self.judge.sees_motion(self.now, advancing, self._slack_s + WATCHDOG_S)
        if isinstance(board, FirmwareBoard):
            self.judge.sees_motor(self.now, board.rig.drive, self.step_s)
            before, self._reason = self._reason, self.host.supervisor.reason
            if self._reason == "finished" != before:
                self.judge.sees_finished(board.is_open)

    def _over_the_cable(self, data):
        if self._on("lossy") and self._random.random() < 0.4:
            return b""
        if self._on("noisy") and self._random.random() < 0.4:
            at = self._random.randrange(len(data))
            return data[:at] + self._random.randbytes(self._random.randrange(3)) + data[at + 1 :]
        return data
