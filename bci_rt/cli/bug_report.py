"""What a developer needs to know of a computer, and nothing that could name a participant."""

import json
import platform
import zipfile
from collections.abc import Sequence
from importlib.metadata import distributions
from pathlib import Path

from bci_rt import __version__
from bci_rt.cli.checks import Check
from bci_rt.cli.wording import said


def write_bundle(path: Path, checks: Sequence[Check]) -> None:
    """No session, setting or log is read. Folders' names can be people's, so none is kept."""
    facts = {
        "bci-rt": __version__,
        "python": platform.python_version(),
        "system": f"{platform.platform()} {platform.machine()}",
        "checks": [
            {"name": c.name, "status": c.status, "finding": _without_folders(c)} for c in checks
        ],
        "packages": dict(sorted((str(d.name).lower(), d.version) for d in distributions())),
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w") as bundle:
        bundle.writestr("computer.json", json.dumps(facts, indent=2))


def _without_folders(check: Check) -> str:
    finding = said(check.finding, "en")
    return (
        finding.partition('"')[0]
        if check.name == "disk"
        else finding.replace(str(Path.home()), "~")
    )
