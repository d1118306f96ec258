"""Entering a person again from their sessions, when the journal that knew them is lost."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from bci_rt.core.errors import InputError
from bci_rt.core.seal import seal
from bci_rt.studies.entry import new_id
from bci_rt.studies.holdings import Held
from bci_rt.studies.home import Home
from bci_rt.studies.journal import Draft
from bci_rt.studies.participants import Details, check_code
from bci_rt.studies.study import SEALED_BYTES, Study


def can_recover(home: Home, sessions: Sequence[Held]) -> bool:
    """A study takes back only its own participants, and only in the arm that they had."""
    with suppress(InputError):
        check_code(sessions[0].heading.code)
        return not isinstance(home, Study) or _allocation(home, sessions) is not None
    return False


def recover_person(sessions: Sequence[Held], home: Home, reason: str, by: str | None) -> None:
    """Their details are those of their last session. Their scores are not in any session."""
    tags = sessions[-1].heading.tags
    person = tags.get("person_id") or new_id()
    details = {key: value for key, value in tags.items() if key in Details.model_fields}
    first: dict[str, Any] = {"action": "added", "changes": {"code": tags["participant"], **details}}
    if isinstance(home, Study):
        first |= {
            "action": "enrolled",
            "design": home.plan.design,
            **(_allocation(home, sessions) or {}),
        }
    drafts: list[Draft] = [first | {"note": reason}]
    for held in sessions:
        about = {"item": held.id, "files": [held.path.name], "step": held.step}
        drafts.append({"action": "started", **about, "changes": {"owner": person}})
    home.log.append_all([{**draft, "person": person, "by": by} for draft in drafts])


def _allocation(study: Study, sessions: Sequence[Held]) -> dict[str, Any] | None:
    from bci_rt.storage.session import open_session

    tags = sessions[0].heading.tags
    if "study_id" in tags:
        return study.allocation(int(tags["place"])) if tags["study_id"] == study.id else None
    # A session of an earlier release has no place, but says what drove its feedback.
    arms = set()
    for held in sessions:
        if concealed := open_session(held.path).concealed():
            arms.add("placebo" if concealed.band else "yoked" if concealed.yoked else "real")
    sequence = tags.get("sequence", "")
    ours = tags.get("study") == study.plan.title and sequence in (study.plan.sequences or [""])
    if not ours or len(arms) > 1 or not arms <= set(study.plan.allocation.arms):
        return None
    # Someone who never had feedback has no arm to keep, and takes that of the next place.
    allocation = study.allocation(study.next_place()) | {"sequence": sequence}
    return allocation | ({"sealed": seal(arms.pop(), SEALED_BYTES)} if arms else {})
