"""A protocol put into the sentences of a paper's methods section."""

import math
from functools import reduce
from itertools import groupby

from bci_rt.core.messages import decimal, show, tr
from bci_rt.core.terms import term
from bci_rt.decoding.model import part_name
from bci_rt.protocol.named_signal import LOGARITHMIC
from bci_rt.protocol.scenes import SCENES
from bci_rt.protocol.schema import Protocol
from bci_rt.protocol.stages import Cue, Trials
from bci_rt.protocol.timing import as_run
from bci_rt.quality.limits import GLANCE_GROSS_FACTOR, HABIT_GROSS_FACTOR, HABIT_SLIGHT_FACTOR
from bci_rt.reports.signals import estimator_name, roles, signal_name
from bci_rt.reports.wording import counted, hertz, length, listed
from bci_rt.storage.meta import SessionMeta
from bci_rt.storage.migrate import version1


def methods_paragraph(protocol: Protocol, meta: SessionMeta | None = None) -> str:
    """What was done. A session's ``meta`` adds what only a recording can tell."""
    parts = [recording(meta) if meta else "", timeline(protocol)]
    if meta and meta.marker_cues:
        cues = listed(meta.marker_cues)
        parts += [tr("The source's markers ({marker_cues}) replaced those cues.", marker_cues=cues)]
    if meta and meta.model:
        name, ms = meta.model["decoder"], 1e3 * protocol.tick
        parts += [tr('A "{decoder}" decoder gave a score every {ms:g} ms.', decoder=name, ms=ms)]
    if meta and (package := meta.plugins.get(part_name(0))):
        parts += [
            tr("It came from {package} {version}.", package=package.name, version=package.version)
        ]
    if protocol.all_signals:
        parts += [feature(protocol, meta)]
    if protocol.gate.enabled or protocol.blocks or protocol.control:
        parts += [gate(protocol, meta)]
    if protocol.blocks:
        parts += [reward(protocol), modality(protocol)]
    if meta and meta.blinded and protocol.blocks:
        parts += [tr("In a control arm, another signal drove the same display.")]
    return " ".join(filter(None, [*parts, control(protocol), walk_warning(protocol, meta)]))


def recording(meta: SessionMeta) -> str:
    version = f" {meta.versions['bci-rt']}" if "bci-rt" in meta.versions else ""
    names = f" ({', '.join(meta.channels)})" if all(meta.channels) else ""
    return tr(
        "EEG was taken from {count}{names} at {rate_hz:g} Hz with bci-rt{version}.",
        count=counted(len(meta.channels), "channel"),
        names=names,
        rate_hz=meta.rate_hz,
        version=version,
    )


def timeline(protocol: Protocol) -> str:
    """The session's parts, with their durations in whole ticks, as they run."""
    protocol = as_run(protocol)
    parts = [_body(protocol)]
    if protocol.baseline.seconds:
        parts.insert(0, tr("{seconds} of rest", seconds=length(protocol.baseline.seconds)))
    if protocol.closing.seconds:
        parts.append(tr("{seconds} of rest", seconds=length(protocol.closing.seconds)))
    planned = tr("A session was planned as {parts}.", parts=_in_turn(parts))
    if not (protocol.trials and protocol.trials.catch):
        return planned
    caught = tr(
        "In {share:.0%} of the trials, in random order, the cue asked for rest in place of imagery "
        "(catch trials).",
        share=protocol.trials.catch,
    )
    return f"{planned} {caught}"


