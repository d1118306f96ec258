"""The electrodes that a protocol's signals are taken at, and the spatial filter of each."""

import math
from collections.abc import Mapping, Sequence

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, joined
from bci_rt.core.montage import Place, place
from bci_rt.core.recording import Column, find_columns
from bci_rt.core.remedies import ChangeSetting, NameColumns, NameReference
from bci_rt.dsp.spatial import common_average, laplacian, one_sided
from bci_rt.engine.setup import SignalPlan, Weights
from bci_rt.protocol.named_signal import Signal
from bci_rt.protocol.schema import Protocol
from bci_rt.protocol.signal import Spatial

#: Caps are often recorded against one of these.
_USUAL_REFERENCES = ("Fz", "FCz", "Cz", "CPz", "Pz")
#: Neighbours in the 10-20 system are nearer than this, in metres.
_NEAR_M = 0.09


def choose_stand_ins(
    protocol: Protocol, columns: Sequence[Column], who: str, source: str
) -> dict[str, tuple[str, ...]]:
    """The first of the protocol's stand-ins that the cap can serve, if it needs any.

    An electrode that is there but left out has none: that would move the training unasked.
    """
    present = {c.label.casefold(): c.label for c in columns if c.kind == "eeg" and c.label}
    usable = present.keys() - {label.casefold() for label in protocol.exclude}
    signals = protocol.all_signals.values()
    wanted = dict.fromkeys(label for signal in signals for label in signal.electrodes)
    if not (missing := [label for label in wanted if label.casefold() not in present]):
        return {}
    for option in protocol.stand_ins:
        moved = [signal.on(option) for signal in signals]
        apart = not any(set(signal.channels) & set(signal.against) for signal in moved)
        if apart and all(label.casefold() in usable for s in moved for label in s.electrodes):
            return {label: others for label, others in option.items() if label in wanted}
    if not (protocol.stand_ins and any(map(place, present.values()))):
        return {}
    options = ("+".join(o for own in option.values() for o in own) for option in protocol.stand_ins)
    raise InputError(
        _(
            "{who} needs {names}, or else one of {options}, but {source} has only {present}.",
            who=who,
            names=", ".join(missing),
            options=", ".join(dict.fromkeys(options)),
            source=source,
            present=", ".join(present.values()),
        ),
        _("Move an electrode there, or choose a protocol for the electrodes that it has."),
    )


def plan_sites(
    protocol: Protocol,
    signals: Mapping[str, Signal],
    columns: Sequence[Column],
    used: list[int],
    reference_index: int | None,
    who: str,
    source: str,
) -> dict[str, Weights]:
    labels = list(dict.fromkeys(label for s in signals.values() for label in s.electrodes))
    spatial = protocol.spatial
    if spatial.kind == "auto":
        places = {i: at for i in used if (at := place(columns[i].label))}
        centres = [
            _trained_column(label, columns, reference_index, who, source) for label in labels
        ]
        rings = [laplacian(i, places, spatial.neighbours) if i in places else {} for i in centres]
        around = [[places[i] for i in ring] for ring in rings]
        fits = all(map(_surrounded, around))
        # The reference itself has no signal but against its neighbours.
        kind = "laplacian" if fits or reference_index in centres else "none"
        spatial = spatial.model_copy(update={"kind": kind})
    return {
        label: tuple(_weights(label, spatial, columns, used, reference_index, who, source).items())
        for label in labels
    }


def _surrounded(ring: Sequence[Place]) -> bool:
    """Whether the first place has enough of the others near it, and on all sides."""
    near = sum(math.dist(ring[0], other) < _NEAR_M for other in ring[1:])
    return near >= 3 and not one_sided(ring[0], ring[1:])


def spatial_notes(protocol: Protocol, plan: SignalPlan, labels: Sequence[str]) -> list[str]:
    """Warnings of electrodes and Laplacians that the cap cannot give."""
    notes = []
    if plan.stand_ins:
        notes.append(
            _(
                "This cap lacks an electrode of the protocol, so others stand in ({changes}). The "
                "values cannot be compared with those from the protocol's own.",
                changes="; ".join(f"{a} → {', '.join(b)}" for a, b in plan.stand_ins.items()),
            )
        )
    alone = all(len(site) == 1 for site in plan.sites.values())
    if plan.sites and alone and protocol.spatial.kind == "auto":
        notes.append(
            _(
                "This cap has too few electrodes around {names} for a Laplacian, so the signals "
                "are taken against the amplifier's reference.",
                names=", ".join(plan.sites),
            )
        )
    elif protocol.spatial.kind in ("laplacian", "auto"):
        notes += [note for site in plan.sites.values() for note in _doubts(site, plan, labels)]
    return notes


def _doubts(site: Weights, plan: SignalPlan, labels: Sequence[str]) -> list[str]:
    centre, *neighbours = (i for i, _weight in site)
    if not neighbours:
        return [
            _(
                "The neighbours of {name} are too far away for a Laplacian, which would reward "
                "activity under them. {name} is trained against the amplifier's reference instead.",
                name=labels[centre],
            )
        ]
    if not one_sided(plan.places[centre], [plan.places[i] for i in neighbours]):
        return []
    warning = _(
        "The neighbours of {name} ({neighbours}) are all on one side, so its Laplacian also "
        "follows activity under them. Add electrodes around it, or use no Laplacian.",
        name=labels[centre],
        neighbours=", ".join(labels[i] for i in neighbours),
    )
    return [warning]


def _weights(
    label: str,
    spatial: Spatial,
    columns: Sequence[Column],
    used: list[int],
    reference_index: int | None,
    who: str,
    source: str,
) -> dict[int, float]:
    kind = spatial.kind
    centre = _trained_column(label, columns, reference_index, who, source)
    if centre not in used:
        raise InputError(
            _(
                "{who} trains {name}, which is not among the EEG channels that it uses.",
                who=who,
                name=label,
            ),
            _("Stop leaving it out, or train another channel."),
        )
    weights = {centre: 1.0}
    if kind == "car":
        if len(used) < 2:
            raise InputError(
                _(
                    "{who} takes a common average, but {name} is its only channel.",
                    who=who,
                    name=label,
                ),
                joined(
                    [
                        _("Use more channels, or no spatial filter."),
                        ChangeSetting("spatial.kind", "none"),
                    ],
                    " ",
                ),
            )
        weights = common_average(centre, used)
    elif kind == "laplacian":
        places = {i: at for i in used if (at := place(columns[i].label))}
        if centre not in places or len(places) < 2:
            raise InputError(
                _(
                    "{who} takes a Laplacian at {name}, but {source} lacks the 10-05 names to "
                    "find its neighbours.",
                    who=who,
                    name=label,
                    source=source,
                ),
                joined(
                    [
                        NameColumns(),
                        _("Or use no spatial filter."),
                        ChangeSetting("spatial.kind", "none"),
                    ],
                    " ",
                ),
            )
        weights = laplacian(centre, places, spatial.neighbours)
    if list(weights) == [reference_index]:
        raise InputError(
            _(
                "{who} trains {name}, which is the reference, and has no neighbours to set it "
                "against.",
                who=who,
                name=label,
            ),
            _("Use a Laplacian with electrodes around it, or another reference."),
        )
    return weights


def _trained_column(
    label: str, columns: Sequence[Column], reference_index: int | None, who: str, source: str
) -> int:
    try:
        return find_columns(columns, [label], source, who)[0]
    except InputError as error:
        named = any(column.label for column in columns if column.kind == "eeg")
        if named and reference_index is None and label in _USUAL_REFERENCES:
            raise InputError(error.message, NameReference(label)) from None
        raise
