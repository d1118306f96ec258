#!/usr/bin/env python3
"""Set up a checkout and work in it. It needs nothing but Python 3.11 or later.

python3 tools/dev.py install         install for this user, with an icon that opens the app
python3 tools/dev.py demo [ARGS]     run `bci-rt demo ARGS`
python3 tools/dev.py app             open the operator app
python3 tools/dev.py test [ARGS]     run pytest
python3 tools/dev.py lint [NAMES]    run the linters, or some of: ruff, format, mypy, imports
python3 tools/dev.py docs [--check]  write the reference pages, and build the manual in build/manual
                                     (with --check, an outdated reference page is an error)
python3 tools/dev.py screenshots     make the manual's screenshots and the tutorials' figures again
python3 tools/dev.py bench NAME ...  run tools/bench/NAME.py
python3 tools/dev.py setup           only install
"""

import hashlib
import os
import shutil
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(SCRIPTS / "python")
LINTERS = {
    "ruff": ["ruff", "check"],
    "format": ["ruff", "format", "--check"],
    "mypy": ["mypy"],
    "imports": ["lint-imports"],
}


def pip_install(environment: Path, *targets: str) -> str:
    """Make the environment if need be, install in it, and give its Python."""
    scripts = environment / SCRIPTS.name
    if not shutil.which("pip", path=scripts):
        try:
            venv.create(environment, with_pip=True, symlinks=os.name != "nt")
        except (subprocess.CalledProcessError, SystemExit):
            sys.exit("Python cannot make a .venv. On Debian or Ubuntu, install python3-venv.")
    pip = [str(scripts / "python"), "-m", "pip", "install", "--disable-pip-version-check", "-q"]
    if subprocess.call([*pip, *targets], cwd=ROOT, stdout=sys.stderr):
        sys.exit("Installing failed. Check the network and the message above, then run this again.")
    return pip[0]


def install() -> int:
    """Install a copy that needs neither this checkout nor a terminal. Run again, it updates."""
    usual = {"win32": "AppData/Local", "darwin": "Library/Application Support"}
    base = os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_DATA_HOME")
    folder = Path(
        base or Path.home() / usual.get(sys.platform, ".local/share"), "bci-rt", "program"
    )
    print(f"Installing bci-rt in {folder}. It takes a few minutes.", file=sys.stderr)
    status = subprocess.call([pip_install(folder, ".[all]"), "-P", "-m", "bci_rt", "shortcut"])
    if status == 0:
        print("bci-rt is installed. Open it with its new icon.", file=sys.stderr)
    return status


def set_up(extra: str) -> None:
    """Make .venv and install the checkout in it, unless that is done for this pyproject.toml."""
    mend_path_files(VENV, ROOT)
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamps = [VENV / f"installed-{name or 'base'}" for name in (extra, "dev")]
    if any(stamp.is_file() and stamp.read_text(encoding="ascii") == wanted for stamp in stamps):
        return
    print("Installing bci-rt in .venv. The first time takes a few minutes.", file=sys.stderr)
    pip_install(VENV, "--editable", f".[{extra}]" if extra else ".")
    mend_path_files(VENV, ROOT)
    # pip compiles everything but the checkout itself, and start-up time would show it.
    subprocess.call([PYTHON, "-m", "compileall", "-q", str(ROOT / "bci_rt")])
    stamps[0].write_text(wanted, encoding="ascii")


def mend_path_files(environment: Path, checkout: Path) -> None:
    """Make the editable install's path relative, and so plain ASCII.

    It is written as UTF-8, and Python 3.11 on Windows reads it in the system's code page.
    """
    for site in (environment / "Lib/site-packages", *environment.glob("lib/*/site-packages")):
        for path_file in site.glob("*bci_rt*.pth"):
            if not path_file.read_bytes().isascii():
                relative = os.path.relpath(checkout, site.resolve())
                path_file.write_text(f"{relative}\n", encoding="ascii")


def hand_over(command: list[str]) -> int:
    """Run ``command`` in place of this process, so that signals reach it."""
    if os.name != "nt":
        os.execvp(command[0], command)
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call(command)


def test(arguments: list[str]) -> int:
    # Without bytecode, each process that a test starts would compile bci_rt again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    # Many tests wait on real streams, so more workers than cores pay.
    command = [PYTHON, "-m", "pytest", *(arguments or ["-n", "4", "--dist", "worksteal"])]
    if sys.platform == "linux" and os.environ.get("BCI_RT_XVFB"):
        command = ["xvfb-run", "-a", "-s", "-screen 0 1920x1080x24", *command]
    elif subprocess.call([PYTHON, "-c", "import PyQt6.QtWidgets"], stderr=subprocess.DEVNULL):
        print(
            "Qt lacks system libraries, so the tests of the windows are left out.\n"
            "On Debian or Ubuntu, bash .ci/run installs them and runs everything.",
            file=sys.stderr,
        )
        command += ["-p", "no:pytest-qt", "--ignore", "tests/ui"]
    return hand_over(command)


def lint(names: list[str]) -> int:
    if unknown := [name for name in names if name not in LINTERS]:
        sys.exit(f"There is no linter {unknown[0]}. Use one of {', '.join(LINTERS)}.")
    checks = [LINTERS[name] for name in names or LINTERS]
    return max(abs(subprocess.call([str(SCRIPTS / tool), *rest])) for tool, *rest in checks)


def run_module(name: str, *arguments: str) -> int:
    return abs(subprocess.call([PYTHON, "-m", name, *arguments], cwd=ROOT))


def main() -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"bci-rt needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    action, *arguments = sys.argv[1:] or [""]
    if action == "install":
        return install()
    if action in ("demo", "app"):
        set_up("")
        return hand_over([PYTHON, "-m", "bci_rt", *([action] * (action == "demo")), *arguments])
    if action == "docs":
        set_up("docs")
        return run_module("tools.reference", *arguments) or run_module("tools.manual")
    actions = ("test", "lint", "bench", "screenshots", "setup")
    if action not in actions or (action == "bench" and not arguments):
        print(__doc__, file=sys.stderr)
        return 0 if action in ("-h", "--help") else 2
    set_up("dev")
    if data := os.environ.get("BCI_RT_TEST_DATA"):
        os.environ["BCI_RT_TEST_DATA"] = str(Path(data).resolve())
    os.chdir(ROOT)
    if action == "test":
        return test(arguments)
    if action == "bench":
        return hand_over([PYTHON, "-m", f"tools.bench.{arguments[0]}", *arguments[1:]])
    if action == "screenshots":
        return run_module("tools.screenshots") or run_module("tools.tutorials")
    return lint(arguments) if action == "lint" else 0


if __name__ == "__main__":
    sys.exit(main())