def feature(protocol: Protocol, meta: SessionMeta | None = None) -> str:
    signals = meta.signals if meta else protocol.all_signals
    trained = next(iter(signals.values()))
    sites = meta.plan.sites.values() if meta else ()
    rings = [listed(meta.label(i) for i, _ in site[1:]) for site in sites if meta and site[1:]]
    others = "; ".join(rings)
    reference = {
        "laplacian": tr(
            "a Laplacian (minus the inverse-distance-weighted mean of {others})",
            others=others
            or tr("up to {count} nearest electrodes", count=protocol.spatial.neighbours),
        ),
        "car": tr("the common average reference"),
        "none": tr("the amplifier's reference"),
    }["none" if meta and not others else protocol.spatial.kind.replace("auto", "laplacian")]
    first = tr(
        "Every {tick:g} ms, {trained} was estimated by {estimator}, after a causal Butterworth "
        "band-pass ({band}, order {order}) and with {reference}.",
        tick=1000.0 * protocol.tick,
        trained=signal_name(trained),
        estimator=estimator_name(trained),
        band=hertz(protocol.filter.band),
        order=protocol.filter.order,
        reference=reference,
    )
    plugins = [
        tr('"{name}" came from {package} {version}.', name=name, package=p.name, version=p.version)
        for name, p in (meta.plugins.items() if meta else ())
        if any(signal.plugin == name for signal in signals.values())
    ]
    return " ".join(filter(None, [first, roles(signals), *plugins]))


def gate(protocol: Protocol, meta: SessionMeta | None = None) -> str:
    rule = protocol.gate
    old = meta is not None and version1.had_band_gate(meta)
    electrodes = tr(
        "Signal was not trusted while an electrode in use was flat, bridged, too faint, too noisy "
        "or unlike its neighbours."
    )
    if not rule.enabled:
        off = tr("The artifact gate was off.")
        return off if old else f"{off} {electrodes}"
    if meta and old:
        return _bands_gate(protocol, listed(map(meta.label, meta.plan.gate)))
    if not protocol.all_signals:
        clench = tr(
            "Electrode pops, and muscle power over {factor:g} times its median in the opening rest "
            "on a quarter of the channels, counted as artifacts. Blinks counted only if they "
            "raised the decoder's output in the opening rest.",
            factor=rule.muscle_factor,
        )
        habits = tr(
            "A trial earned nothing if muscle power at an electrode rose {gross:g} times above the "
            "rest before it, or the power of sideways eye movements {glance:g} times. Once either "
            "was a habit, {slight:g} times was enough.",
            gross=HABIT_GROSS_FACTOR,
            glance=GLANCE_GROSS_FACTOR,
            slight=HABIT_SLIGHT_FACTOR,
        )
        checked = protocol.decoder and not (meta and meta.engine_revision is None)
        return f"{electrodes} {clench} {habits}" if checked else f"{electrodes} {clench}"
    blinks = {
        "pause": tr("Feedback paused at blinks, found by a spatial filter from the opening rest."),
        "correct": tr(
            "Blinks and eye movements were removed by a spatial filter from the opening rest, or "
            "paused the feedback if that rest showed none."
        ),
    }[rule.blinks]
    flanks = tr(
        "Signal counted as artifact while the trained signal's power in {blink_band} was over "
        "{blink_factor:g} times its blink-free median in the opening rest, its power in "
        "{muscle_band} over {muscle_factor:g} times, or the bands on both sides of the trained "
        "one had risen together.",
        blink_band=hertz(rule.blink_band),
        blink_factor=rule.blink_factor,
        muscle_band=hertz(rule.muscle_band),
        muscle_factor=rule.muscle_factor,
    )
    return f"{electrodes} {blinks} {flanks}"


def _bands_gate(protocol: Protocol, where: str) -> str:
    """The gate of a session of format version 1."""
    rule = protocol.gate
    return tr(
        "Signal counted as artifact while, at {where} and before any spatial filter, power in "
        "{blink_band} was over {blink_factor:g} times its median in the opening rest or power in "
        "{muscle_band} over {muscle_factor:g} times, and while a channel in use swung by more "
        "than {max_uv:g} µV.",
        where=where,
        blink_band=hertz(rule.blink_band),
        blink_factor=rule.blink_factor,
        muscle_band=hertz(rule.muscle_band),
        muscle_factor=rule.muscle_factor,
        max_uv=rule.max_uv,
    )


