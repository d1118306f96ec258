"""A protocol put into the sentences of a paper's methods section."""

from itertools import groupby

from bci_rt.protocol.schema import Protocol
from bci_rt.protocol.stages import Cue, Trials
from bci_rt.reports.wording import counted, feature_name, hertz, length, listed
from bci_rt.storage.meta import SessionMeta

_SCENES = {"rise": "a rising scene", "steady": "a scene to hold steady", "race": "a race"}


def methods_paragraph(protocol: Protocol, meta: SessionMeta | None = None) -> str:
    """What was done. A session's ``meta`` adds what only a recording can tell."""
    parts = [recording(meta) if meta else "", timeline(protocol)]
    if meta and meta.marker_cues:
        parts += [f"The source's markers ({listed(meta.marker_cues)}) replaced those cues."]
    if meta and meta.model:
        parts += [
            f'A "{meta.model["decoder"]}" decoder gave a score every {1e3 * protocol.tick:g} ms.'
        ]
    if protocol.feature:
        parts += [feature(protocol, meta)]
    if protocol.gate.enabled or protocol.blocks or protocol.control:
        parts += [gate(protocol, meta)]
    if protocol.blocks:
        parts += [reward(protocol), modality(protocol)]
    if meta and meta.blinded:
        parts += ["In a control arm, another signal drove the same display."]
    return " ".join(filter(None, [*parts, control(protocol)]))


def recording(meta: SessionMeta) -> str:
    version = f" {meta.versions['bci-rt']}" if "bci-rt" in meta.versions else ""
    names = f" ({', '.join(meta.channels)})" if all(meta.channels) else ""
    return (
        f"EEG was taken from {counted(len(meta.channels), 'channel')}{names} at "
        f"{meta.rate_hz:g} Hz with bci-rt{version}."
    )


def timeline(protocol: Protocol) -> str:
    parts = [_body(protocol)]
    if protocol.baseline.seconds:
        parts.insert(0, f"{length(protocol.baseline.seconds)} of rest")
    if protocol.closing.seconds:
        parts.append(f"{length(protocol.closing.seconds)} of rest")
    return f"A session was planned as {', then '.join(parts)}."


def feature(protocol: Protocol, meta: SessionMeta | None = None) -> str:
    trained = protocol.feature
    assert trained
    others = [meta.columns[i].label for i, _ in meta.plan.weights[1:]] if meta else []
    reference = {
        "laplacian": "a Laplacian (minus the inverse-distance-weighted mean of "
        + (listed(others) if others else f"up to {protocol.spatial.neighbours} nearest electrodes")
        + ")",
        "car": "the common average reference",
        "none": "the amplifier's reference",
    }[protocol.spatial.kind]
    estimator = f"a Hann periodogram of the last {trained.window:g} s"
    if trained.estimator == "envelope":
        estimator = f"a causal complex FIR envelope with a delay of {1e3 * trained.delay:g} ms"
    return (
        f"Every {1e3 * protocol.tick:g} ms, {feature_name(trained)} was estimated by {estimator}, "
        f"after a causal Butterworth band-pass ({hertz(protocol.filter.band)}, order "
        f"{protocol.filter.order}) and with {reference}."
    )


def gate(protocol: Protocol, meta: SessionMeta | None = None) -> str:
    rule = protocol.gate
    if not rule.enabled:
        return "The artifact gate was off."
    where = listed(meta.columns[i].label for i in meta.plan.gate) if meta else "frontal channels"
    return (
        f"Signal counted as artifact while, at {where} and before any spatial filter, power in "
        f"{hertz(rule.blink_band)} was over {rule.blink_factor:g} times its median in the opening "
        f"rest or power in {hertz(rule.muscle_band)} over {rule.muscle_factor:g} times, and while "
        f"a channel in use swung by more than {rule.max_uv:g} µV."
    )


