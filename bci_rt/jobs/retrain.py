"""Training a model again from its stored calibration, without electrodes that have failed."""

from collections.abc import Sequence
from itertools import starmap
from pathlib import Path
from typing import Any

from bci_rt.core.errors import InputError
from bci_rt.core.identity import Identity
from bci_rt.core.messages import _
from bci_rt.core.montage import canonical
from bci_rt.decoding.model import Model, load_model
from bci_rt.jobs import Progress, Result, unwatched
from bci_rt.jobs.options.decoders import RetrainOptions
from bci_rt.jobs.train import Trained, train_model
from bci_rt.protocol.load import load_protocol
from bci_rt.protocol.schema import Protocol
from bci_rt.runtime.model_match import needed_of, reduced_path
from bci_rt.storage.heading import SESSIONS
from bci_rt.storage.meta import read_meta
from bci_rt.storage.model_files import MODELS
from bci_rt.storage.session import is_session
from bci_rt.storage.unnamed import find_recording

_PROTOCOLS = {"mean": "hand", "vote": "orthosis", "walk": "gait", "cursor": "cursor"}


def retrain(options: RetrainOptions, progress: Progress = unwatched) -> Result:
    return retrain_model(options, progress).result()


def retrain_model(options: RetrainOptions, progress: Progress = unwatched) -> Trained:
    """The model itself is left as it is, for the day that the electrodes work again."""
    model = load_model(options.model)
    without = needed_of(model, [canonical(label) for label in options.without])
    if not without:
        raise InputError(
            _("The model uses none of {names}.", names=", ".join(options.without)),
            _("Its channels are {names}.", names=", ".join(model.channels)),
        )
    out = options.out or reduced_path(options.model, without)
    if out.resolve() == options.model.resolve():
        raise InputError(
            _("The new model cannot replace the one that it comes from."), _("Name another file.")
        )
    inputs = options.inputs or _calibration(model, options.model)
    recorded_for = read_meta(inputs[0]).identity if is_session(inputs[0]) else Identity()
    # Their own calibration says what their code is today, which may no longer be the model's.
    theirs = recorded_for.participant and recorded_for.may_be(model.identity)
    return train_model(
        inputs,
        out,
        progress,
        protocol=_protocol(model, without),
        # Catch trials and a cursor's rest are optional only while they go by their own name.
        events={
            name: given
            for name, given in model.events.items()
            if given and (given != (name,) or name in model.classes)
        },
        source=model.inputs.source if model.inputs else None,
        participant=None if theirs else model.identity.participant,
    )


def _calibration(model: Model, path: Path) -> list[Path]:
    """Where the model says, or else by name: beside it, or among its study's or the app's."""
    folder = path.resolve().parent
    places = [folder]
    if folder.parent.name == MODELS:
        sessions = folder.parent.with_name(SESSIONS)
        places += [sessions / folder.name, sessions]
    found = []
    for stored in model.inputs.paths if model.inputs else model.recordings:
        ways = [(folder, stored), *((place, Path(stored).name) for place in places)]
        if not (there := next(filter(None, starmap(find_recording, ways)), None)):
            raise InputError(
                _(
                    'The model\'s calibration "{name}" is no longer where it was.',
                    name=Path(stored).name,
                ),
                _("Give it after the model, or calibrate again."),
            )
        found.append(there)
    return found


def _protocol(model: Model, without: Sequence[str]) -> Protocol:
    """The model keeps every setting that training uses."""
    settings: dict[str, Any] = {
        "name": model.protocol,
        "tick": model.tick_s,
        "channels": list(model.eeg_channels),
        "exclude": list(without),
        "missing_channels": "refuse",
        "decoder": model.settings.model_dump(mode="json"),
        "control": model.control.model_dump(mode="json"),
    }
    if model.identity.limb in ("left", "right"):
        settings["trials.side"] = model.identity.limb
    if model.classes:
        settings["trials.classes"] = list(model.classes)
    if model.attention:
        chain = model.attention.chain
        settings["attention"] = chain.settings.model_dump(mode="json")
        settings["mains_hz"] = round(chain.mains_hz)
    return load_protocol(_PROTOCOLS[model.control.rule], settings)
