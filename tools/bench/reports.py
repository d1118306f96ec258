"""Time and memory of a session's report, and what a simulated blinded study finds."""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from bci_rt.protocol.load import load_protocol
from bci_rt.reports.study.arms import compare_arms, findings
from bci_rt.reports.study.report import write_study_report
from bci_rt.results.study_measures import study_measures
from bci_rt.runtime.request import SessionRequest
from bci_rt.runtime.session import run_session
from tools.rigs.studies import run_next, theta_study

# The loop's libraries are loaded first, as they are when a run ends.
REPORT = """
import sys, time, psutil, bci_rt.runtime.session
before, began = psutil.Process().memory_info().rss, time.perf_counter()
from bci_rt.reports.session.report import write_session_report
write_session_report(sys.argv[1])
more = (psutil.Process().memory_info().rss - before) / 1e6
print(f"{time.perf_counter() - began:.2f} s and {more:.0f} MB more, imports included")
"""


def session_report(scratch: Path) -> None:
    for name in ("theta", "theta-fast"):
        protocol = load_protocol(name, {"blocks.count": 10})
        run_session(
            SessionRequest(protocol=protocol, out=scratch / name, simulator={}, realtime=False)
        )
        print(f"Report of an hour of {name}: ", end="", flush=True)
        subprocess.run([sys.executable, "-c", REPORT, scratch / name], check=True)


def blinded_study(scratch: Path) -> None:
    study = theta_study(scratch, repeat=3, rest=60, seconds=60)
    for person in range(24):
        code = study.enrol(study.free_code()).code
        for visit in range(3):
            run_next(study, code, head=person, seed=3 * person + visit)
    study.unblind("the benchmark", "All visits are done")
    began = time.perf_counter()
    write_study_report(scratch)
    print(f"Report of a study of 72 short sessions: {time.perf_counter() - began:.1f} s")
    print(*findings(compare_arms(study_measures(study))), sep="\n")


def main() -> None:
    parts = {"session": session_report, "study": blinded_study}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts)
    chosen = parser.parse_args().part
    for name in [chosen] if chosen else parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))


if __name__ == "__main__":
    main()