def reward(protocol: Protocol) -> str:
    feedback = protocol.feedback
    later = "was then fixed"
    if feedback.difficulty == "adaptive":
        later = "was set again from each block for the next"
    return (
        f"Values {'above' if feedback.direction == 'up' else 'below'} a threshold were rewarded. "
        f"The threshold passed {feedback.reward_rate:.0%} of the clean opening rest, and {later}. "
        "Feedback ran from 0 to 1 as the normal distribution function of the log value's distance "
        "from the threshold, in standard deviations of that rest; it was 0 on untrusted signal."
    )


def modality(protocol: Protocol) -> str:
    sound = "with" if protocol.feedback.sound else "without"
    return f"It was shown as {_SCENES[protocol.feedback.scene]}, with a score and {sound} sound."


def control(protocol: Protocol) -> str:
    rule = protocol.control
    if rule is None:
        return ""
    if rule.rule == "vote":
        return (
            f'The movement "{rule.movement}" was asked for when the decoder\'s probability of '
            f"imagery reached {rule.threshold:g} in at least {rule.votes} of the imagery period's "
            f"last {rule.windows} windows, and all of them were clean."
        )
    return (
        f"Walking began when the decoder's probability of imagery, averaged over "
        f"{rule.average:g} s, reached {rule.start:g} while the attention index was at least "
        f"{rule.attention:g}. It ended when that average fell to {rule.stop:g} or the signal was "
        f"untrusted for {rule.untrusted:g} s, and could not begin again for {rule.wait:g} s."
    )


def _body(protocol: Protocol) -> str:
    if blocks := protocol.blocks:
        paused = blocks.count > 1 and blocks.break_seconds
        breaks = f" with breaks of {length(blocks.break_seconds)}" if paused else ""
        return f"{counted(blocks.count, 'feedback block')} of {length(blocks.seconds)}{breaks}"
    if trials := protocol.trials:
        return (
            f"{counted(trials.runs, 'run')} of {counted(trials.count, 'trial')} ({_trial(trials)})"
        )
    if task := protocol.n_back:
        return (
            f"{counted(task.blocks, 'block')} of a spatial {task.n}-back task ({task.stimuli} "
            f"stimuli with {task.targets} targets; {task.on_seconds:g} s on, "
            f"{task.off_seconds:g} s off)"
        )
    if span := protocol.span:
        starts = {"forward": span.forward_start, "backward": span.backward_start}
        ways = listed(f"{way} from length {starts[way]}" for way in span.directions)
        return (
            f"a {'digit span' if span.kind == 'digits' else 'Corsi block'} task ({ways}; "
            f"{span.item_seconds:g} s an item; {counted(span.tries, 'trial')} at each length up to "
            f"{span.longest}, until all at one length were failed)"
        )
    if rest := protocol.rest:
        parts = [f"{length(rest.noise_seconds)} of pink noise"] if rest.noise_seconds else []
        parts.append(f"{length(rest.wander_seconds)} of mind-wandering in each eye state")
        if rest.guided:
            parts.append(
                f"guided thoughts ({listed(c.name for c in rest.guided)}) in random order for "
                f"{length(rest.guided_seconds)} each, again with eyes closed and open"
            )
        return ", then ".join(parts)
    assert protocol.pictures
    return (
        f"up to {counted(protocol.pictures.limit, 'picture')}, each shown for "
        f"{length(protocol.pictures.seconds)} and followed by "
        f"{length(protocol.pictures.rest_seconds)} of rest"
    )


def _trial(trials: Trials) -> str:
    parts = []
    for phase, cues in groupby(trials.cues, key=lambda cue: cue.phase):
        least, most = map(sum, zip(*map(_range, cues), strict=True))
        parts.append(f"{phase} {least:g}{f'–{most:g}' if most > least else ''} s")
    return ", ".join(parts)


def _range(cue: Cue) -> tuple[float, float]:
    return cue.seconds if isinstance(cue.seconds, tuple) else (cue.seconds, cue.seconds)
