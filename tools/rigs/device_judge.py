"""What counts as unsafe in a simulated session.

The judge never looks inside the supervisor or the firmware. It knows what truly happened (what the
operator did, when samples came, when the loop ran, whether the cap was on) and sees only the bytes
on the cable, the device's motion, and what the operator is told.
"""

import math

from tools.rigs.firmware import BACK, HOLD

HUNG_S = 0.35
#: What the judge allows for a frame to be acted on.
MARGIN_S = 0.02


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
        #: The motor has pulled for as long as it may, and nobody has cleared that since.
        self.gave_up = False
        self.releasing_since = None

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
            self._require(now - self._ended >= self.limits.rest - MARGIN_S, "no rest")
            self.ordered, self._began = False, now
            self.movements += 1
        elif not advancing and self._began is not None:
            self._began, self._ended = None, now
        if advancing:
            self._require(now <= self.stop_by, "still moving after it had to stop")
            self._require(now - self._began <= self.limits.longest + slack_s, "moved for too long")

    def sees_motor(self, now, drive, step_s):
        self._require(drive == HOLD or not self.gave_up, "a motor that had given up started again")
        since = self.releasing_since
        if drive == BACK and since is None:
            self.releasing_since = now
        elif drive == BACK:
            self._require(now - since <= self.limits.stopping + MARGIN_S, "pulled for too long")
        elif since is not None:
            self.gave_up, self.releasing_since = now - since >= self.limits.stopping - step_s, None

    def sees_finished(self, is_open):
        self._require(is_open, '"finished" although the hand is not open')

    def sees_the_end(self, drive, is_safe, reply_to_arm):
        self._require(drive == HOLD, "the motor was left on")
        self._require(is_safe or reply_to_arm == "ERR fault", "the hand was left closed, unlatched")

    def _require(self, condition, otherwise):
        if not condition:
            raise Unsafe(otherwise)
