"""The durations that a session really runs: each step lasts a whole number of ticks."""

from collections.abc import Iterator

from bci_rt.core.messages import _
from bci_rt.protocol.load import with_settings
from bci_rt.protocol.schema import Protocol
from bci_rt.protocol.task_steps import LIT_SHARE

#: The keys of each table that are the length of one step. Where one is 0, there is no such step.
_STEPS = {
    "baseline": ("seconds",),
    "blocks": ("seconds", "break_seconds"),
    "trials": ("break_seconds",),
    "n_back": ("on_seconds", "off_seconds", "break_seconds"),
    "rest": ("noise_seconds", "wander_seconds", "guided_seconds", "cue_seconds"),
    "pictures": ("seconds", "rest_seconds"),
    "closing": ("seconds",),
}
_SLACK_S = 1e-6


def as_run(protocol: Protocol) -> Protocol:
    """The protocol with every duration as it runs."""
    rounded = {key: ran_s for key, __, ran_s in _rounded(protocol)}
    return with_settings(protocol, rounded) if rounded else protocol


def rounding_notes(protocol: Protocol) -> list[str]:
    """A sentence for each duration that is no whole number of ticks."""
    return [
        _(
            "{key} is {asked_s:g} s, but runs as {ran_s:g} s, since each step lasts a whole number "
            "of ticks of {tick_s:g} s. For finer timing, lower tick.",
            key=key,
            asked_s=asked_s,
            ran_s=ran_s,
            tick_s=protocol.tick,
        )
        for key, asked_s, ran_s in _rounded(protocol)
    ]


def _rounded(protocol: Protocol) -> Iterator[tuple[str, float, float]]:
    """The dotted key, the seconds asked for and the seconds run, where those two differ."""
    for key, parts_s in _step_lengths(protocol):
        ticks = sum(max(round(part_s / protocol.tick), 1) for part_s in parts_s if part_s)
        ran_s = round(ticks * protocol.tick, 6)
        if abs(ran_s - sum(parts_s)) > _SLACK_S:
            yield key, sum(parts_s), ran_s


def _step_lengths(protocol: Protocol) -> Iterator[tuple[str, list[float]]]:
    """Each duration's dotted key, and the seconds of the steps that it is made of."""
    for name, keys in _STEPS.items():
        if table := getattr(protocol, name):
            yield from ((f"{name}.{key}", [getattr(table, key)]) for key in keys)
    if protocol.blocks and protocol.blocks.transfer_every:
        yield "blocks.transfer_seconds", [protocol.blocks.transfer_seconds]
    if protocol.span:
        item_s = protocol.span.item_seconds
        yield "span.item_seconds", [item_s * LIT_SHARE, item_s * (1 - LIT_SHARE)]
    for number, cue in enumerate(protocol.trials.cues if protocol.trials else ()):
        key = f"trials.cues.{number}.seconds"
        if isinstance(cue.seconds, tuple):
            yield from ((f"{key}.{end}", [seconds]) for end, seconds in enumerate(cue.seconds))
        else:
            yield key, [cue.seconds]
