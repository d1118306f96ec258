import json

import pytest

from bci_rt.core.errors import InputError
from bci_rt.devices.driver import load_driver
from bci_rt.devices.folders import write_sketch
from tools.rigs.device_rig import edited_driver


def test_a_hand_is_released_and_legs_are_held(cli):
    listed = {
        driver["name"]: driver for driver in json.loads(cli("device", "list", "--json").stdout)
    }
    assert listed["orthosis"]["safe_action"] == "release"
    assert listed["exoskeleton"]["safe_action"] == "hold"
    assert "not guaranteed" in cli("device", "list").stdout


def test_a_copied_folder_is_a_driver_whose_limits_reach_its_firmware(cli, tmp_path):
    mine = tmp_path / "órtesis izquierda"
    assert cli("device", "copy", "orthosis", "--out", mine).returncode == 0
    text = (
        (mine / "driver.toml").read_text(encoding="utf-8").replace("longest = 5.0", "longest = 4")
    )
    (mine / "driver.toml").write_text(text, encoding="utf-16", newline="\r\n")
    assert (load_driver(mine).name, load_driver(mine).limits.longest) == (mine.name, 4)
    assert cli("device", "firmware", mine, "--out", tmp_path / "sketch").returncode == 0
    assert "LONGEST_MS 4000ul" in (tmp_path / "sketch/bci_driver.h").read_text(encoding="utf-8")
    for command in ("copy", "firmware"):
        again = cli("device", command, "exoskeleton", "--out", mine.with_name("sketch"))
        assert again.returncode == 2 and "already exists" in again.stderr


@pytest.mark.parametrize(
    ("kind", "changes", "told"),
    [
        ("orthosis", {"format_version": 3}, "Update bci-rt"),
        ("orthosis", {"longest": 3}, "Raise limits.longest"),
        ("orthosis", {"longest": "inf"}, "limits.longest"),
        ("orthosis", {"rest": -1}, "limits.rest"),
        ("orthosis", {"rest": "1\nlongets = 2"}, 'Did you mean "longest"'),
        ("orthosis", {"safe_action": '"coast"'}, "safe_action"),
        ("orthosis", {"seconds": '3\nsend = "1"'}, r"Add a \[plain\] table"),
        ("orthosis", {"seconds": '3\n[movements."grasp*00"]'}, "grasp"),
        ("orthosis", {"seconds": "3\n[movements.stop]"}, "another name"),
        ("plain-bytes", {"stop": '""'}, "plain.stop"),
        ("plain-bytes", {"stop": "[256]"}, "plain.stop"),
        ("plain-bytes", {"seconds": "3\n[movements.pinch]"}, 'Add "send"'),
    ],
)
def test_a_wrong_driver_is_refused_by_key(tmp_path, kind, changes, told):
    with pytest.raises(InputError, match=told):
        load_driver(edited_driver(kind, tmp_path, **changes))


def test_a_missing_driver_names_the_shipped_ones():
    with pytest.raises(InputError, match="exoskeleton, orthosis"):
        load_driver("ortosis")


@pytest.mark.parametrize(
    ("kind", "changes", "folder", "told"),
    [
        ("plain-bytes", {}, "sketch", "plain bytes"),
        ("orthosis", {"stopping": 1}, "sketch", "Raise limits.stopping"),
        ("orthosis", {}, "my sketch", "plain letters"),
    ],
)
def test_a_sketch_that_could_not_work_is_not_written(tmp_path, kind, changes, folder, told):
    with pytest.raises(InputError, match=told):
        write_sketch(edited_driver(kind, tmp_path / "mine", **changes), tmp_path / folder)
    assert not (tmp_path / folder).exists()