def reward(protocol: Protocol) -> str:
    feedback, trained = protocol.feedback, next(iter(protocol.all_signals.values()))
    later = tr("was then fixed")
    if feedback.difficulty == "adaptive":
        later = tr("was set again from each block for the next")
    if feedback.carry_over:
        later += tr("; where an earlier session had measured the same, it began at that one's last")
    rewarded = (
        tr("Values above a threshold were rewarded.")
        if trained.direction == "up"
        else tr("Values below a threshold were rewarded.")
    )
    return tr(
        "{rewarded} The threshold passed {rate:.0%} of the clean opening rest, and {later}. "
        "Feedback ran from 0 to 1 as the normal distribution function of {value} distance "
        "from the threshold, in standard deviations of that rest; it was 0 on untrusted signal.",
        rewarded=rewarded,
        rate=trained.reward_rate,
        value=tr("the log value's") if trained.measure in LOGARITHMIC else tr("the value's"),
        later=later,
    )


def modality(protocol: Protocol) -> str:
    row = SCENES[protocol.feedback.scene]
    scene = tr(row.description)
    if row.heard:
        return scene
    if protocol.feedback.sound:
        return tr("It was shown as {scene}, with a score and with sound.", scene=scene)
    return tr("It was shown as {scene}, with a score and without sound.", scene=scene)


def control(protocol: Protocol) -> str:
    rule = protocol.control
    if rule is None:
        return ""
    if rule.rule == "cursor":
        decided = tr(
            "Each clean window moved a cursor toward the targets for imagery of {classes}, by "
            "their probabilities, so that it could reach one in {reach:g} s. A trial went to the "
            "nearest target if most of its windows were clean and none showed a habit of tensing "
            "or glancing.",
            classes=listed(map(term, protocol.classes)),
            reach=rule.reach,
        )
    elif rule.rule == "mean":
        decided = tr(
            'The movement "{movement}" was asked for when most of the imagery period\'s windows '
            "were clean and their mean log odds of imagery passed a threshold, which was set from "
            "the preceding rest and catch periods for a false rate of {rate:.0%}.",
            movement=rule.movement,
            rate=rule.false_rate,
        )
        if rule.early:
            decided += " " + tr(
                "The mean was tested at each window from the second on, and the imagery ended as "
                "soon as it passed. The false rate applies to all the tests of a period together."
            )
    if rule.rule in ("mean", "cursor"):
        learnt = tr(
            "The decoder was re-centred continuously, and learnt from each trial once it was "
            "decided."
        )
        return f"{decided} {learnt}" if protocol.decoder and protocol.decoder.adapt else decided
    if rule.rule == "vote":
        return tr(
            'The movement "{movement}" was asked for when the decoder\'s probability of imagery '
            "reached {threshold:g} in at least {votes} of the imagery period's last {windows} "
            "windows, and all of them were clean.",
            movement=rule.movement,
            threshold=rule.threshold,
            votes=rule.votes,
            windows=rule.windows,
        )
    return tr(
        "Walking began when the decoder's probability of imagery, averaged over {average:g} s, "
        "reached {start:g} while the attention index was at least {attention:g}. It ended when "
        "that average fell to {stop:g} or the signal was untrusted for {untrusted:g} s, and could "
        "not begin again for {wait:g} s.",
        average=max(round(rule.average / protocol.tick), 1) * protocol.tick,
        start=rule.start,
        attention=rule.attention,
        stop=rule.stop,
        untrusted=_next_tick_s(rule.untrusted, protocol.tick),
        wait=_next_tick_s(rule.wait, protocol.tick),
    )


def walk_warning(protocol: Protocol, meta: SessionMeta | None) -> str:
    rule = protocol.control
    if not (rule and rule.rule == "walk" and rule.warning):
        return ""
    # A session stores every key that its release knew, and needs a screen to warn on.
    if meta and not (meta.screen and "warning" in rule.model_fields_set):
        return ""
    return tr(
        "Each walk was announced for {seconds:g} s first, and was called off if a reason to stop "
        "arose meanwhile.",
        seconds=rule.warning,
    )


