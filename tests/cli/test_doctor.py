import json
import os
import sys
from pathlib import Path

import pytest

from bci_rt.cli.checks import check_serial, judge_space, judge_timer


def test_every_check_is_reported_and_every_problem_has_a_remedy(cli, tmp_path):
    done = cli("doctor", tmp_path / "not" / "yet", "--json")
    checks = {check["name"]: check for check in json.loads(done.stdout)}
    assert {"liblsl", "display", "audio", "serial", "disk", "timer"} <= checks.keys()
    assert all(check["remedy"] for check in checks.values() if check["status"] != "ok")
    assert checks["liblsl"]["status"] == "ok"
    assert done.returncode == (checks["disk"]["status"] == "failed")
    assert not list(tmp_path.iterdir())


def test_a_missing_liblsl_and_a_place_that_cannot_be_written_fail(spawn, tmp_path):
    (tmp_path / "liblsl.so").write_bytes(b"not a library")
    environment = os.environ | {"PYLSL_LIB": str(tmp_path / "liblsl.so")}
    process = spawn("doctor", tmp_path / "liblsl.so", env=environment)
    lines = process.communicate(timeout=120)[0].splitlines()
    assert process.returncode == 1
    assert [line.split()[1] for line in lines if line.startswith("failed")] == ["liblsl", "disk"]
    assert "PYLSL_LIB" in lines[1]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no permissions on ports")
def test_serial_permission(tmp_path):
    (tmp_path / "ttyUSB0").touch()
    assert check_serial([str(tmp_path / "ttyUSB0")]).status == "ok"
    denied = check_serial([str(tmp_path / "ttyUSB0"), str(tmp_path / "closed" / "ttyUSB1")])
    assert ("ttyUSB0" in denied.finding, "dialout" in denied.remedy) == (False, True)


def test_thresholds():
    statuses = [judge_space(gb * 1e9, Path()).status for gb in (0.1, 2, 50)]
    assert statuses == ["failed", "warning", "ok"]
    assert [judge_timer(nap, 1e-7).status for nap in (0.0011, 0.0156)] == ["ok", "warning"]
