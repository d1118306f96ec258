"""A model's person, limb and origin, and practice, on the command line."""

import json
import shutil
import subprocess
from contextlib import closing
from dataclasses import replace

import pytest

import bci_rt
from bci_rt.core.errors import InputError
from bci_rt.core.identity import Identity
from bci_rt.decoding.model import load_model, save_model
from bci_rt.devices.driver import load_driver
from bci_rt.devices.virtual import VirtualDevice
from bci_rt.devices.virtual_port import serve
from bci_rt.protocol.load import load_protocol
from bci_rt.storage.migrate.models import recall_identity
from bci_rt.training.train import train
from tests.conftest import ROOT
from tests.support import decoding
from tools.rigs.device_rig import Tap
from tools.rigs.sessions import set_flags, simulated_session, write_csv
from tools.rigs.streams import Amplifier, outlet
from tools.rigs.studies import study_from, text_of

pytestmark = pytest.mark.usefixtures("undrawn")

PERSON = {"labels": decoding.CAP, "rate_hz": decoding.RATE, "skill": 1, "blinks_per_minute": 0}
BRIEF = {"baseline.seconds": 0, "gate.enabled": "false", "stale_after": 10, "trials.runs": 1}
BRIEF |= {"trials.count": 1, "trials.source": "timeline"}
BRIEF |= {f"trials.cues.{cue}.seconds": 0.25 for cue in range(7)}
PLAN = """
    title = "Course"
    settings.all = { baseline.seconds = 2, trials.runs = 1, trials.count = 1 }
    visits = [{ name = "pre", protocols = ["orthosis-calibration"], repeat = 2 }]
"""


@pytest.fixture(scope="module")
def calibration(tmp_path_factory):
    settings = {"trials.runs": 1, "trials.count": 12, "trials.side": "left"}
    folder = tmp_path_factory.mktemp("whose") / "calibration"
    tags = {"participant": "P01"}
    return simulated_session(folder, "orthosis-calibration", settings, PERSON, tags=tags)


@pytest.fixture(scope="module")
def model(calibration):
    trained = train(calibration.meta.protocol, [calibration.recording()], decoder="csp")
    save_model(trained, path := calibration.path.with_name("model.npz"))
    return path


@pytest.fixture
def run(cli, model, tmp_path, stream_name):
    def run_therapy(*flags, model=model):
        words = ("--model", model, "--out", tmp_path / "out", "--publish", f"{stream_name}-out")
        return cli("run", "orthosis", "--headless", *words, *set_flags(BRIEF), *flags)

    return run_therapy


def test_a_model_takes_its_person_limb_and_origin_from_the_calibration(model, calibration, cli):
    assert load_model(model).identity == Identity("P01", "left", simulated=True)
    assert bci_rt.open_recording(calibration.path / "recording.xdf").identity.simulated
    for flags in (("--participant", "P02"), ("--set", "trials.side=right")):
        refused = cli("train", "orthosis", calibration.path, "--out", model.with_name("x"), *flags)
        assert refused.returncode == 2 and "(P01, left hand, simulated" in refused.stderr


@pytest.mark.parametrize(
    "other", [Identity("P02"), Identity(limb="right"), Identity(limb="legs")], ids=str
)
def test_recordings_of_different_people_or_limbs_are_not_pooled(calibration, other):
    recordings = [replace(decoding.hand(), identity=other), calibration.recording()]
    with pytest.raises(InputError, match="does not go with"):
        train(load_protocol("orthosis"), recordings)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--participant", "P02"), "belongs to P01"),
        (("--set", "trials.side=right"), "(left hand) is not this session's (right hand)"),
    ],
)
def test_another_persons_or_hands_model_is_refused(run, calibration, tmp_path, flags, cause):
    refused = run("--file", calibration.path, "--override", *flags)
    assert refused.returncode == 2 and cause in refused.stderr
    assert not (tmp_path / "out").exists()


