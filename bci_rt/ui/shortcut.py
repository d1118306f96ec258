"""The icon that opens the app with a double-click, where each system keeps such things."""

import os
import plistlib
import shlex
import sys
import sysconfig
from pathlib import Path

import platformdirs

from bci_rt.core.errors import Fault
from bci_rt.core.messages import _, tr

_NAME = "bci-rt"
_ICON = Path(__file__).parent / "icons" / "app.svg"


def make_shortcuts() -> list[Path]:
    """For this user alone: in the system's list of programs and, on Windows, on the desktop."""
    suffix = ".exe" if os.name == "nt" else ""
    launcher = Path(sysconfig.get_path("scripts")) / f"{_NAME}-app{suffix}"
    if not launcher.is_file():
        raise Fault(_('"{path}" is missing.', path=launcher), _("Install bci-rt again."))
    if sys.platform == "win32":
        menu = Path(os.environ["APPDATA"], "Microsoft/Windows/Start Menu/Programs")
        return [windows_link(launcher, f) for f in (menu, platformdirs.user_desktop_path())]
    if sys.platform == "darwin":
        return [mac_application(launcher, Path.home() / "Applications")]
    return [desktop_entry(launcher, platformdirs.user_data_path() / "applications")]


def windows_link(launcher: Path, folder: Path) -> Path:
    from PyQt6.QtCore import QFile

    link = folder / f"{_NAME}.lnk"
    folder.mkdir(parents=True, exist_ok=True)
    link.unlink(missing_ok=True)
    if not QFile.link(str(launcher), str(link)):
        raise Fault(
            _('"{path}" could not be made.', path=link),
            _('Make a shortcut to "{path}" by hand.', path=launcher),
        )
    return link


def mac_application(launcher: Path, folder: Path) -> Path:
    contents = folder / f"{_NAME}.app" / "Contents"
    (script := contents / "MacOS" / _NAME).parent.mkdir(parents=True, exist_ok=True)
    script.write_text(f"#!/bin/sh\nexec {shlex.quote(str(launcher))}\n", encoding="utf-8")
    script.chmod(0o755)
    about = {
        "CFBundleName": _NAME,
        "CFBundleExecutable": _NAME,
        "CFBundlePackageType": "APPL",
        # macOS cannot tell which processor a script is for, and would ask for Rosetta.
        "LSArchitecturePriority": ["arm64", "x86_64"],
        "LSRequiresNativeExecution": True,
        # Without this, macOS ends any of the app's processes that uses Bluetooth.
        "NSBluetoothAlwaysUsageDescription": tr("bci-rt uses Bluetooth to reach EEG amplifiers."),
    }
    (contents / "Info.plist").write_bytes(plistlib.dumps(about))
    return contents.parent


def desktop_entry(launcher: Path, folder: Path) -> Path:
    # Backslashes are read twice: once as a value of the file, and once as a quoted argument.
    escapes = {"\\": "\\" * 4, "%": "%%", **{sign: f"\\\\{sign}" for sign in '"`$'}}
    command = "".join(escapes.get(sign, sign) for sign in str(launcher))
    lines = ["[Desktop Entry]", "Type=Application", f"Name={_NAME}", f'Exec="{command}"']
    lines += [f"Icon={_ICON}", "Categories=Science;", "Terminal=false", ""]
    folder.mkdir(parents=True, exist_ok=True)
    (entry := folder / f"{_NAME}.desktop").write_text("\n".join(lines), encoding="utf-8")
    return entry
