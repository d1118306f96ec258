"""Doing without a dead electrode, and hearing in a break whether a calibration is enough."""

import json
import shutil
import time

import pytest

from bci_rt.core.errors import InputError
from bci_rt.decoding.model import load_model
from bci_rt.jobs.options.decoders import EvaluateOptions, RetrainOptions
from bci_rt.jobs.retrain import retrain_model
from bci_rt.jobs.train import evaluate, train_model
from bci_rt.protocol.load import load_protocol
from bci_rt.runtime.calibration_advice import Advisor
from bci_rt.runtime.model_match import model_without
from bci_rt.training.sufficiency import ADVICE
from tests.support.decoding import CAP
from tools.rigs.sessions import simulated_session

pytestmark = pytest.mark.usefixtures("undrawn", "warm_children")

PERSON = {"labels": CAP, "rate_hz": 128.0, "skill": 1.0}
SHORT = {"baseline.seconds": 8, "trials.runs": 1, "trials.count": 14, "trials.side": "right"}


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    simulated_session(folder / "sessions" / "first", "hand-calibration", SHORT, PERSON)
    inputs = [folder / "sessions" / "first"]
    train_model(inputs, folder / "ana.npz", decoder="csp", participant="P01")
    return folder


def test_a_run_without_an_electrode_offers_the_command_that_makes_it_possible(
    calibrated, tmp_path, cli
):
    moved = shutil.copytree(calibrated, tmp_path / "moved")
    model, before = moved / "ana.npz", (moved / "ana.npz").read_bytes()
    run = ["run", "hand", "--file", moved / "sessions/first/recording.xdf", "--headless"]
    run += ["--set", "exclude=F3", "--out", tmp_path / "out"]
    refused = cli(*run, "--model", model)
    assert refused.returncode == 2 and f'bci-rt retrain "{model}" --without F3' in refused.stderr
    assert model_without(model, ["F3"]) == model
    summary = json.loads(cli("retrain", model, "--without", "f3", "--json").stdout)
    assert summary["channels"] == ["C3", "Cz", "C4"] and summary["decoder"] == "csp"
    assert (summary["against"], summary["participant"]) == ("catch", "P01")
    reduced = model_without(model, ["F3"])
    assert load_model(reduced).identity == load_model(model).identity
    assert cli(*run, "--model", reduced).returncode == 0 and model.read_bytes() == before


def test_an_adapted_model_still_finds_its_calibration(calibrated, tmp_path):
    request = {"model": calibrated / "ana.npz", "tags": {"participant": "P01"}}
    session = simulated_session(
        tmp_path / "a", "hand", SHORT | {"trials.count": 3}, PERSON, **request
    )
    done = retrain_model(RetrainOptions(model=session.path / "adapted-model.npz", without=["C3"]))
    assert done.model.channels == ("F3", "Cz", "C4")


def test_a_calibration_that_has_gone_is_asked_for(calibrated, tmp_path):
    alone = shutil.copy(calibrated / "ana.npz", tmp_path / "ana.npz")
    with pytest.raises(InputError, match='"first" is no longer'):
        retrain_model(RetrainOptions(model=alone, without=["C3"]))
    with pytest.raises(InputError, match="uses none of Oz"):
        retrain_model(RetrainOptions(model=alone, without=["Oz"]))
    done = retrain_model(
        RetrainOptions(model=alone, without=["C3"], inputs=[calibrated / "sessions" / "first"])
    )
    assert done.model.channels == ("F3", "Cz", "C4")


def test_a_model_names_neither_its_file_nor_its_folder_and_still_finds_them(calibrated, tmp_path):
    file = tmp_path / "Ana Zuniga" / "día 1" / "Zuniga calibración.xdf"
    file.parent.mkdir(parents=True)
    shutil.copy(calibrated / "sessions/first/recording.xdf", file)
    file.with_name("another.xdf").write_bytes(b"not this one")
    protocol = load_protocol("hand-calibration", SHORT)
    model = train_model([file], tmp_path / "kept" / "m.npz", protocol=protocol, decoder="csp").path
    session = simulated_session(
        tmp_path / "kept" / "s", "hand", SHORT | {"trials.count": 3}, PERSON, model=model
    )
    file = file.rename(file.with_name("Zuniga renamed.xdf"))
    for one in (model, session.path / "adapted-model.npz"):
        done = retrain_model(RetrainOptions(model=one, without=["C3"]))
        assert done.model.channels == ("F3", "Cz", "C4")
    assert model_without(model, ["C3"]) != model
    # A model's archive is not compressed, so a name in it would show.
    written = [path for path in (tmp_path / "kept").rglob("*") if path.is_file()]
    assert [path for path in written if b"Zuniga" in path.read_bytes()] == []
    tested = evaluate(EvaluateOptions(model=model, inputs=[file]))
    assert any("trained on a recording named Zuniga renamed" in w for w in tested.warnings)


def test_a_break_brings_advice_which_ends_with_it(calibrated):
    advisor = Advisor(calibrated / "sessions" / "first")
    assert advisor.words("interval", 9) == advisor.words("break", 10) == ""
    assert "Checking" in advisor.words("break", 11)
    while "Checking" in (words := advisor.words("break", 12)):
        time.sleep(0.05)
    assert words == ADVICE["more"]
    assert advisor.words("rest", 70) == ""