def test_the_hand_is_the_models_or_else_said_to_be_unknown(run, calibration, tmp_path):
    assert run("--file", calibration.path, "--participant", "p01").returncode == 0
    assert bci_rt.open_session(tmp_path / "out").meta.protocol.trials.side == "left"
    shutil.rmtree(tmp_path / "out")
    save_model(decoding.hand_model("csp"), tmp_path / "public.npz")
    file = write_csv(tmp_path / "a.csv", decoding.signal_of(decoding.hand()), decoding.CAP)
    done = run("--file", file, "--rate", decoding.RATE, model=tmp_path / "public.npz")
    assert done.returncode == 0 and "participant unknown, limb unknown" in done.stderr
    assert "the cue names neither" not in done.stderr
    meta = bci_rt.open_session(tmp_path / "out").meta
    assert (meta.protocol.trials.side, meta.practice) == (None, ())


def test_the_simulators_model_is_refused_on_an_amplifier(run, stream_name):
    with closing(Amplifier(outlet(stream_name, decoding.CAP, decoding.RATE), decoding.RATE)):
        refused = run("--stream", stream_name, "--device", "orthosis", "--port", "virtual", "--arm")
    assert refused.returncode == 2 and "trained on the simulator" in refused.stderr


@pytest.mark.parametrize("sender", ["simulate", "play"])
def test_a_simulated_stream_drives_a_real_port_only_as_marked_practice(
    sender, run, spawn, calibration, stream_name, tmp_path
):
    words = ("orthosis", "--set", "rate_hz=128") if sender == "simulate" else (calibration.path,)
    spawn(sender, *words, "--name", stream_name).stderr.readline()
    with serve(VirtualDevice(load_driver("orthosis")), over_socket=True) as port:
        done = run("--stream", stream_name, "--device", "orthosis", "--port", port, "--arm")
    notice = f"Practice, not treatment: the signal is simulated. It drives the real port {port}"
    assert done.returncode == 0 and notice in done.stderr
    assert notice in text_of(tmp_path / "out" / "report.html")


def test_version_1_says_what_it_can(tmp_path):
    shutil.unpack_archive(ROOT / "tests" / "released" / "0.1.0.zip", tmp_path)
    sessions = tmp_path / "sessions"
    assert bci_rt.open_session(sessions / "csp").meta.practice == ("simulator",)
    assert bci_rt.open_session(sessions / "device").meta.practice == ("virtual-device",)
    old = load_model(sessions / "csp" / "model.npz")
    assert recall_identity(old, sessions) == old.identity == Identity()
    named = old.model_copy(update={"recordings": ("csp",)})
    assert recall_identity(named, sessions) == Identity(None, "right", simulated=True)


def test_practice_counts_in_a_rehearsal_and_never_beside_real_sessions(cli, calibration, tmp_path):
    study = study_from(tmp_path / "study", PLAN)
    study.enrol("P01", "left")
    real = write_csv(tmp_path / "a.csv", decoding.signal_of(decoding.hand()), decoding.CAP)

    def states_after(*source):
        assert cli("study", "run", study.folder, "P01", "--headless", *source).returncode == 0
        status = json.loads(cli("study", "status", study.folder, "--json").stdout)
        return [step["state"] for step in status["participants"][0]["steps"]]

    assert states_after("--file", calibration.path) == ["interrupted", "pending"]
    refused = cli("study", "accept", study.folder, "P01", "--reason", "it looked fine")
    assert refused.returncode == 2 and "practice cannot count" in refused.stderr
    assert states_after("--simulate") == ["done", "pending"]
    assert "is a rehearsal" in cli("study", "status", study.folder).stderr
    assert cli("report", study.folder).returncode == 0
    assert "is a rehearsal" in text_of(study.folder / "report.html")

    assert states_after("--file", real, "--rate", decoding.RATE) == ["done", "pending"]
    assert states_after("--simulate") == ["done", "interrupted"]
    assert [session.meta.practice for session in study.sessions("P01") if session.counts] == [()]


def test_a_test_movement_needs_a_yes_and_leaves_the_device_disarmed(spawn):
    tap = Tap(VirtualDevice(load_driver("orthosis")))
    with serve(tap, over_socket=True) as port:
        for answer, status in (("n\n", 2), ("y\n", 0)):
            assert tap.orders() == []
            test = spawn("device", "test", "orthosis", "--port", port, stdin=subprocess.PIPE)
            said = test.communicate(answer)[1]
            test.stdin = None
            assert test.returncode == status, said
    assert tap.orders()[-4:] == ["ARM", "MOVE grasp", "STOP", "DISARM"]
