"""The checks behind ``bci-rt doctor``. They open no stream and no port."""

import importlib.util
import os
import shutil
import statistics
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from bci_rt.core.child import probe
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, joined, later
from bci_rt.core.windows import FIREWALL
from bci_rt.devices.ports import list_ports
from bci_rt.sources.lsl.library import load_pylsl
from bci_rt.ui.display import require_display

#: An hour of 64 channels at 1 kHz takes about 1 GB.
_AMPLE_BYTES, _SCARCE_BYTES = 5e9, 0.5e9
#: A frame lasts 17 ms at 60 Hz, and Windows' coarse timer steps by 15.6 ms.
_LONGEST_NAP_S = 0.005
_EXTRAS = {
    "bids": ("mne_bids", "pybv"),
    "bridge": ("brainflow",),
    "regions": ("abagen", "nibabel"),
    "cluster": ("distributed",),
    "formats": ("antio", "curryreader", "defusedxml", "mffpy"),
}
_ASK_QT_FOR_AUDIO = """
from PyQt6.QtCore import QCoreApplication
from bci_rt.ui.sound import has_audio_device
application = QCoreApplication(["bci-rt"])
print(has_audio_device())
"""


#: A check's name and status, which JSON gives as they are here.
WORDS = (
    later("display"),
    later("audio"),
    later("serial"),
    later("disk"),
    later("timer"),
    later("extras"),
    later("ok"),
    later("warning"),
    later("failed"),
)


class Check(NamedTuple):
    """One finding. A warning rules out some sessions; a failure rules out every live one."""

    name: str
    status: Literal["ok", "warning", "failed"]
    finding: str
    remedy: str = ""


def run_checks(folder: Path) -> list[Check]:
    """Check this computer, with ``folder`` as the place where sessions will be saved."""
    return [
        check_liblsl(),
        check_display(),
        check_audio(),
        check_serial([port.name for port in list_ports() if port.usb_id]),
        check_disk(folder),
        check_timer(),
        check_extras(),
    ]


def check_liblsl() -> Check:
    try:
        major, minor = divmod(load_pylsl().library_version(), 100)
    except InputError as error:
        return Check("liblsl", "failed", error.cause, error.remedy)
    version = _("Version {major}.{minor}.", major=major, minor=minor)
    return Check("liblsl", "ok", version, FIREWALL if sys.platform == "win32" else "")


def check_display() -> Check:
    try:
        require_display()
    except InputError as error:
        return Check("display", "warning", error.cause, error.remedy)
    return Check("display", "ok", _("Windows can be opened."))


def check_audio() -> Check:
    # A broken sound server can hang or abort whatever asks it.
    answer = probe(_ASK_QT_FOR_AUDIO, timeout_s=30)
    if answer and answer.stdout.split()[-1:] == ["True"]:
        return Check("audio", "ok", _("There is an audio output."))
    remedy = _("Connect speakers or headphones, and choose them in the system's sound settings.")
    if sys.platform.startswith("linux"):
        remedy = joined(
            [remedy, _("Qt also needs: sudo apt install libpulse0 libva2 libva-drm2")], " "
        )
    return Check("audio", "warning", _("There is no audio output; cues will be silent."), remedy)


def check_serial(ports: Sequence[str]) -> Check:
    if not ports:
        remedy = _("If you use a device, plug it in and run this again to check its permission.")
        return Check("serial", "ok", _("No USB serial port is connected."), remedy)
    # Windows has no permissions on ports.
    denied = [p for p in ports if sys.platform != "win32" and not os.access(p, os.R_OK | os.W_OK)]
    if not denied:
        return Check("serial", "ok", _("You may open {ports}.", ports=", ".join(ports)))
    return Check(
        "serial",
        "warning",
        _("You have no permission to open {denied}.", denied=", ".join(denied)),
        _("Join the group that owns it (sudo usermod -aG dialout $USER), then log in again."),
    )


def check_disk(folder: Path) -> Check:
    existing = folder = Path(os.path.abspath(folder))  # noqa: PTH100 (it asks no drive)
    try:
        existing = next((place for place in (folder, *folder.parents) if place.exists()), folder)
        # Where Windows refuses a file, tempfile tries other names for ever.
        trial = existing / f".bci-rt-doctor-{os.getpid()}"
        trial.write_bytes(b"")
        trial.unlink()
        free = shutil.disk_usage(existing).free
    except OSError as error:
        finding = _('Nothing can be saved in "{folder}": {cause}.', folder=existing, cause=error)
        return Check(
            "disk", "failed", finding, _("Save sessions in a folder that you may write to.")
        )
    return judge_space(free, existing)


def judge_space(free_bytes: float, folder: Path) -> Check:
    finding = _(
        '{free_bytes:.1f} GB free in "{folder}".', free_bytes=free_bytes / 1e9, folder=folder
    )
    if free_bytes >= _AMPLE_BYTES:
        return Check("disk", "ok", finding)
    remedy = _("Free some space, or use another disk: an hour of 64 channels at 1 kHz takes 1 GB.")
    return Check("disk", "failed" if free_bytes < _SCARCE_BYTES else "warning", finding, remedy)


def check_timer() -> Check:
    naps = []
    for __ in range(25):
        start = time.perf_counter()
        time.sleep(0.001)
        naps.append(time.perf_counter() - start)
    return judge_timer(statistics.median(naps), time.get_clock_info("perf_counter").resolution)


def judge_timer(nap_s: float, resolution_s: float) -> Check:
    finding = _(
        "A 1 ms wait takes {nap_s:.1f} ms; the clock steps by {resolution_s:.0f} ns.",
        nap_s=nap_s * 1e3,
        resolution_s=resolution_s * 1e9,
    )
    if nap_s <= _LONGEST_NAP_S and resolution_s <= 1e-4:
        return Check("timer", "ok", finding)
    remedy = _("Close other programs, turn off battery saving, and choose a high-performance plan.")
    return Check("timer", "warning", finding, remedy)


def check_extras() -> Check:
    missing = [name for name, needs in _EXTRAS.items() if not all(map(_is_installed, needs))]
    if not missing:
        return Check("extras", "ok", _("Every optional feature is installed."))
    remedy = _(
        'If you need them, run in the bci-rt folder: pip install ".[{missing}]"',
        missing=",".join(missing),
    )
    return Check(
        "extras",
        "ok",
        _("Optional and not installed: {missing}.", missing=", ".join(missing)),
        remedy,
    )


def _is_installed(module: str) -> bool:
    return importlib.util.find_spec(module) is not None
