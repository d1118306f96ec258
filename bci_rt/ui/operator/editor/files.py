"""Checking and saving what the editors hold. Nothing here touches Qt."""

import re
import shutil
import tempfile
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.settings import validate
from bci_rt.core.text.toml_document import TomlDocument
from bci_rt.core.writing import write_atomically
from bci_rt.protocol.load import shipped_protocols
from bci_rt.protocol.schema import Protocol
from bci_rt.protocol.timeline import expand
from bci_rt.studies.home import required_reason
from bci_rt.studies.journal import Journal
from bci_rt.studies.plan import PLAN, Plan
from bci_rt.studies.steps import plan_steps
from bci_rt.studies.study import (
    Study,
    allocated_design,
    create_study,
    has_journal,
    is_study,
    open_study,
)
from bci_rt.ui import wording
from bci_rt.ui.language import clock, tr
from bci_rt.ui.operator.studies.view import step_title


class Outline(NamedTuple):
    #: Names and seconds, in order.
    parts: list[tuple[str, float]]
    summary: str


def check_name(name: str) -> str:
    """A name that a file or a folder can have on every system."""
    if not re.fullmatch(r"\w([\w -]{0,38}\w)?", name) or re.fullmatch(
        r"con|prn|aux|nul|(com|lpt)\d", name, re.IGNORECASE
    ):
        raise InputError(_("Give a name of letters, digits, spaces and hyphens."))
    return name


def own_protocols(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.toml"))


def check_protocol(text: str) -> Outline:
    protocol = validate(Protocol, {"name": "new", **tomllib.loads(text)}, _("The protocol"))
    parts = [(wording.phase(step.phase), step.seconds) for step in expand(protocol, seed=0)]
    if protocol.pictures:
        return Outline(parts, tr("The session's length depends on the number of pictures."))
    return Outline(
        parts, tr("The session lasts about {length}.", length=clock(sum(s for __, s in parts)))
    )


def save_protocol(text: str, path: Path) -> Path:
    check_protocol(text)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, text)
    return path


def save_protocol_as(text: str, folder: Path, name: str) -> Path:
    path = folder / f"{check_name(name).replace(' ', '-')}.toml"
    taken = {*shipped_protocols(), *(own.stem.lower() for own in own_protocols(folder))}
    if path.stem.lower() in taken:
        raise InputError(
            _('There is already a protocol "{name}".', name=path.stem), _("Use another name.")
        )
    document = TomlDocument(text)
    document.set(("name",), path.stem)
    return save_protocol(document.text, path)


def check_plan(text: str, study: Path | None, protocols: Path) -> Outline:
    """The protocol files that it names are the ``study``'s own, or else those in ``protocols``."""
    plan = validate(Plan, tomllib.loads(text), _("The plan"))
    if study and (design := allocated_design(Journal(study).read())) and design != plan.design:
        raise InputError(
            _("The groups cannot change once someone is enrolled."),
            _("Put them back, or save the plan as a new study."),
        )
    with tempfile.TemporaryDirectory() as scratch:
        lacking = _lacking(plan, study, protocols)
        if lacking or study is None:
            _copy([*lacking, *(own_protocols(study) if study else ())], Path(scratch))
        folder = study if study and not lacking else Path(scratch)
        steps = next(iter(plan_steps(plan, folder).values()))
    parts = [
        (step_title(step), sum(one.seconds for one in expand(step.protocol, seed=0)))
        for step in steps
        if step.protocol
    ]
    summary = tr(
        "Visits: {visits}. Sessions: {sessions}, about {length} in all.",
        visits=len({step.visit for step in steps if step.visit}),
        sessions=len(parts),
        length=clock(sum(seconds for __, seconds in parts)),
    )
    return Outline(parts, f"{summary} {tr('The study is blinded.')}" if plan.blinded else summary)


def has_participants(study: Path) -> bool:
    """Whether a change to its plan needs a reason."""
    return allocated_design(Journal(study).read()) is not None


def save_plan(text: str, study: Path, protocols: Path, reason: str = "") -> Path:
    """A study gets its own copy of each protocol file, so that later edits cannot change it."""
    check_plan(text, study, protocols)
    if has_participants(study):
        required_reason(reason)
        # Any change from outside the app is logged first, so that it is not put down to this one.
        with suppress(InputError):
            open_study(study)
    study.mkdir(parents=True, exist_ok=True)
    _copy(_lacking(validate(Plan, tomllib.loads(text), _("The plan")), study, protocols), study)
    write_atomically(study / PLAN, text)
    if has_journal(study):
        Study(study).note_plan(reason.strip())
    else:
        create_study(study, study / PLAN)
    return study / PLAN


def save_plan_as(text: str, studies: Path, name: str, protocols: Path) -> Path:
    folder = studies / check_name(name)
    if is_study(folder):
        raise InputError(_('There is already a study "{name}".', name=name), _("Use another name."))
    document = TomlDocument(text)
    document.set(("title",), name)
    return save_plan(document.text, folder, protocols)


def _lacking(plan: Plan, study: Path | None, protocols: Path) -> list[Path]:
    offered = (path for path in own_protocols(protocols) if path.name in plan.protocols)
    return [path for path in offered if not (study and (study / path.name).exists())]


def _copy(files: list[Path], folder: Path) -> None:
    for file in files:
        shutil.copyfile(file, folder / file.name)
