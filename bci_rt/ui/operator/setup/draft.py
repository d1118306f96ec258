"""The operator's choices, what is still missing from them, and the request that they make."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from bci_rt.core.errors import InputError
from bci_rt.core.identity import Identity
from bci_rt.core.messages import _
from bci_rt.core.recording import SourceOptions, with_reference
from bci_rt.decoding.model import Model, load_model
from bci_rt.devices.driver import load_driver
from bci_rt.devices.ports import VIRTUAL
from bci_rt.engine.plan.columns import plan_signal
from bci_rt.engine.plan.sites import spatial_notes
from bci_rt.protocol.load import load_protocol, with_settings
from bci_rt.protocol.schema import Protocol
from bci_rt.protocol.timeline import expand
from bci_rt.runtime.model_match import (
    match_channels,
    match_model,
    match_signal,
    model_without,
    needed_of,
)
from bci_rt.runtime.request import SessionRequest
from bci_rt.storage.practice import Practice, why_practice
from bci_rt.studies.clock import clock_doubt
from bci_rt.studies.home import Home
from bci_rt.studies.models import model_identity
from bci_rt.studies.participants import check_code
from bci_rt.studies.people import open_home
from bci_rt.studies.plan_changes import differences
from bci_rt.studies.prescription import place_in_plan, read_prescription
from bci_rt.studies.session import (
    PlannedSession,
    begin_outside_a_study,
    begin_session,
    plan_session,
)
from bci_rt.studies.steps import flat_settings
from bci_rt.studies.study import open_study
from bci_rt.ui.language import tr
from bci_rt.ui.operator.preferences import Preferences
from bci_rt.ui.operator.setup.source import Contents, Source
from bci_rt.ui.operator.setup.verdict import ModelVerdict, verdict_on
from bci_rt.ui.wording import in_app_words

#: The key of the affected hand. It belongs to a person, so no protocol or launch hands it on.
SIDE = "trials.side"
#: Settings that follow from the person, the room or the cap, and are no part of a dose.
_OF_THE_DAY = (SIDE, "mains_hz", "exclude")
#: What the operator vouches for: that a model file is a person's, and for a limb.
Claim = tuple[Path, Identity]


class Equipment(NamedTuple):
    """The fields of a `SessionRequest` that the panel "Other equipment" fills."""

    record: tuple[str, ...] = ()
    commands: str | None = None
    triggers: str | None = None


@dataclass(frozen=True)
class Draft:
    #: In a study, its plan gives the protocol and the model.
    study: Path | None
    participant: str
    step: str | None
    protocol: str
    settings: dict[str, Any]
    excluded: tuple[str, ...]
    source: Source | None
    options: SourceOptions
    #: What the stream or file holds, why that is not known, or None while it is being opened.
    contents: Contents | str | None
    markers: tuple[str, ...]
    model: Path | None
    vouched_for: Claim | None
    data_folder: Path
    driver: str | None
    port: str | None
    #: The affected hand in the participant's details.
    their_hand: str | None = None
    equipment: Equipment = field(default_factory=Equipment)


@dataclass
class Readiness:
    """Sentences for the operator, and what could be worked out despite them."""

    missing: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    protocol: Protocol | None = None
    planned: PlannedSession | None = None
    model_path: Path | None = None
    model: Model | None = None
    identity: Identity | None = None
    #: What the operator must vouch for, because the model does not say.
    claim: Claim | None = None
    #: The model's channels that are left out, until it has been trained again without them.
    lacking: tuple[str, ...] = ()
    practice: tuple[Practice, ...] = ()
    port: str | None = None
    seconds: float = 0.0
    #: Outside a study: the participant's permanent id, or that nobody has their code yet.
    person: str | None = None
    is_new: bool = False
    #: Such as "Session 5 of 12".
    place: str = ""
    #: The settings that differ from the prescription, if this is its protocol, or else from the
    #: protocol's own. Each has its key, its usual value and its value now.
    changes: list[tuple[str, Any, Any]] = field(default_factory=list)
    is_prescribed: bool = False
    #: The verdict on the model, if its calibration failed. The operator may start all the same.
    failed: ModelVerdict | None = None
    #: Why the computer's date seems wrong, or "".
    clock: str = ""


def review(draft: Draft) -> Readiness:
    """Find all that would stop the session from starting.

    It saves nothing of the draft, though opening the data folder finishes any pending erasure.
    """
    readiness = Readiness()
    for check in (
        _check_protocol,
        _check_person,
        _check_hand,
        _check_model,
        _check_source,
        _check_device,
        _check_clock,
    ):
        try:
            check(draft, readiness)
        except InputError as error:
            readiness.missing.append(in_app_words(error.message).replace("\n", " "))
    if readiness.protocol and readiness.protocol.control and draft.driver:
        readiness.port = draft.port
    made_by = draft.source.made_by if draft.source else None
    readiness.practice = why_practice(made_by, readiness.identity, readiness.port, screen=True)
    if readiness.practice and readiness.planned and not readiness.planned.rehearsal:
        readiness.cautions.append(tr("This session will not count in the study."))
    return readiness


def make_request(draft: Draft, readiness: Readiness, preferences: Preferences) -> SessionRequest:
    """The request for a draft with nothing missing. It logs a person's session as starting."""
    protocol, planned, source = readiness.protocol, readiness.planned, draft.source
    assert protocol and source and not readiness.missing
    device = bool(protocol.control and draft.driver)
    fields: dict[str, Any] = {"tags": {}}
    if draft.study and planned:
        fields = planned.request_fields()
        fields["concealed"] = begin_session(open_study(draft.study), planned)
    else:
        out = fields["out"] = _free_folder(preferences.sessions_folder, draft.participant, protocol)
        if draft.participant:
            dose = "; ".join(f"{key}: {usual} → {now}" for key, usual, now in readiness.changes)
            fields |= begin_outside_a_study(Home(draft.data_folder), draft.participant, out, dose)
    if readiness.claim:
        fields["tags"] = fields["tags"] | {"model_vouched_for": "yes"}
    fields |= {
        "protocol": protocol,
        "model": readiness.model_path,
        "model_identity": readiness.identity,
    }
    return SessionRequest(
        **fields,
        stream=source.name if source.kind == "stream" else None,
        file=Path(source.name) if source.kind == "file" else None,
        simulator=source.person,
        options=draft.options,
        markers=draft.markers,
        **draft.equipment._asdict(),
        screen=True,
        seed=None,
        publish=preferences.publish,
        driver=draft.driver if device else None,
        port=draft.port if device else None,
    )


