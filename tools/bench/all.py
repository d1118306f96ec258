"""Every speed and memory benchmark in turn, but for `busy` and `soak`. Leave the machine alone."""

import shutil
import subprocess
import sys

BENCHMARKS = (
    ["latency"],
    ["loop"],
    ["scripting"],
    ["signals", "cost"],
    ["decoder_speed"],
    ["devices"],
    ["screens"],
    ["app"],
    ["files"],
    ["reports", "session"],
    ["analyses"],
    ["outcomes"],
    ["records"],
)


def main() -> None:
    failed = []
    for name, *arguments in BENCHMARKS:
        print(f"\n== {name}", flush=True)
        command = [sys.executable, "-m", f"tools.bench.{name}", *arguments]
        if name in ("screens", "app") and shutil.which("xvfb-run"):
            command = ["xvfb-run", "-a", "-s", "-screen 0 3840x1080x24", *command]
        if subprocess.call(command):
            failed.append(name)
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
