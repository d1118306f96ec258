"""A named signal: one number a tick, and the part that it plays in the feedback."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.settings import Settings
from bci_rt.protocol.fields import Band, Label, Labels, Window

#: The name under which a [feature] table is a signal. It has no column of its own.
FEATURE = "feature"
#: Measures made of band powers alone.
OF_POWERS = ("power", "relative", "ratio", "asymmetry")
OF_PAIRS = ("coherence", "imaginary-coherence", "pli", "wpli", "pdc")
#: Measures that are skewed and never negative, whose thresholds are set on their logarithm.
LOGARITHMIC = ("power", "relative", "ratio", "above-background")
#: The least and the most of clean signal that a threshold may be set to let through.
RATES = (0.05, 0.95)
#: A connection needs this many cycles in its window, of its band's lower edge and of its width.
LEAST_CYCLES = 4

Measure = Literal[
    "power", "relative", "ratio", "above-background", "asymmetry",
    "coherence", "imaginary-coherence", "pli", "wpli", "pdc", "plugin",
]  # fmt: skip
SignalName = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_-]{0,31}$")]
Rate = Annotated[float, Field(ge=RATES[0], le=RATES[1])]
#: For each electrode that a cap may lack, those that take its place.
StandIns = dict[Label, Annotated[Labels, Field(min_length=1)]]


class Signal(Settings):
    """A named signal: one measure of the EEG, which is taken at every tick.

    A protocol may have up to 200. ``NAME`` begins with a lower-case letter, and may also have
    digits, ``_`` and ``-``. docs/protocols.md explains the measures and the estimators.
    """

    #: A ``reward`` signal earns feedback, an ``inhibit`` signal withholds it, and a ``record``
    #: signal is only recorded.
    role: Literal["reward", "inhibit", "record"] = "record"
    #: What the signal measures.
    measure: Measure = "power"
    #: The electrodes to measure at. Several electrodes give the mean of their powers, or the mean
    #: over all pairs.
    channels: Labels = Field(min_length=1, max_length=64)
    #: The electrodes on the other side of an asymmetry, or at the other end of a connectivity
    #: measure.
    against: Labels = Field(default=(), max_length=64)
    #: The frequency band, which must lie within ``filter.band``. Every measure but ``plugin`` needs
    #: one. If a plug-in has one, the gate expects the signal's rise there.
    band: Band | None = None
    #: The band whose power a ``ratio`` or a ``relative`` power is divided by. It must lie within
    #: ``filter.band``.
    over_band: Band | None = None
    #: The peak frequency, in Hz, that ``band`` is written for. If it is given, the band moves by
    #: the distance from this frequency to the participant's own peak. See docs/neurofeedback.md.
    usual_peak: float | None = Field(default=None, gt=0)
    #: The band in which the participant's own peak is looked for.
    peak_band: Band = (7.0, 13.0)
    #: † How band power is estimated. ``periodogram`` sums a Hann periodogram over the band, and
    #: ``envelope`` follows the rhythm with a shorter delay.
    estimator: Literal["periodogram", "envelope"] = "periodogram"
    #: † The seconds of signal from which each value is computed. A connectivity measure needs a
    #: window of 4 cycles of its band's lower edge, and 4 cycles of its band's width.
    window: Window = 1.0
    #: † The delay that the ``envelope`` estimator aims for, in seconds, including the delay of the
    #: band-pass filter. A shorter delay is less exact. It may be at most half of ``window``.
    delay: float = Field(default=0.12, ge=0, le=1)
    #: Whether the ``envelope`` estimator is fitted to the participant's own spectrum in the opening
    #: rest.
    fit: bool = False
    #: The name of an installed measure, for the measure ``plugin``. See docs/plugins.md.
    plugin: str | None = Field(default=None, pattern=r"^\w[\w.-]{0,63}$")
    #: The way that the signal should go. Without this key, a reward follows ``feedback.direction``,
    #: and an inhibit should stay down.
    direction: Literal["up", "down"] | None = None
    #: The share of the clean opening rest that the signal's threshold lets through. Without this
    #: key, a reward takes ``feedback.reward_rate``, and an inhibit takes 0.95†.
    reward_rate: Rate | None = None
    #: A threshold to start from, in the measure's own unit, in place of one from the opening rest.
    #: The operator is warned if nearly all or none of the opening rest passes it.
    threshold: float | None = None

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        measure, paired = self.measure, self.measure in (*OF_PAIRS, "asymmetry")
        needed = {
            "band": measure != "plugin",
            "against": paired,
            "over_band": measure in ("ratio", "relative"),
            "plugin": measure == "plugin",
        }
        for key, wanted in needed.items():
            if wanted and not getattr(self, key):
                lacks = _('the measure "{measure}" needs {key}.', measure=measure, key=key)
                raise InputError(lacks, _("Add it."))
        idle = [key for key in needed if key != "band" and not needed[key] and getattr(self, key)]
        idle += ["estimator"] if self.estimator == "envelope" and measure not in OF_POWERS else []
        idle += ["fit"] if self.fit and measure not in OF_POWERS else []
        idle += ["usual_peak"] if self.usual_peak is not None and measure == "plugin" else []
        if idle:
            spare = _('the measure "{measure}" has no use for {key}.', measure=measure, key=idle[0])
            raise InputError(spare, _("Remove it, or change the measure"))
        if both := set(self.channels) & set(self.against):
            twice = _("{name} is in both channels and against.", name=min(both))
            raise InputError(twice, _("Take it out of one"))
        self._check_sizes()
        return self

    def _check_sizes(self) -> None:
        if self.estimator == "envelope" and self.delay > self.window / 2:
            raise InputError(_("delay is over half of window."), _("Lower delay"))
        if self.threshold is not None and self.threshold <= 0 and self.measure in LOGARITHMIC:
            never = _('the measure "{measure}" is always above 0.', measure=self.measure)
            raise InputError(never, _("Raise threshold"))
        if self.usual_peak and not self.peak_band[0] <= self.usual_peak <= self.peak_band[1]:
            raise InputError(_("usual_peak is outside peak_band."), _("Change either."))
        if self.band and self.measure in OF_PAIRS:
            least_s = LEAST_CYCLES / min(self.band[1] - self.band[0], self.band[0])
            if self.window < least_s:
                short = _("the window is too short to show a connection in this band.")
                remedy = _("Set window to {seconds:.3g} or more", seconds=least_s)
                raise InputError(short, remedy)

    @property
    def electrodes(self) -> tuple[str, ...]:
        return (*self.channels, *self.against)

    @property
    def reach(self) -> tuple[float, float] | None:
        """All that ``band`` may cover, wherever the person's peak is."""
        if not (self.band and self.usual_peak):
            return self.band
        low, high = (edge - self.usual_peak for edge in self.peak_band)
        return self.band[0] + low, self.band[1] + high

    def on(self, stand_ins: Mapping[str, tuple[str, ...]]) -> "Signal":
        """The same signal, with other electrodes in the place of some."""
        sides = {
            key: tuple(dict.fromkeys(new for old in labels for new in stand_ins.get(old, (old,))))
            for key, labels in (("channels", self.channels), ("against", self.against))
        }
        return self.model_copy(update=sides)

    def placebo(self, band: tuple[float, float], passed: tuple[float, float]) -> "Signal":
        """What is rewarded in its place in a placebo arm. ``passed`` is the filter's band.

        An envelope moves as fast as its band is wide, so that width is kept, about the centre of
        ``band`` and clear of the trained one. Otherwise a participant could tell the arms apart.
        """
        if self.estimator == "envelope" and self.band:
            width = self.band[1] - self.band[0]
            lowest = self.band[1] if band[0] >= self.band[1] else passed[0]
            highest = self.band[0] if band[1] <= self.band[0] else passed[1]
            low = min(max((sum(band) - width) / 2, lowest), highest - width)
            band = max(low, lowest), low + width
        changes: dict[str, object] = {"band": band, "usual_peak": None, "threshold": None}
        if self.measure in ("ratio", "plugin"):
            changes |= {"measure": "power", "over_band": None, "plugin": None}
        return self.model_copy(update=changes)
