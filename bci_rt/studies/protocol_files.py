"""Which file each protocol of a plan is read from.

From its first enrolment, a study has its own copy of each shipped protocol that it names. An
upgrade of bci-rt then cannot give its later participants another protocol than its first.
"""

from pathlib import Path

from bci_rt.core.text.files import read_text
from bci_rt.core.writing import write_atomically
from bci_rt.protocol.load import protocol_path, shipped_protocols
from bci_rt.storage.heading import read_headings
from bci_rt.storage.migrate.protocols import as_released
from bci_rt.studies.plan import Plan

COPIES = "shipped-protocols"


def study_file(name: str, folder: Path) -> Path | None:
    """The study's file for a protocol of its plan. None is a shipped one with no copy yet."""
    if name.lower() not in shipped_protocols():
        return folder / name.replace("\\", "/")
    copy = folder / copy_of(name)
    return copy if copy.is_file() else None


def copy_shipped_protocols(plan: Plan, folder: Path) -> None:
    """Make the copies that the study lacks, each as its newest session of that protocol ran."""
    lacking = {name.lower() for name in plan.protocols if not study_file(name, folder)}
    if not lacking:
        return
    sessions = sorted(read_headings(folder)[0].values(), key=lambda s: s.started.timestamp())
    versions = {session.protocol.name: session.format_version for session in sessions}
    (folder / COPIES).mkdir(exist_ok=True)
    for name in lacking:
        text = as_released(name, read_text(protocol_path(name)), versions.get(name))
        write_atomically(folder / copy_of(name), text)


def copy_of(name: str) -> str:
    """Where, within a study's folder, its copy of a shipped protocol lies."""
    return f"{COPIES}/{name.lower()}.toml"
