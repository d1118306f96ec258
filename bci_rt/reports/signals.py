"""Named signals, in words."""

from bci_rt.core.messages import later, tr
from bci_rt.protocol.named_signal import Signal
from bci_rt.reports.wording import hertz, listed

_MEASURES = {
    "power": later("{band} power at {channels}"),
    "ratio": later("{band} over {over_band} power at {channels}"),
    "relative": later("{band} power as a share of {over_band} at {channels}"),
    "above-background": later("{band} power over the 1/f background at {channels}"),
    "asymmetry": later("{band} power at {channels} against {against}"),
    "coherence": later("{band} coherence between {channels} and {against}"),
    "imaginary-coherence": later("{band} imaginary coherence between {channels} and {against}"),
    "pli": later("{band} phase lag index between {channels} and {against}"),
    "wpli": later("{band} weighted phase lag index between {channels} and {against}"),
    "pdc": later("{band} partial directed coherence from {channels} to {against}"),
    "plugin": later('the measure "{plugin}" at {channels}'),
}
_ESTIMATORS = {
    "coherence": later("five Slepian tapers over the last {window:g} s"),
    "imaginary-coherence": later("five Slepian tapers over the last {window:g} s"),
    "pli": later("the phases of an FIR band-pass within the last {window:g} s"),
    "wpli": later("the phases of an FIR band-pass within the last {window:g} s"),
    "pdc": later("a bivariate autoregressive model of the last {window:g} s"),
    "plugin": later("a plug-in, from the last {window:g} s"),
}


def signal_name(signal: Signal) -> str:
    """Such as "4–8 Hz power at Fz"."""
    return tr(
        _MEASURES[signal.measure],
        band=signal.band and hertz(signal.band),
        over_band=signal.over_band and hertz(signal.over_band),
        channels="+".join(signal.electrodes if signal.plugin else signal.channels),
        against="+".join(signal.against),
        plugin=signal.plugin,
    )


def signal_unit(signal: Signal) -> str:
    """The unit in reports, which give an asymmetry as its ratio."""
    if signal.measure == "power":
        return "µV²"
    ratio = signal.measure in ("ratio", "relative", "above-background", "asymmetry")
    return tr("ratio") if ratio else tr("index")


def estimator_name(signal: Signal) -> str:
    if signal.estimator == "envelope":
        delay = 1000.0 * signal.delay
        name = tr("a causal complex FIR envelope with a delay of {delay:g} ms", delay=delay)
        return name + tr(", fitted to the spectrum of the opening rest") if signal.fit else name
    periodogram = later("a Hann periodogram of the last {window:g} s")
    return tr(_ESTIMATORS.get(signal.measure, periodogram), window=signal.window)


def roles(signals: dict[str, Signal]) -> str:
    """Sentences on the signals other than the first, and on personal bands."""
    sentences = []
    for signal in list(signals.values())[1:]:
        template = {
            ("reward", "up"): later("A reward also needed high {signal}, by {estimator}."),
            ("reward", "down"): later("A reward also needed low {signal}, by {estimator}."),
            ("inhibit", "up"): later("Reward was withheld for low {signal}, by {estimator}."),
            ("inhibit", "down"): later("Reward was withheld for high {signal}, by {estimator}."),
        }.get(
            (signal.role, signal.direction or ""), later("Also recorded: {signal}, by {estimator}.")
        )
        sentences.append(tr(template, signal=signal_name(signal), estimator=estimator_name(signal)))
    rates = sorted({s.reward_rate or 0 for s in signals.values() if s.role == "inhibit"})
    if rates:
        sentences.append(
            tr(
                "The thresholds of inhibits passed {rates} of the clean opening rest, and did not "
                "adapt.",
                rates=listed(f"{rate:.0%}" for rate in rates),
            )
        )
    sentences += [
        tr(
            "The band {band} was moved by the distance from {usual:g} Hz to the person's peak in "
            "{peak_band}, if the opening rest showed one.",
            band=hertz(signal.band),
            usual=signal.usual_peak,
            peak_band=hertz(signal.peak_band),
        )
        for signal in signals.values()
        if signal.band and signal.usual_peak
    ]
    sentences += [
        tr(
            "The threshold of {signal} started at {value:g}.",
            signal=signal_name(s),
            value=s.threshold,
        )
        for s in signals.values()
        if s.threshold is not None and s.role != "record"
    ]
    return " ".join(sentences)
