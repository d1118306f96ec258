"""Store what this version writes and offers, for every later version to be tested against.

    python -m tests.released.make

All the signals are simulated. An archive that exists is never written again.
"""

import contextlib
import inspect
import io
import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

import bci_rt
from bci_rt.cli.main import gathered_commands, main
from bci_rt.core.identity import Identity
from bci_rt.core.marks import BadStretch, Marks
from bci_rt.core.seal import seal, unseal
from bci_rt.decoding.model import save_model
from bci_rt.protocol.load import load_protocol
from bci_rt.runtime.request import SessionRequest
from bci_rt.runtime.session import run_session
from bci_rt.storage.marks import write_marks
from bci_rt.studies.participants import Details
from bci_rt.studies.people import add_person
from bci_rt.studies.session import begin_from_the_command_line, end_session
from bci_rt.ui.operator.preferences import load_preferences
from tests.conftest import ROOT
from tests.support import decoding
from tools.rigs import outcomes, studies
from tools.rigs.sessions import SHORT, noise, simulated_session, write_csv

HAND = {"labels": decoding.CAP, "rate_hz": decoding.RATE, "skill": 1, "blinks_per_minute": 0}
LEGS = HAND | {"labels": decoding.GAIT_CAP, "rate_hz": 250, "eog": True, "limb": "legs"}
CUED = {"baseline.seconds": 3, "trials.runs": 1, "trials.count": 1, "channels": []}
TASKS = {
    "theta": SHORT,
    "theta-fast": SHORT,
    "smr": SHORT,
    "n-back": {"n_back.blocks": 1, "n_back.stimuli": 6, "n_back.targets": 2},
    "corsi": {"span.longest": 3, "span.tries": 1},
}
#: A clinic's data folder, with a scale of its own, and the two kinds of ZIP file that it gives.
SCALES = '[scales.berg]\ntitle = "Berg Balance Scale"\nmaximum = 56\n'
CLINIC = (
    "person prescribe clinic C01 theta --sessions 12 --set blocks.count=2",
    "person tolerance clinic/sessions/first --pain 2 --fatigue 3",
    "person note clinic C01 dormido",
    "outcomes enter clinic C01 pre berg=30 fma=20 --date 2025-04-03",
    "person rename clinic C01 C02 --reason typo",
    "person export clinic C02 --out person.zip",
    "backup clinic --out backup.zip",
)
#: Their output is stored. A later version may add to it, and must not change it.
QUESTIONS = (
    "study status study --json",
    "outcomes enter study P01 pre --json",
    "outcomes predict forecast patients.csv --json",
    "info sessions/theta --json",
    "person list clinic --json",
    "person log clinic --json",
)


def output_of(command):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        try:
            main(command.split())
        except SystemExit as ended:
            assert not ended.code, command
    return printed.getvalue()


def offered():
    """The flags of each command, and the parameters of each function of the API."""
    found, waiting = {}, [("bci-rt", gathered_commands())]
    while waiting:
        name, command = waiting.pop()
        found[name] = [flag for p in command.params for flag in p.opts if flag.startswith("-")]
        waiting += [(f"{name} {word}", c) for word, c in getattr(command, "commands", {}).items()]
    for name in bci_rt.__all__:
        thing = getattr(bci_rt, name)
        found[name] = list(inspect.signature(thing).parameters) if inspect.isfunction(thing) else []
    return found


