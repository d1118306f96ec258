import configparser
import os
import plistlib
import shlex
import subprocess

import pytest

from bci_rt.ui.shortcut import desktop_entry, mac_application


@pytest.fixture
def launcher(tmp_path):
    path = tmp_path / "José's 100% apps" / "bci-rt-app"
    path.parent.mkdir()
    path.write_text("#!/bin/sh\necho opened\n")
    path.chmod(0o755)
    return path


@pytest.mark.skipif(os.name == "nt", reason="shell scripts")
def test_shortcuts_start_the_launcher_whatever_its_folder_is_called(launcher, tmp_path):
    contents = mac_application(launcher, tmp_path) / "Contents"
    about = plistlib.loads((contents / "Info.plist").read_bytes())
    assert about["LSArchitecturePriority"][0] == "arm64" and about["LSRequiresNativeExecution"]
    assert "Bluetooth" in about["NSBluetoothAlwaysUsageDescription"]
    name = about["CFBundleExecutable"]
    assert subprocess.check_output([contents / "MacOS" / name]) == b"opened\n"

    entry = configparser.ConfigParser()
    entry.read(desktop_entry(launcher, tmp_path), encoding="utf-8")
    assert subprocess.check_output(shlex.split(entry["Desktop Entry"]["Exec"])) == b"opened\n"
    assert os.path.isfile(entry["Desktop Entry"]["Icon"])  # noqa: PTH113
