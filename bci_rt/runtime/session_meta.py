"""Fitting a request to its source: the session.json that the session starts with."""

import hashlib
import importlib.metadata
import platform
import secrets
from collections.abc import Collection, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from bci_rt import __version__
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, later
from bci_rt.core.recording import with_reference
from bci_rt.core.remedies import ChoosePictures, Option
from bci_rt.decoding.model import Model
from bci_rt.devices.driver import Driver
from bci_rt.engine.plan.columns import plan_signal
from bci_rt.engine.plan.sites import spatial_notes
from bci_rt.engine.revision import REVISION
from bci_rt.engine.setup import SignalPlan
from bci_rt.protocol.media import media_files, natural_order
from bci_rt.protocol.scenes import lab_scene
from bci_rt.protocol.schema import Protocol
from bci_rt.protocol.timing import rounding_notes
from bci_rt.protocol.trial_steps import CLASSES
from bci_rt.runtime.emg_channels import find_emg
from bci_rt.runtime.feeds import Feed
from bci_rt.runtime.model_match import identity_notes, match_signal
from bci_rt.runtime.request import SessionRequest
from bci_rt.storage.meta import SessionMeta
from bci_rt.storage.practice import why_practice
from bci_rt.xdf.headers import Header

_PICTURE_TYPES = (".png", ".jpg", ".jpeg", ".bmp", ".gif", ".webp")


def describe_session(
    request: SessionRequest,
    feed: Feed,
    marker_names: Collection[str] | None,
    model: Model | None,
    model_file: bytes,
    driver: Driver | None,
    recorded: Mapping[str, Header],
) -> SessionMeta:
    """``marker_names`` are the source's events; None for a marker stream, which may send any."""
    protocol = request.protocol
    if request.screen and protocol.blocks and protocol.feedback.scene == "media":
        media_files(protocol.feedback.media)
    source = (
        _('file "{name}"', name=feed.name) if request.file else _('stream "{name}"', name=feed.name)
    )
    identity = model.identity if model else None
    if identity and not request.override:
        match_signal(identity, feed.made_by)
    plan = plan_signal(protocol, feed.columns, feed.rate_hz, model, source, feed.reference)
    labels = [column.label for column in with_reference(feed.columns, feed.reference)[0]]
    if request.script and protocol.trials and protocol.trials.source == "markers":
        marker_names = None
    cues = _marker_cues(protocol, model, marker_names, source)
    notes = [
        *feed.notes,
        *spatial_notes(protocol, plan, labels),
        *identity_notes(identity, protocol, screen=request.screen),
        *rounding_notes(protocol),
    ]
    expected = _expected_cues(cues, marker_names, protocol, model)
    if cues:
        template = (
            later("The cues come from the source's markers, which may be named: {cues}.")
            if marker_names is None
            else later("The cues come from the source's markers: {cues}.")
        )
        notes.append(_(template, cues=", ".join(expected)))
    if request.screen and protocol.blocks and protocol.feedback.scene == "plugin":
        notes.append(_scene_note(protocol.feedback.plugin))
    if driver and driver.warning:
        notes.append(driver.warning)
    if driver and not (request.screen or request.arm):
        notes.append(_("Nobody can arm the device, so the trials go on without it."))
    if model and not model.beats_chance:
        notes.append(_("The model did not beat chance when it was trained."))
    # The result of a session that has no catch trials itself gives this caveat.
    has_catch = protocol.knows_catch and (not cues or "catch" in expected.values())
    if model and has_catch and model.validation.against != "catch":
        notes.append(_("The model was trained without catch trials."))
    digest = hashlib.sha256(model_file).hexdigest()
    return SessionMeta(
        protocol=protocol,
        seed=secrets.randbelow(2**31) if request.seed is None else request.seed,
        rate_hz=feed.rate_hz,
        columns=feed.columns,
        reference=feed.reference,
        plan=plan,
        emg=find_emg(protocol, plan, feed, recorded),
        screen=request.screen,
        waits_for_arming=request.screen and driver is not None,
        marker_cues=cues,
        pictures=list_pictures(protocol),
        started=datetime.now().astimezone(),
        source=feed.name,
        channels=tuple(column.label for column in feed.columns if column.kind == "eeg"),
        signal=_by_name(plan, labels),
        sample_type=feed.dtype.name,
        versions=_versions(),
        engine_revision=REVISION,
        tags=request.tags,
        blinded=request.concealed is not None,
        practice=why_practice(feed.made_by, identity, request.port, screen=request.screen),
        model={**model.summary(), "sha256": digest} if model else None,
        driver={**driver.model_dump(mode="json"), "port_name": request.port} if driver else None,
        recorded=request.record,
        notes=tuple(notes),
    )


