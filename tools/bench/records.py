"""How long ``bci-rt study status`` takes as a study grows, from the start of its process."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from bci_rt.studies.entry import new_id
from tools.rigs.studies import run_next, theta_study

SIZES = (40, 400, 800)
#: Each person has had this many of the plan's twelve sessions.
SESSIONS = (1, 12)


def large_study(folder: Path, people: int, sessions: int) -> None:
    """Each person has two assessments. Their sessions are copies of one session.json."""
    study = theta_study(folder, repeat=12)
    first = run_next(study, study.enrol("P0").code)
    meta, drafts = json.loads((first / "session.json").read_bytes()), []
    for place in range(2, people + 1):
        person, code = new_id(), f"P{place}"
        enrolment = {"action": "enrolled", "changes": {"code": code}, **study.allocation(place)}
        own = [enrolment]
        own += [{"action": "scored", "changes": {f"score:{v}:fma": 20.0}} for v in ("pre", "post")]
        for step in study.steps()[:sessions]:
            path, item = folder / "sessions" / code / f"{code}_{step.visit}_theta", new_id()
            tags = {"participant": code, "person_id": person, "session_id": item, "step": step.name}
            path.mkdir(parents=True)
            written = meta | {"tags": meta["tags"] | tags, "practice": []}
            (path / "session.json").write_text(json.dumps(written, indent=2))
            about = {"item": item, "files": [path.name]}
            start = {"changes": {"owner": person}, "step": step.name, "sealed": enrolment["sealed"]}
            own += [{"action": "started", **about, **start}, {"action": "recorded", **about}]
        drafts += [draft | {"person": person} for draft in own]
    study.log.append_all(drafts)


def status_seconds(folder: Path) -> tuple[float, float]:
    """The medians of three runs: by the clock, and of processor time."""
    runs = []
    for _ in range(3):
        before, began = psutil.Process().cpu_times(), time.perf_counter()
        command = [sys.executable, "-m", "bci_rt", "study", "status", str(folder)]
        subprocess.run(command, check=True, capture_output=True)
        after = psutil.Process().cpu_times()
        used = after.children_user + after.children_system
        runs.append(
            (time.perf_counter() - began, used - before.children_user - before.children_system)
        )
    clock, processor = map(statistics.median, zip(*runs, strict=True))
    return clock, processor


def main() -> None:
    for sessions in SESSIONS:
        for people in SIZES:
            with tempfile.TemporaryDirectory() as scratch:
                large_study(Path(scratch), people, sessions)
                clock, processor = status_seconds(Path(scratch))
            print(
                f"{people} people with {sessions} sessions each: {clock:.2f} s "
                f"({processor:.2f} s of processor time)",
                flush=True,
            )


if __name__ == "__main__":
    main()
