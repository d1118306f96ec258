"""A study's plan as flat settings, so that the journal can say what changed in it."""

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bci_rt.core.text.files import read_toml
from bci_rt.studies.journal import Draft
from bci_rt.studies.plan import Plan
from bci_rt.studies.protocol_files import COPIES, study_file
from bci_rt.studies.records import NOBODY, Records
from bci_rt.studies.steps import flat_settings


def plan_change(records: Records, plan: Plan) -> Draft | None:
    """The entry that brings the journal up to date with the plan, if it is not already."""
    settings, heads = dict(_settings(plan, records.folder)), records.heads(NOBODY, "plan")
    if any(entry.changes["plan"] == settings for entry in heads):
        return None
    # Two computers that notice the same change then write the same entry.
    change = json.dumps([[entry.id for entry in heads], settings], sort_keys=True)
    identity = hashlib.sha256(change.encode()).hexdigest()[:16]
    return {"id": identity, "action": "plan", "changes": {"plan": settings}}


def differences(old: dict[str, Any], new: dict[str, Any]) -> Iterator[tuple[str, Any, Any]]:
    """Each setting that differs, with its old value and its new one. None is an absent one."""
    for key in {**old, **new}:
        if old.get(key) != new.get(key):
            yield key, old.get(key), new.get(key)


def _settings(plan: Plan, folder: Path) -> Iterator[tuple[str, Any]]:
    """The plan's settings, and those of the protocol files that it names."""
    data = plan.model_dump(mode="json", exclude={"format_version"}, exclude_defaults=True)
    data["visits"] = {visit.pop("name"): visit for visit in data["visits"]}
    data["order of visits"] = list(data["visits"])
    for name in plan.protocols:
        if path := study_file(name, folder):
            data[f"protocol {name}" if path.parent.name == COPIES else name] = read_toml(path)
    return flat_settings(json.loads(json.dumps(data, default=str)))
