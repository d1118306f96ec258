"""Two copies of a study change at random, and are merged in either order."""

import os
import random
import shutil
from contextlib import suppress
from pathlib import Path

import pytest

from bci_rt.core.errors import InputError
from bci_rt.studies import clinical
from bci_rt.studies.erasure import erase_person
from bci_rt.studies.findings import quick_findings, settle
from bci_rt.studies.people import assign_session, correct_details, rename_person
from bci_rt.studies.session import begin_session, plan_session
from bci_rt.studies.status import audit_table
from bci_rt.studies.study import open_study
from bci_rt.studies.tolerance import add_note
from tools.rigs.records import arms_of, state_of, sync

#: Raise it for a longer search.
SEEDS = int(os.environ.get("BCI_RT_MERGE_SEEDS", "12"))
RELEASE = Path(__file__).parents[1] / "released" / "0.2.0.zip"


class Clinic:
    """Does things at random, and keeps its own account of them."""

    def __init__(self, seed):
        self.chance, self.count = random.Random(seed), 0
        self.reasons, self.arms, self.withdrawn, self.erased = {}, {}, set(), set()
        #: The last score of each person, visit and scale, by the copy that it was entered in.
        self.scores = {}

    def work(self, folder, side):
        study = open_study(folder)
        for __ in range(self.chance.randint(4, 12)):
            self.arms |= arms_of(folder)
            self.count += 1
            with suppress(InputError):
                if people := study.participants():
                    self._act(study, self.chance.choice(people), side, f"reason {self.count}.")
        self.arms |= arms_of(folder)

    def _act(self, study, person, side, reason):
        pick, code, about = self.chance.choice, person.code, {person.id}
        action = pick(["score"] * 5 + ["enrol", "rename", "skip", "reopen", "hand", "note"] * 2
                      + ["withdraw", "assign", "start", "erase"])  # fmt: skip
        if action == "score":
            visit, key = pick(["pre", "post"]), pick(["fma", "arat"])
            # No two values are alike, so each is a change.
            clinical.enter(study.folder, code, visit, {key: 21 + self.count}, reason=reason)
            self.scores.setdefault((person.id, visit, key), {})[side] = 21 + self.count
        elif action == "enrol":
            study.hand_over(os.environ["BCI_RT_COMPUTER"], reason)
            study.enrol(study.free_code())
        elif action == "rename":
            rename_person(study, code, pick(["A", "B", "C"]), reason)
        elif action == "skip":
            study.skip(code, reason)
        elif action == "reopen":
            study.reopen(code, reason, "training-1")
        elif action == "hand":
            hand = "left" if person.affected_hand == "right" else pick(["right", "right", "left"])
            if hand == person.affected_hand:
                return
            correct_details(study, code, {"affected_hand": hand}, reason)
        elif action == "note":
            add_note(study, code, reason)
        elif action == "withdraw":
            study.withdraw(code, reason)
            self.withdrawn.add(person.id)
        elif action == "assign" and study.holdings.sessions:
            assign_session(study, pick(study.holdings.sessions), code, reason)
            # Its entry goes with the session, which may later go to someone who is erased.
            about = None
        elif action == "erase":
            erase_person(study, code, "asked")
            self.erased.add(person.id)
            return
        else:
            begin_session(study, plan_session(study, code))
            return
        self.reasons[reason] = about


@pytest.mark.parametrize("seed", range(SEEDS))
def test_nothing_is_lost_no_arm_changes_and_both_orders_agree(seed, trial, tmp_path, monkeypatch):
    start, clinic = trial.folder, Clinic(seed)
    if seed % 3 == 0:
        shutil.unpack_archive(RELEASE, tmp_path / "old")
        start = tmp_path / "old" / "study"
    # On odd seeds both copies write a file of one name, so the merge makes conflict copies.
    for side in "ab":
        monkeypatch.setenv("BCI_RT_COMPUTER", "pc" if seed % 2 else f"pc-{side}")
        clinic.work(shutil.copytree(start, tmp_path / "work"), side)
        (tmp_path / "work").rename(tmp_path / side)
    merged = []
    for first, second in ("ab", "ba"):
        merged.append(shutil.copytree(tmp_path / first, tmp_path / (first + second)))
        sync(tmp_path / second, merged[-1], " (conflicted copy)" if seed % 4 == 1 else "-LAPTOP")

    one, other = map(open_study, merged)
    assert state_of(one.folder) == state_of(other.folder)
    assert audit_table(one) == audit_table(other)
    assert [f.id for f in quick_findings(one)] == [f.id for f in quick_findings(other)]
    assert arms_of(one.folder) == {
        p: arm for p, arm in clinic.arms.items() if p not in clinic.erased
    }
    assert {p.id for p in one.participants() if p.withdrawn} == clinic.withdrawn - clinic.erased
    kept = {entry.note for entry in one.records.entries()}
    for reason, about in clinic.reasons.items():
        assert reason in kept or (clinic.erased if about is None else about & clinic.erased)
    for (person, visit, key), by_side in clinic.scores.items():
        if person not in clinic.erased:
            entry = clinical.entries_of(one.records, person)[visit]
            agreed = next(iter(by_side.values())) if len(by_side) == 1 else None
            assert (entry.values.get(key), key in entry.disputed) == (agreed, agreed is None)

    while questions := [f for f in quick_findings(one) if f.kind == "conflict"]:
        settle(one.folder, questions[0].id, 1, "looked it up")
    sync(one.folder, other.folder)
    assert not [f for f in quick_findings(open_study(other.folder)) if f.kind == "conflict"]
    assert state_of(one.folder) == state_of(other.folder)