def write_sessions(folder):
    for name, settings in TASKS.items():
        simulated_session(folder / name, name, settings, studies.SMALL_CAP)
    model = Path("model.npz")
    for decoder in (*decoding.DECODERS, "erd"):
        save_model(decoding.hand_model(decoder), model)
        simulated_session(folder / decoder, "orthosis", CUED, HAND, model=model)
    save_model(decoding.catch_model(), model)
    learning = CUED | {"baseline.seconds": 10, "trials.count": 4}
    simulated_session(folder / "hand", "hand", learning, HAND, model=model)
    save_model(cursor := decoding.cursor_model(), model)
    steering = HAND | {"labels": cursor.channels}
    simulated_session(
        folder / "cursor", "cursor", CUED | {"trials.count": 3}, steering, model=model
    )
    save_model(decoding.gait_model(), model)
    cues = {f"trials.cues.{i}.seconds": 7 for i in range(3)}
    simulated_session(folder / "gait", "gait", CUED | cues, LEGS, model=model)

    # A file at its own pace drives the virtual device, with no LSL header to name this computer.
    owned = {"identity": Identity("P01", "left", simulated=True)}
    save_model(decoding.hand_model().model_copy(update=owned), model)
    imagery = decoding.cued((("rest", 6), ("imagery", 5), ("rest", 6)))
    eeg = decoding.signal_of(imagery)
    emg = noise(imagery.duration_s, decoding.RATE, uv=3, n_channels=1)
    file = write_csv(Path("imagery.csv"), np.vstack([eeg, emg]), [*decoding.CAP, "EMG1"])
    settings = {"gate.enabled": False, "trials.side": "left", "emg.channels": "EMG1"}
    request = SessionRequest(
        protocol=load_protocol("orthosis", CUED | settings),
        out=folder / "device",
        file=file,
        options={"rate_hz": decoding.RATE},
        model=model,
        driver="orthosis",
        port="virtual",
        arm=True,
        tags={"participant": "P01"},
    )
    assert not run_session(request).exit_status
    for scratch in [file, *Path().glob("model*")]:
        scratch.unlink()


def write_study(folder):
    study = studies.theta_study(folder)
    by_arm = studies.code_by_arm(study, 3)
    for arm in ("real", "placebo", "yoked"):
        sealed = studies.run_next(study, by_arm[arm]) / "sealed.txt"
        # Without its megabyte of padding.
        sealed.write_text(seal(unseal(sealed.read_text())))
    study.record_guess("P01", "participant", "real", "contar")
    study.skip("P02", "ill")
    study.unblind("the statistician", "an adverse event", "P03")
    output_of(f"outcomes enter {folder} P01 pre fma=12 grip=10.5,11,12 --date 2025-04-03")


def write_clinic(folder):
    add_person(folder, "C01", Details(affected_hand="right", age=61))
    (folder / "scales.toml").write_text(SCALES)
    out = folder / "sessions" / "first"
    whose, __ = begin_from_the_command_line("C01", out, None)
    simulated_session(out, "theta", SHORT, studies.SMALL_CAP, **whose)
    end_session(out)
    for command in CLINIC:
        output_of(command)
    # The time of the backup is kept under the folder's path on this computer.
    shutil.rmtree(os.environ["BCI_RT_HOME"])
    preferences, __ = load_preferences()
    preferences.data_folder, preferences.clinic, preferences.language = folder, "Centro", "es"
    preferences.save()


def write_all():
    os.environ.update(BCI_RT_HOME="settings", BCI_RT_COMPUTER="pc-1", BCI_RT_OPERATOR="therapist")
    write_sessions(Path("sessions"))
    write_clinic(Path("clinic"))
    write_study(Path("study"))
    add_person(Path(), "P09", Details(affected_hand="left", language="es"))
    stretch = BadStretch(onset=1, duration=2)
    write_marks(Path("sessions/smr"), Marks(bad_stretches=(stretch,), bad_channels=("F3",)))
    outcomes.write(outcomes.sample(12, 3, effects=(2,)), Path("patients.csv"))
    output_of("outcomes forecast patients.csv --target y --predictors x* --trees 10 --out forecast")
    for name in ("protocols", "drivers"):
        shutil.copytree(ROOT / name, name)
    for report in Path().rglob("*.html"):
        report.unlink()
    answers = {question: json.loads(output_of(question)) for question in QUESTIONS}
    Path("expected.json").write_text(json.dumps({"answers": answers, "offered": offered()}))


if __name__ == "__main__":
    archive = Path(__file__).resolve().with_name(f"{bci_rt.__version__}.zip")
    if archive.exists():
        sys.exit(f"{archive.name} exists. Raise the version to store another.")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        write_all()
        shutil.make_archive(str(archive.with_suffix("")), "zip")
