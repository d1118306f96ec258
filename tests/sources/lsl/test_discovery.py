import json
import os
import socket
import subprocess
import sys

import pytest

from bci_rt.cli.wording import said as in_flags
from bci_rt.core.errors import InputError
from bci_rt.core.recording import SourceOptions
from bci_rt.sources.lsl import connect, discovery
from bci_rt.sources.lsl.inlet import LslSource
from bci_rt.sources.lsl.library import LOOPBACK_CONFIG
from tools.rigs.streams import outlet, side_by_side
from tools.rigs.waiting import wait_until


def test_streams_offers_every_regular_numeric_stream(cli, stream_name):
    kinds = {"Data": (250, "int32"), "signal": (500, "float32"), "Markers": (0, "string")}
    outlets = [outlet(f"{stream_name} [b]{k}", 2, *kinds[k], type=k) for k in kinds]

    def listed():
        streams = json.loads(cli("streams", "--json", "--wait", 0.3).stdout)
        ours = {s["type"]: s for s in streams if s["name"].startswith(stream_name)}
        return len(ours) == len(outlets) and ours

    found = wait_until(listed)
    assert [found[kind]["signal"] for kind in kinds] == [True, True, False]
    assert (found["Data"]["rate"], found["Data"]["host"]) == (250, socket.gethostname())
    wait_until(lambda: f"{stream_name} [b]Data" in cli("streams", "--wait", 0.3).stdout)


def test_namesakes_are_refused_and_can_be_told_apart(lab, monkeypatch):
    monkeypatch.setattr(discovery, "SCAN_S", 1.0)
    name = f'{lab.name} Ana\'s "cap" ñ'
    lab.amplifier(outlet(name, id="left"))
    lab.amplifier(outlet(name, id="right", rate=500), rate=500)

    def refused():
        with pytest.raises(InputError, match="2 streams are named") as refusal:
            lab.connect(name)
        for source_id in ("left", "right"):
            assert f'host "{socket.gethostname()}", source id "{source_id}"' in str(refusal.value)

    def chosen():
        source = lab.connect(f"{name}@right").source
        assert (source.name, source.rate_hz) == (name, 500)

    side_by_side(lambda check: check(), [refused, chosen])


def test_a_headsets_other_sensors_are_no_namesakes(lab, monkeypatch):
    monkeypatch.setattr(discovery, "SCAN_S", 1.0)
    others = [outlet(lab.name, 3, 52, type=kind) for kind in ("PPG", "ACC", "GYRO")]
    lab.amplifier()
    assert lab.connect().source.rate_hz == 250
    assert not any(other.have_consumers() for other in others)


def test_what_cannot_be_eeg_gets_one_clear_message(lab, monkeypatch):
    monkeypatch.setattr(connect, "WAIT_S", 1.5)
    lab.amplifier()
    outlets = {
        "carries text": outlet(lab.name + "carries text", 1, 0, "string"),
        "--rate": outlet(lab.name + "--rate", rate=0),
        "1 to 512": outlet(lab.name + "1 to 512", 513),
        "1 to 20000 Hz": outlet(lab.name + "1 to 20000 Hz", rate=30_000),
    }

    def scenario(words):
        with pytest.raises(InputError) as refusal:
            if words == "markers":
                lab.connect(markers=["nowhere"])
            else:
                lab.connect(lab.name + words)
        return in_flags(refusal.value.message).replace(lab.name + words, "")

    said = side_by_side(scenario, [*outlets, "absent", "markers"])
    assert all(words in said[words] for words in outlets)
    assert "These are there" in said["absent"]
    assert 'There is no LSL stream "nowhere"' in said["markers"]


def test_connecting_can_be_cancelled(stream_name):
    with pytest.raises(connect.Cancelled):
        LslSource(stream_name, SourceOptions(), stale_after=1, cancelled=lambda: True)


def test_liblsl_stays_quiet_under_a_users_own_settings(tmp_path):
    settings = LOOPBACK_CONFIG.read_text(encoding="utf-8").replace("[log]\nlevel = -3\n", "")
    path = tmp_path / "lsl_api.cfg"
    path.write_text(settings.replace("[lab]", "[lab]\nSessionID = ward-3"), encoding="utf-8-sig")
    script = (
        "from bci_rt.sources.lsl.outlets import marker_outlet\n"
        "print(marker_outlet('x', 'x').get_info().session_id())"
    )
    environment = {**os.environ, "LSLAPICFG": str(path)}
    done = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True
    )
    assert (done.stdout.strip(), done.stderr) == ("ward-3", "")
