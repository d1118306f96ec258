"""Trials whose cues come from the source's markers, as when a recording is played."""

import math
from collections import defaultdict

from bci_rt.core.limits import MAX_SESSION_S
from bci_rt.engine.setup import Setup
from bci_rt.protocol.chance import Chance
from bci_rt.protocol.screen import Screen
from bci_rt.protocol.step import Step
from bci_rt.protocol.timeline import closing, opening
from bci_rt.protocol.trial_steps import cue_screen

#: Stands in the timeline for all the trials.
BETWEEN_CUES = Step("interval", Screen("blue"), MAX_SESSION_S, block=1)


class MarkerCues:
    """Each known marker starts its phase, which lasts for the marker's duration or to the next."""

    def __init__(self, setup: Setup) -> None:
        assert setup.protocol.trials
        self._trials = setup.protocol.trials
        self._phases = setup.marker_cues
        self._chance = Chance(setup.seed)
        self._senders: defaultdict[str, set[str]] = defaultdict(set)
        self._imagined = self._cued = 0
        self.steps = [*opening(setup.protocol), BETWEEN_CUES, *closing(setup.protocol)]
        #: When the current cue runs out.
        self.ends_at = math.inf

    @property
    def used_up(self) -> bool:
        """Whether there have been as many trials of imagery as the protocol has trials."""
        return self._imagined >= self._trials.runs * self._trials.count

    def recognise(self, name: str, origin: str) -> str:
        """The cue that a marker from the stream ``origin`` is, or "".

        A name that two streams have sent is a cue only as "stream/name", since either could be
        meant. ``origin`` is "source" while there is only one stream.
        """
        if (full_name := f"{origin}/{name}") in self._phases:
            return full_name
        if name not in self._phases:
            return ""
        self._senders[name].add(origin)
        return name if len(self._senders[name] - {"source"}) < 2 else ""

    def start(self, name: str, at: float, duration_s: float) -> Step:
        phase = self._phases[name]
        imagined = phase == "imagery" or phase in self._trials.classes
        shown = "imagery" if imagined or phase == "catch" else phase
        cue = next((cue for cue in self._trials.cues if cue.phase == shown), None)
        asked = phase if imagined else "imagery"
        screen = cue_screen(cue, self._trials, self._chance, asked) if cue else Screen("cross")
        step = Step(phase, screen, duration_s, block=1, trial=self._cued + 1, repeats=True)
        self._cued += shown == "imagery"
        self._imagined += imagined
        self.ends_at = at + duration_s if duration_s else math.inf
        return step
