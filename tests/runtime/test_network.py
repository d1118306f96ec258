"""What another computer finds. Two network namespaces with a cable between them stand for two."""

import json
import os
import shutil
import subprocess
import sys
import time
import uuid

import pytest

from bci_rt.ui.operator.preferences import BoardChoice
from bci_rt.ui.operator.setup import board

AMPLIFIER = """
import time
from tools.rigs.streams import Amplifier, outlet
amplifier = Amplifier(outlet("amplifier", ("F3", "Fz", "F4", "Cz")))
time.sleep(600)
"""
SEARCH = """
import json, sys
from bci_rt.sources.lsl.discovery import find_streams
seen = set()
for __ in range(100):
    if set(sys.argv[1:]) <= seen:
        break
    seen |= {stream.name for stream in find_streams(1.5)}
print(json.dumps(sorted(seen | {stream.name for stream in find_streams(2)})))
"""


@pytest.fixture
def computers(tmp_path):
    """Gives a function that starts Python, with LSL's default settings, on computer 0 or 1."""
    names, started = [f"bci-{uuid.uuid4().hex[:8]}" for __ in "ab"], []

    def ip(words):
        subprocess.run(["ip", *words.split()], check=True)

    def start(computer, *arguments):
        environment = {k: v for k, v in os.environ.items() if k != "LSLAPICFG"}
        command = ["ip", "netns", "exec", names[computer], sys.executable, *map(str, arguments)]
        started.append(subprocess.Popen(command, env=environment, stdout=subprocess.PIPE))
        return started[-1]

    if not shutil.which("ip") or subprocess.call(["ip", "netns", "add", names[0]]):
        pytest.skip("network namespaces need Linux and root")
    try:
        ip(f"netns add {names[1]}")
        ip(f"link add cable netns {names[0]} type veth peer name cable netns {names[1]}")
        for number, name in enumerate(names, 1):
            ip(f"-n {name} address add 10.77.0.{number}/24 broadcast + dev cable")
            for step in ("link set lo up", "link set cable up", "route add default dev cable"):
                ip(f"-n {name} {step}")
        yield start
    finally:
        for process in started:
            process.kill()
            process.wait()
            process.stdout.close()
        for name in names:
            subprocess.call(["ip", "netns", "delete", name])


def test_another_computer_finds_only_what_was_asked_to_be_public(computers, tmp_path, monkeypatch):
    def search(computer, *awaited):
        return set(json.loads(computers(computer, "-c", SEARCH, *awaited).communicate()[0]))

    monkeypatch.setattr(
        board, "Child", lambda arguments, urgent: computers(0, "-m", "bci_rt", *arguments)
    )
    board.start_bridge(BoardChoice(board="synthetic"), "board")
    computers(0, "-c", AMPLIFIER)
    runs = {
        "plain": ("amplifier",),
        "bridged": ("board",),
        "asked": ("amplifier", "--publish", "asked"),
    }
    search(0, "amplifier", "board")
    sessions = [
        computers(
            0,
            "-m",
            "bci_rt",
            "run",
            "rest",
            "--headless",
            "--out",
            tmp_path / name,
            "--stream",
            *flags,
        )
        for name, flags in runs.items()
    ]
    # A session opens any outlets before it makes its folder.
    while not all((tmp_path / name / "ticks.csv").exists() for name in runs):
        assert all(session.poll() is None for session in sessions)
        time.sleep(0.1)
    public = {"amplifier", "asked", "asked-markers"}
    assert search(1, *public) == public
    assert search(0, "board", *public) == public | {"board"}
    assert all(session.poll() is None for session in sessions)
