"""Whether a model goes with a session. What differs is refused, and what is unknown is said."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from bci_rt.core.errors import InputError
from bci_rt.core.identity import (
    Identity,
    MadeBy,
    limb_name,
    same_limb,
    same_person,
)
from bci_rt.core.messages import _
from bci_rt.core.remedies import Retrain
from bci_rt.decoding.model import Model, load_model
from bci_rt.protocol.load import with_settings
from bci_rt.protocol.schema import Protocol


def match_person(model: Identity, participant: str | None, person: str | None = None) -> None:
    """Refuse another participant's model. ``person`` is the participant's permanent id."""
    if model.may_be(Identity(participant, person=person)):
        return
    if same_person(model.participant, participant):
        raise InputError(
            _(
                "The model belongs to another person who also has the code {participant}.",
                participant=participant,
            ),
            _("Use a model of {participant}, or run a calibration.", participant=participant),
        )
    raise InputError(
        _(
            "The model belongs to {owner}, and this session is for {participant}.",
            owner=model.participant,
            participant=participant,
        ),
        _("Use a model of {participant}, or run a calibration.", participant=participant),
    )


def match_model(
    model: Identity, protocol: Protocol, participant: str | None, person: str | None = None
) -> Protocol:
    """Refuse another person's or another limb's model. A protocol with no hand gets the model's."""
    match_person(model, participant, person)
    if model.limb and not same_limb(model.limb, protocol.limb, hand=protocol.cues_a_hand):
        raise InputError(
            _(
                "The model's limb ({model}) is not this session's ({session}).",
                model=limb_name(model.limb),
                session=limb_name(protocol.limb) if protocol.limb else _("a hand"),
            ),
            _("Check the affected limb and the protocol, or run a calibration for this limb."),
        )
    if protocol.cues_a_hand and model.limb and not protocol.limb:
        return with_settings(protocol, {"trials.side": model.limb})
    return protocol


def match_decoder(model: Model, protocol: Protocol, *, override: bool) -> Protocol:
    """A cursor gets its model's classes, and a lab's own decoder is not set to learn."""
    settings: dict[str, object] = {}
    if model.classes and protocol.classes:
        if model.habit and not model.beats_chance and not override:
            raise InputError(
                _("Muscle or eye signal in the model's calibration could steer the cursor."),
                _("Calibrate again, with the eyes on the cross and the jaw loose."),
            )
        settings["trials.classes"] = list(model.classes)
    if model.own_classifiers and protocol.decoder:
        settings["decoder.adapt"] = False
    return with_settings(protocol, settings) if settings else protocol


def match_signal(model: Identity, made_by: MadeBy) -> None:
    """Refuse a model from the simulator for an amplifier's signal."""
    if model.simulated and made_by == "amplifier":
        raise InputError(
            _("The model was trained on the simulator, and this signal is an amplifier's."),
            _("Run a calibration with this amplifier, and use its model."),
        )


def needed_of(model: Model, labels: Sequence[str]) -> list[str]:
    """Those of the model's channels that are among ``labels``."""
    wanted = {label.casefold() for label in labels}
    return [label for label in model.channels if label.casefold() in wanted]


def reduced_path(model: Path, without: Sequence[str]) -> Path:
    """Where the model is kept that was trained again ``without`` some of its channels."""
    names = re.sub(r"[^\w-]", "_", "-".join(without))[:80]
    return model.parent / "reduced" / f"{model.stem}-without-{names}.npz"


def match_channels(model: Model, path: Path, exclude: Sequence[str]) -> None:
    """Refuse to leave out a channel of the model, and offer to train it again."""
    if without := needed_of(model, exclude):
        raise InputError(
            _("The model needs {names}, which the protocol excludes.", names=", ".join(without)),
            Retrain(path, ",".join(without)),
        )


def model_without(path: Path, exclude: Sequence[str]) -> Path:
    """``path``, or the same calibration's model without ``exclude`` if that has been trained."""
    with suppress(InputError):
        if exclude and (without := needed_of(model := load_model(path), exclude)):
            reduced = load_model(other := reduced_path(path, without))
            # An older model of the same name may have left it behind.
            if reduced.recordings[0] == model.recordings[0] and not needed_of(reduced, exclude):
                return other
    return path


def identity_notes(model: Identity | None, protocol: Protocol, *, screen: bool) -> list[str]:
    """For a session that nobody is asked about: whose model it has, and what is not known."""
    notes = [_("Model: {identity}.", identity=model.in_words())] if model else []
    if model and model.simulated is None:
        notes.append(_("It is not known whether the model was trained on the simulator."))
    if screen and protocol.cues_a_hand and not protocol.limb:
        notes.append(
            _(
                "The affected hand is unknown, so the cue names neither hand. To name one, set "
                "trials.side to left or right."
            )
        )
    return notes