def _check_protocol(draft: Draft, readiness: Readiness) -> None:
    if draft.study is None:
        protocol = load_protocol(draft.protocol, draft.settings)
        if protocol.cues_a_hand:
            protocol = with_settings(protocol, {SIDE: draft.settings.get(SIDE)})
    elif not draft.participant:
        raise InputError(tr("Choose the participant, or add one under Studies."))
    elif draft.step is None:
        raise InputError(tr("There is no session to run for this participant."))
    else:
        study = open_study(draft.study).snapshot()
        practice = bool(draft.source and draft.source.made_by != "amplifier")
        rehearse = practice and study.is_rehearsal()
        readiness.planned = plan_session(
            study, draft.participant, draft.step, practice=practice, rehearse=rehearse
        )
        if study.is_rehearsal() and not rehearse:
            readiness.cautions.append(
                tr(
                    "This study is a rehearsal. After a real session, its practised steps are to "
                    "do again."
                )
            )
        protocol, readiness.person = readiness.planned.protocol, readiness.planned.participant.id
        readiness.place = place_in_plan(study.progress(draft.participant), draft.step)
    excluded = list(dict.fromkeys([*protocol.exclude, *draft.excluded]))
    readiness.protocol = with_settings(protocol, {"exclude": excluded})
    readiness.seconds = sum(step.seconds for step in expand(protocol, seed=0, watched=True))
    if draft.excluded:
        readiness.cautions.append(
            tr("Excluded electrodes: {names}.", names=", ".join(draft.excluded))
        )
    if protocol.pictures and not protocol.pictures.folder:
        readiness.missing.append(tr("Choose the folder of pictures."))


def _check_person(draft: Draft, readiness: Readiness) -> None:
    """Outside a study: whether the code is known, and how this differs from what is prescribed."""
    if draft.study:
        return
    prescribed = None
    if draft.participant:
        home = open_home(draft.data_folder).snapshot()
        if home.records.with_code(check_code(draft.participant)):
            readiness.person = home.records.find(draft.participant)
            home.check_undisputed(readiness.person)
            prescribed = read_prescription(home.records, readiness.person)
        else:
            home.check_free(draft.participant)
            readiness.is_new = True
    if not (protocol := readiness.protocol):
        return
    readiness.is_prescribed = bool(prescribed and prescribed.name == protocol.name)
    usual = load_protocol(
        draft.protocol, prescribed.settings if prescribed and readiness.is_prescribed else {}
    )
    before, now = (dict(flat_settings(one.model_dump(mode="json"))) for one in (usual, protocol))
    readiness.changes = [c for c in differences(before, now) if c[0] not in _OF_THE_DAY]
    if prescribed and readiness.is_prescribed:
        readiness.place = prescribed.place(home.sessions(draft.participant))
        if protocol.control and draft.driver != prescribed.device:
            readiness.cautions.append(tr("This is not the prescribed device."))
    elif prescribed and not (protocol.decoder and not protocol.control):
        readiness.cautions.append(
            tr('The prescribed protocol is "{name}".', name=prescribed.shown_name)
        )


