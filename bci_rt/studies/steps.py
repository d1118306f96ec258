"""A plan written out as the steps that one participant goes through."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any, Literal

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, later
from bci_rt.protocol.fields import Text
from bci_rt.protocol.load import load_protocol
from bci_rt.protocol.named_signal import FEATURE, LEAST_CYCLES, OF_PAIRS
from bci_rt.protocol.schema import Protocol
from bci_rt.studies.plan import Overrides, Plan, Visit
from bci_rt.studies.protocol_files import study_file

GUESS = "guess"
_CLINICAL: Text = {"en": later("Clinical assessment")}
_GUESS: Text = {"en": later("Closing questions")}


@dataclass(frozen=True)
class StudyStep:
    """One thing to do. Its name, such as "training-2/theta", stays when other visits change."""

    name: str
    visit: str
    kind: Literal["session", "clinical", "activity", "guess"]
    title: Text = field(default_factory=dict)
    protocol: Protocol | None = None
    #: The name that its scores go under, such as "pre".
    clinical: str | None = None

    @property
    def gives_feedback(self) -> bool:
        """Whether the arm decides what the participant gets in this step."""
        control = self.protocol.control if self.protocol else None
        return bool(
            (self.protocol and self.protocol.blocks) or (control and control.rule == "mean")
        )


def plan_steps(plan: Plan, folder: Path) -> dict[str, list[StudyStep]]:
    """Each sequence's steps, or those of "" if there are none. This checks every protocol."""
    _check_overrides(plan.settings, plan.protocols)
    by_visit = {visit.name: list(_visit_steps(plan, visit, folder)) for visit in plan.visits}
    if plan.blinded:
        _check_arms(plan, [step for steps in by_visit.values() for step in steps])
    closing = [StudyStep(GUESS, "", "guess", _GUESS)] if plan.blinded else []
    return {
        order: [step for visit in plan.visits_of(order) for step in by_visit[visit.name]] + closing
        for order in plan.sequences or [""]
    }


def _visit_steps(plan: Plan, visit: Visit, folder: Path) -> Iterator[StudyStep]:
    _check_overrides(visit.settings, list(visit.protocols))
    protocols: dict[str, Protocol] = {}
    for given in visit.protocols:
        key = name = _short_name(given)
        while key in (*protocols, "clinical", "activity"):
            key += "-again"
        tables = [
            o.get(part, {}) for o in (plan.settings, visit.settings) for part in ("all", name)
        ]
        settings = {dotted: value for table in tables for dotted, value in flat_settings(table)}
        path = study_file(given, folder) or given
        protocols[key] = load_protocol(path, settings)
        if plan.as_published:
            protocols[key] = load_protocol(path, _published(protocols[key]) | settings)
    for name in visit.names:
        for key, protocol in protocols.items():
            title = protocol.title or {"en": protocol.name}
            yield StudyStep(f"{name}/{key}", name, "session", title, protocol)
        if visit.clinical:
            yield StudyStep(f"{name}/clinical", name, "clinical", _CLINICAL, None, visit.clinical)
        if visit.activity:
            yield StudyStep(f"{name}/activity", name, "activity", visit.activity)


def _published(protocol: Protocol) -> dict[str, Any]:
    """The protocol keys in which the orthosis study differs from the shipped defaults."""
    if not (protocol.decoder and protocol.cues_a_hand):
        return {}
    # The hand protocols, which no study published, need the re-centring for their learning.
    fixed = {} if protocol.knows_catch else {"decoder.recentre": 0.0}
    return {"decoder.kind": "fbcsp", **fixed}


def _short_name(protocol: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", PureWindowsPath(protocol).stem.lower())[:32]


def flat_settings(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value of nested tables, under its dotted key."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from flat_settings(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _check_overrides(overrides: Overrides, protocols: list[str]) -> None:
    known = dict.fromkeys(["all", *map(_short_name, protocols)])
    if unknown := [name for name in overrides if name not in known]:
        raise InputError(
            _("[settings.{unknown}] names no protocol that it could apply to.", unknown=unknown[0]),
            _("Use one of {known}.", known=", ".join(known)),
        )


def _check_arms(plan: Plan, steps: list[StudyStep]) -> None:
    """Refuse now what would fail later in one arm only, since that would give the arm away."""
    trained = [step.protocol for step in steps if step.protocol and step.gives_feedback]
    if not trained:
        raise InputError(
            _("The arms would not differ: no visit has neurofeedback or the hand protocol."),
            _("Add one, or remove allocation.arms."),
        )
    bands = plan.allocation.placebo_bands if "placebo" in plan.allocation.arms else ()
    for protocol in trained:
        if protocol.control and bands:
            raise InputError(
                _('Protocol "{name}" has no band for a placebo arm to change.', name=protocol.name),
                _('For sham movements, use arms = ["real", "yoked"].'),
            )
        for name, signal in protocol.all_signals.items():
            if signal.role == "reward":
                _check_reward(protocol, name, bands)


def _check_reward(protocol: Protocol, name: str, bands: Sequence[tuple[float, float]]) -> None:
    signals, passed = protocol.all_signals, protocol.filter.band
    signal, where = signals[name], _('in protocol "{name}"', name=protocol.name)
    if protocol.feedback.carry_over:
        raise InputError(
            _("Thresholds carried over {where} would suit the real arm alone.", where=where),
            _("Set feedback.carry_over to false."),
        )
    if signal.threshold is not None:
        raise InputError(
            _("A threshold given {where} would suit the real arm alone.", where=where),
            _("Remove it, so that every arm's threshold comes from the opening rest."),
        )
    trained = [each.reach for each in signals.values() if each.role != "record"]
    if name != FEATURE and signal.measure == "ratio":
        trained.append(signal.over_band)
    for low, high in bands:
        band = _("The placebo band [{low:g}, {high:g}] Hz", low=low, high=high)
        if low < passed[0] or high > passed[1]:
            raise InputError(
                _("{band} lies outside filter.band {where}.", band=band, where=where),
                _("Change either."),
            )
        if any(low < real[1] and high > real[0] for real in filter(None, trained)):
            raise InputError(
                _("{band} overlaps the band trained {where}.", band=band, where=where),
                _("Choose another."),
            )
        if (high - low) * signal.window < (LEAST_CYCLES if signal.measure in OF_PAIRS else 1):
            key = name if name == FEATURE else f"signals.{name}"
            raise InputError(
                _(
                    "{band} is too narrow for {key}.window {where}.",
                    band=band,
                    key=key,
                    where=where,
                ),
                _("Widen it."),
            )