def _scene_note(name: str) -> str:
    package = lab_scene(name)[1]
    return _(
        'The scene "{name}" came from {package} {version}.',
        name=name,
        package=package.name,
        version=package.version,
    )


def list_pictures(protocol: Protocol) -> tuple[str, ...]:
    """The protocol's images in name order, where 2 comes before 10."""
    if not protocol.pictures:
        return ()
    name = protocol.pictures.folder
    files = Path(name).resolve().iterdir() if name and Path(name).is_dir() else ()
    images = [f for f in files if f.suffix.lower() in _PICTURE_TYPES and f.name[0] != "."]
    if not images:
        where = (
            _(
                'Protocol "{protocol}" finds no images in "{folder}".',
                protocol=protocol.name,
                folder=name,
            )
            if name
            else _('Protocol "{protocol}" has no folder of images.', protocol=protocol.name)
        )
        raise InputError(where, ChoosePictures())
    images.sort(key=natural_order)
    return tuple(map(str, images[: protocol.pictures.limit]))


def _marker_cues(
    protocol: Protocol, model: Model | None, names: Collection[str] | None, source: str
) -> dict[str, str]:
    if not protocol.trials or protocol.trials.source == "timeline":
        return {}
    classes = model.events if model else {name: (name,) for name in (*CLASSES, *protocol.classes)}
    cues = {event: name for name, events in classes.items() for event in events}
    if protocol.knows_catch:
        cues.setdefault("catch", "catch")
    renamed = any(event != name for event, name in cues.items())
    # Nothing may move for the other hand, so its trials are decided as catch trials.
    cues = {event: "catch" if name == "other_hand" else name for event, name in cues.items()}
    imagined = protocol.classes or ("imagery",)
    offered = names is None or any(cues.get(name) in imagined for name in names)
    if protocol.trials.source == "markers":
        if not offered:
            raise InputError(
                _(
                    "The cues should come from markers, but {source} has none of {cues}.",
                    source=source,
                    cues=", ".join(cues),
                ),
                _(
                    "Name a marker stream with {markers}, or {set_option} trials.source=timeline",
                    markers=Option("markers"),
                    set_option=Option("set"),
                ),
            )
        return cues
    # A model trained on our own cues says nothing about what an unknown marker stream will send.
    expected = names is not None or renamed
    return cues if model and offered and expected else {}


def _expected_cues(
    cues: dict[str, str], names: Collection[str] | None, protocol: Protocol, model: Model | None
) -> dict[str, str]:
    """The ``cues`` that a recording holds, or those that a stream has reason to send."""
    if names is not None:
        return {event: phase for event, phase in cues.items() if event in names}
    if model or not protocol.trials:
        return cues
    phases = {cue.phase for cue in protocol.trials.cues} | {*protocol.classes}
    phases |= {"catch"} if protocol.knows_catch else set()
    return {event: phase for event, phase in cues.items() if event in phases} or cues


def _by_name(plan: SignalPlan, labels: list[str]) -> dict[str, Any]:
    return {
        "weights": {labels[i]: weight for i, weight in plan.weights},
        "sites": {name: {labels[i]: w for i, w in site} for name, site in plan.sites.items()},
        "gate": [labels[i] for i in plan.gate],
        "model": [labels[i] for i in plan.model],
    }


def _versions() -> dict[str, str]:
    libraries = {name: importlib.metadata.version(name) for name in ("numpy", "scipy", "pylsl")}
    system = {"python": platform.python_version(), "system": platform.system()}
    return {"bci-rt": __version__, **system, **libraries}
