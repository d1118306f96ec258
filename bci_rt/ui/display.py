"""Whether windows can be opened. Qt aborts where they cannot, so it is tried in a subprocess."""

import os
import sys

from bci_rt.core.child import probe
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import RunHeadless

_PROBE_TIMEOUT_S = 60


#: What Qt loads on Linux, and the Debian or Ubuntu package of each.
_PACKAGES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libxkbcommon.so.0": "libxkbcommon0",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
}

_OPEN_QT = """
import sys
if sys.platform != "win32":
    import resource
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
from PyQt6.QtWidgets import QApplication
QApplication(["bci-rt"])
"""

_LIST_MISSING = """
import ctypes, sys
for name in sys.argv[1:]:
    try:
        ctypes.CDLL(name)
    except OSError as error:
        if name in str(error):
            print(name)
"""


def require_display() -> None:
    """Raise `InputError`, with the cause and the remedy, if no window can be opened."""
    linux = sys.platform.startswith("linux")
    if linux and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        raise InputError(_("There is no display to open a window on."), _on_a_desktop())
    opened = probe(_OPEN_QT, timeout_s=_PROBE_TIMEOUT_S)
    if opened is None:
        raise InputError(
            _("The display does not answer."),
            _("Check the desktop session. {headless}", headless=RunHeadless()),
        )
    if opened.returncode == 0:
        return
    listed = probe(_LIST_MISSING, *_PACKAGES, timeout_s=_PROBE_TIMEOUT_S) if linux else None
    if listed and (missing := listed.stdout.split()):
        packages = " ".join(_PACKAGES[name] for name in missing)
        raise InputError(
            _(
                "Windows need system libraries that are missing: {names}.",
                names=", ".join(missing),
            ),
            _(
                "On Debian or Ubuntu, install them with: sudo apt install {packages}",
                packages=packages,
            ),
        )
    raise _explain(opened.stderr)


def _on_a_desktop() -> str:
    return _("Start bci-rt on a desktop. {headless}", headless=RunHeadless())


def _explain(stderr: str) -> InputError:
    lines = [line for line in stderr.splitlines() if line.strip()] or [_("it gave no reason")]
    if "could not connect to display" in stderr or "Failed to create wl_display" in stderr:
        name = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
        cause = (
            _('The display "{name}" cannot be reached', name=name)
            if name
            else _("There is no display")
        )
        return InputError(_("{cause}.", cause=cause), _on_a_desktop())
    reason = lines[-1] if lines[0].startswith("Traceback") else lines[0]
    return InputError(
        _("Qt cannot open a window: {reason}", reason=reason),
        _("Check QT_QPA_PLATFORM and PyQt6. {headless}", headless=RunHeadless()),
    )