def _next_tick_s(seconds: float, tick_s: float) -> float:
    """A wait ends on the first tick at which it has passed."""
    return math.ceil(seconds / tick_s - 1e-6) * tick_s


def _body(protocol: Protocol) -> str:
    if blocks := protocol.blocks:
        breaks = ""
        if blocks.count > 1 and blocks.break_seconds:
            breaks = tr(" with breaks of {seconds}", seconds=length(blocks.break_seconds))
        if 0 < blocks.transfer_every <= blocks.count:
            breaks += tr(
                " (after every {count}, {seconds} with no feedback)",
                count=counted(blocks.transfer_every, "block"),
                seconds=length(blocks.transfer_seconds),
            )
        return tr(
            "{count} of {seconds}{breaks}",
            count=counted(blocks.count, "feedback block"),
            seconds=length(blocks.seconds),
            breaks=breaks,
        )
    if trials := protocol.trials:
        return tr(
            "{runs} of {count} ({trials})",
            runs=counted(trials.runs, "run"),
            count=counted(trials.count, "trial"),
            trials=_trial(trials),
        )
    if task := protocol.n_back:
        return tr(
            "{blocks} of a spatial {n}-back task ({stimuli} stimuli with {targets} targets; "
            "{on_seconds:g} s on, {off_seconds:g} s off)",
            blocks=counted(task.blocks, "block"),
            n=task.n,
            stimuli=task.stimuli,
            targets=task.targets,
            on_seconds=task.on_seconds,
            off_seconds=task.off_seconds,
        )
    if span := protocol.span:
        starts = {"forward": span.forward_start, "backward": span.backward_start}
        ways = listed(
            tr("{way} from length {start}", way=term(way), start=starts[way])
            for way in span.directions
        )
        return tr(
            "{task} ({ways}; {seconds:g} s an item; {tries} at each length up to {longest}, until "
            "all at one length were failed)",
            task=tr("a digit span task") if span.kind == "digits" else tr("a Corsi block task"),
            ways=ways,
            seconds=span.item_seconds,
            tries=counted(span.tries, "trial"),
            longest=span.longest,
        )
    if rest := protocol.rest:
        parts = [
            tr("{seconds} of mind-wandering in each eye state", seconds=length(rest.wander_seconds))
        ]
        if rest.noise_seconds:
            parts.insert(0, tr("{seconds} of pink noise", seconds=length(rest.noise_seconds)))
        if rest.guided:
            parts.append(
                tr(
                    "guided thoughts ({value}) in random order for {guided_seconds} each, again "
                    "with eyes closed and open",
                    value=listed(c.name for c in rest.guided),
                    guided_seconds=length(rest.guided_seconds),
                )
            )
        return _in_turn(parts)
    assert protocol.pictures
    return tr(
        "up to {limit}, each shown for {seconds} and followed by {rest_seconds} of rest",
        limit=counted(protocol.pictures.limit, "picture"),
        seconds=length(protocol.pictures.seconds),
        rest_seconds=length(protocol.pictures.rest_seconds),
    )


def _trial(trials: Trials) -> str:
    parts = []
    for phase, cues in groupby(trials.cues, key=lambda cue: cue.phase):
        least, most = map(sum, zip(*map(_range, cues), strict=True))
        seconds = "–".join(map(decimal, [least, most] if most > least else [least]))
        parts.append(f"{show(term(phase))} {seconds} s")
    return ", ".join(parts)


def _in_turn(parts: list[str]) -> str:
    return reduce(lambda first, then: tr("{first}, then {then}", first=first, then=then), parts)


def _range(cue: Cue) -> tuple[float, float]:
    return cue.seconds if isinstance(cue.seconds, tuple) else (cue.seconds, cue.seconds)