def _check_hand(draft: Draft, readiness: Readiness) -> None:
    if readiness.protocol and readiness.protocol.cues_a_hand and not readiness.protocol.limb:
        raise InputError(
            tr('Enter this participant\'s affected hand under Studies, with "Correct…".')
            if draft.study
            else tr("Choose the affected hand.")
        )
    limb = readiness.protocol.limb if readiness.protocol and not draft.study else None
    if draft.their_hand and limb in ("left", "right") and limb != draft.their_hand:
        raise InputError(
            tr(
                "The details of {code} give the other hand as the affected one. Choose that, or "
                "correct them under Participants.",
                code=draft.participant,
            )
        )


def _check_model(draft: Draft, readiness: Readiness) -> None:
    if not (readiness.protocol and readiness.protocol.control):
        return
    planned = readiness.planned
    readiness.model_path = planned.model if planned else draft.model
    if readiness.model_path is None:
        raise InputError(
            tr(
                "Therapy needs a model of this person, limb and signal. Run a calibration, or "
                "train on a past one."
            )
        )
    readiness.model = load_model(readiness.model_path)
    home = Home(draft.study or draft.data_folder).snapshot()
    readiness.identity = model_identity(home, readiness.model_path)
    _check_whose(draft, readiness)
    _check_channels(draft, readiness)
    verdict = verdict_on(readiness.model.summary())
    readiness.failed = verdict if verdict.advice else None
    if planned and planned.stale_model:
        readiness.cautions.append(
            tr("There is a newer calibration. Train on it under Past sessions.")
        )


def _check_channels(draft: Draft, readiness: Readiness) -> None:
    assert readiness.protocol and readiness.model and readiness.model_path
    exclude = readiness.protocol.exclude
    if (reduced := model_without(readiness.model_path, exclude)) != readiness.model_path:
        readiness.model_path, readiness.model = reduced, load_model(reduced)
        readiness.cautions.append(tr("The model was trained again without those electrodes."))
    readiness.lacking = tuple(needed_of(readiness.model, exclude))
    if readiness.lacking and set(readiness.lacking) <= set(draft.excluded):
        raise InputError(
            tr(
                "The model needs {names}, which you left out. A second click on an electrode in "
                "the signal check includes it again. Or train the model again, with no new "
                "calibration.",
                names=", ".join(readiness.lacking),
            )
        )
    match_channels(readiness.model, readiness.model_path, exclude)


def _check_whose(draft: Draft, readiness: Readiness) -> None:
    identity, protocol, path = readiness.identity, readiness.protocol, readiness.model_path
    assert identity and protocol and path
    match_model(identity, protocol, draft.participant, readiness.person)
    if draft.source:
        match_signal(identity, draft.source.made_by)
    if identity.participant and not draft.participant:
        raise InputError(
            tr(
                "The model belongs to {owner}. Enter the participant's code.",
                owner=identity.participant,
            )
        )
    live = draft.source is not None and draft.source.made_by == "amplifier"
    if live and protocol.limb and None in (identity.participant, identity.limb, identity.simulated):
        readiness.claim = path, Identity(draft.participant or None, protocol.limb, False)
        if draft.vouched_for != readiness.claim:
            raise InputError(
                _(
                    "The model does not say whose it is, its limb, or whether it is real. Confirm "
                    "that under Model and device."
                )
            )


def _check_source(draft: Draft, readiness: Readiness) -> None:
    source, contents, protocol = draft.source, draft.contents, readiness.protocol
    if source is None:
        raise InputError(tr("Choose where the signal comes from."))
    if source.kind == "simulator":
        return
    if not isinstance(contents, Contents):
        raise InputError(contents or tr("Opening the source…"))
    if protocol and not readiness.lacking:
        columns, reference = contents.columns, contents.reference
        plan = plan_signal(
            protocol, columns, contents.rate_hz, readiness.model, tr("the source"), reference
        )
        labels = [column.label for column in with_reference(columns, reference)[0]]
        readiness.cautions += map(in_app_words, spatial_notes(protocol, plan, labels))


def _check_device(draft: Draft, readiness: Readiness) -> None:
    if not (readiness.protocol and readiness.protocol.control and draft.driver):
        return
    if warning := load_driver(draft.driver).warning:
        readiness.cautions.append(in_app_words(warning))
    if not draft.port:
        raise InputError(tr("Choose the device's port."))
    if draft.port != VIRTUAL and draft.source and draft.source.kind != "stream":
        raise InputError(tr("Only a live amplifier may move a real device. Use the virtual one."))


def _check_clock(draft: Draft, readiness: Readiness) -> None:
    # A session with no code needs no records, so damage to them must not stop it.
    home = Home(draft.study or draft.data_folder) if draft.participant else None
    readiness.clock = in_app_words(clock_doubt(home))
    if readiness.clock:
        readiness.cautions.append(readiness.clock)


def _free_folder(sessions: Path, participant: str, protocol: Protocol) -> Path:
    safe_name = re.sub(r"[^\w-]+", "-", protocol.name)[:40]
    name = "_".join(filter(None, (f"{datetime.now():%Y-%m-%d_%H%M%S}", participant, safe_name)))
    names = (name if n == 1 else f"{name}_{n}" for n in count(1))
    return next(sessions / name for name in names if not (sessions / name).exists())
