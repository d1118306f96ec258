"""What a patient gets from hand therapy, on real EEG: trained and run on files, with the gate on.

    python -m tools.bench.hand catch FOLDER [--protocol orthosis]
    python -m tools.bench.hand days FOLDER
    python -m tools.bench.hand chance FOLDER
    python -m tools.bench.hand enough FOLDER
    python -m tools.bench.hand learning FOLDER [--high-pass 8] [--joined]

For ``learning``, FOLDER holds runs 4, 8 and 12 of PhysioNet's EEG Motor Movement/Imagery Dataset
(S001R04.edf, ...). For the others it holds G01_calibration.edf, G01_therapy.edf and so on, with
events named rest, imagery and catch. Each takes --set KEY=VALUE for the run, and --models FOLDER
to keep the models between runs.
"""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
from scipy.signal import butter, resample_poly, sosfilt
from sklearn.metrics import roc_auc_score

from bci_rt.core.arrays import FloatArray
from bci_rt.core.montage import position
from bci_rt.core.recording import Event, Recording
from bci_rt.decoding.model import load_model, save_model
from bci_rt.protocol.load import load_protocol, parse_settings
from bci_rt.runtime.request import SessionRequest
from bci_rt.runtime.session import run_session
from bci_rt.sources.files.open import open_recording
from bci_rt.storage.session import open_session
from bci_rt.training.evaluation import evaluate
from bci_rt.training.train import train

PHYSIONET = {"T0": "rest", "T1": "imagery", "T2": "imagery"}
#: PhysioNet's runs start with their first trial, and last only two minutes.
SHORT_BASELINE = {"baseline.seconds": 4}
Row = dict[str, Any]


class Bench:
    def __init__(self, arguments: argparse.Namespace, scratch: Path) -> None:
        self.folder, self.protocol = arguments.folder, arguments.protocol
        self.high_pass, self.joined = arguments.high_pass, arguments.joined
        self._settings, self._scratch = parse_settings(arguments.set), scratch
        self._models = arguments.models or scratch

    def people(self) -> Iterator[tuple[str, Path, Recording]]:
        """Each person's code, model and therapy recording."""
        for path in sorted(self.folder.glob("*_calibration.edf")):
            therapy = open_recording(path.with_name(path.name.replace("calibration", "therapy")))
            yield path.name.partition("_")[0], self.model(open_recording(path)), therapy

    def model(self, calibration: Recording) -> Path:
        path = self._models / f"{self.protocol}-{calibration.name}.npz"
        if not path.exists():
            save_model(train(load_protocol(self.protocol), [calibration]), path)
        return path

    def run(self, model: Path, recording: Recording, settings: dict[str, Any]) -> Row:
        """Run a session on a file, and judge it from the files that it writes."""
        with tempfile.TemporaryDirectory(dir=self._scratch) as folder:
            request = SessionRequest(
                protocol=load_protocol(self.protocol, settings | self._settings),
                out=Path(folder, "session"),
                file=written(recording, Path(folder, "input_raw.fif")),
                model=model,
                realtime=False,
            )
            if (ended := run_session(request)).exit_status:
                print(f"Left out, {recording.name}: {ended.message}")
                return {}
            session = open_session(request.out)
            return judged(recording, session.ticks(), session.events())


def written(recording: Recording, path: Path) -> Path:
    info = mne.create_info(recording.labels(), recording.rate_hz, "eeg")
    raw = mne.io.RawArray(recording.microvolts() * 1e-6, info, verbose="error")
    marks = [(e.onset_s, e.duration_s, e.name) for e in recording.events]
    raw.set_annotations(mne.Annotations(*zip(*marks, strict=True)), verbose="error")
    raw.save(path, verbose="error")
    return path


def judged(recording: Recording, ticks: pd.DataFrame, events: list[Event]) -> Row:
    truth = pd.Series("", ticks.index)
    for event in recording.events:
        since = ticks.time - event.onset_s
        truth[(since > 1.498) & (since < event.duration_s + 0.002)] = event.name
    against = "catch" if (truth == "catch").any() else "rest"
    used = truth.isin(("imagery", against)) & ticks.score.notna()
    decisions = pd.DataFrame([event.fields for event in events if event.name == "decision"])
    taken = (decisions.decided == "imagery").groupby(decisions.period).mean()
    return {
        "AUC": roc_auc_score(truth[used] == "imagery", ticks.score[used]),
        **(100 * taken).add_suffix(" %"),
        "moved %": 100 * (ticks.command != "").sum() / (decisions.period == "imagery").sum(),
        "untrusted %": 100 * (1 - decisions.trusted.mean()),
        "told %": 100.0 * any(event.name == "at_chance" for event in events),
    }


def with_signal(recording: Recording, signal_uv: FloatArray) -> Recording:
    columns = tuple(replace(c, uv_per_count=1.0) for c in recording.columns if c.kind == "eeg")
    return replace(
        recording,
        columns=columns,
        n_samples=signal_uv.shape[1],
        read=lambda a, b: signal_uv[:, a:b],
    )


def joined(first: Recording, second: Recording) -> Recording:
    """One session of both, without the zeros that pad the first one's end."""
    before = first.microvolts()
    before = before[:, : np.flatnonzero(before.any(axis=0))[-1] + 1]
    shift_s = before.shape[1] / first.rate_hz
    events = (*first.events, *(replace(e, onset_s=e.onset_s + shift_s) for e in second.events))
    return with_signal(replace(first, events=events), np.hstack([before, second.microvolts()]))


def another_day(recording: Recording, random: np.random.Generator) -> Recording:
    """Gains off by 25%, a tenth or so of three neighbours mixed in, and rhythms 8% off."""
    places = np.array([position(label) for label in recording.labels()])
    mix = np.eye(len(places))
    for row, place in zip(mix, places, strict=True):
        row[np.argsort(np.linalg.norm(places - place, axis=1))[1:4]] = random.normal(0, 0.12, 3)
    mix *= np.exp(random.normal(0, 0.25, (len(places), 1)))
    stretch = int(random.choice([23, 27]))
    events = tuple(replace(e, onset_s=e.onset_s * stretch / 25) for e in recording.events)
    signal_uv = resample_poly(mix @ recording.microvolts(), stretch, 25, axis=1)
    return with_signal(replace(recording, events=events), signal_uv)


def without_skill(recording: Recording, random: np.random.Generator) -> Recording:
    """Only the trials in which the person rested, of which a random half is called imagery."""
    events = recording.events
    kept = [events[i - 1 : i + 1] for i, event in enumerate(events) if event.name == "catch" and i]
    names = random.permutation(np.resize(["imagery", "catch"], len(kept))).tolist()
    cues = [
        e
        for (rest, cued), n in zip(kept, names, strict=True)
        for e in (rest, replace(cued, name=n))
    ]
    return replace(recording, events=tuple(cues))


def catch(bench: Bench) -> Iterator[Row]:
    for person, model, therapy in bench.people():
        if bench.protocol == "hand":
            for adapt in (True, False):
                figures = bench.run(model, therapy, {"decoder.adapt": adapt})
                yield {"case": f"adapt={adapt}", "person": person, **figures}
            continue
        figures = evaluate(load_model(model), [therapy])
        taken = {f"{name} %": x for name, x in figures["triggered_percent"].items()}
        yield {"case": "no gate", "person": person, "AUC": figures["auc_against"]["catch"], **taken}


def days(bench: Bench) -> Iterator[Row]:
    for seed, (person, model, therapy) in enumerate(bench.people()):
        for day in range(2):
            changed = another_day(therapy, np.random.default_rng([seed, day]))
            for adapt in (True, False):
                figures = bench.run(model, changed, {"decoder.adapt": adapt})
                yield {"case": f"adapt={adapt}", "person": f"{person}-{day}", **figures}


def chance(bench: Bench) -> Iterator[Row]:
    for seed, (person, model, therapy) in enumerate(bench.people()):
        for draw in range(3):
            unskilled = without_skill(therapy, np.random.default_rng([seed, draw]))
            yield {
                "case": "no skill",
                "person": f"{person}-{draw}",
                **bench.run(model, unskilled, {}),
            }


def enough(bench: Bench) -> Iterator[Row]:
    """What training says after each run of twenty trials."""
    for path in sorted(bench.folder.glob("*_calibration.edf")):
        whole = open_recording(path)
        for trials in (20, 40, 60, 80):
            events = whole.events[: 2 * trials]
            end = min(round((events[-1].onset_s + 5) * whole.rate_hz), whole.n_samples)
            model = train(load_protocol("hand"), [replace(whole, events=events, n_samples=end)])
            verdicts = {f"{v} %": 100.0 * (model.sufficiency == v) for v in ("enough", "futile")}
            figures = {"AUC": model.validation.auc, "p": model.validation.p_value, **verdicts}
            yield {"case": f"{trials} trials", "person": path.name[:3], **figures}


def learning(bench: Bench) -> Iterator[Row]:
    def opened(path: Path) -> Recording:
        recording = open_recording(path)
        events = tuple(replace(e, name=PHYSIONET[e.name]) for e in recording.events)
        recording = replace(recording, events=events)
        if not bench.high_pass:
            return recording
        sos = butter(8, bench.high_pass, "high", fs=recording.rate_hz, output="sos")
        steep = with_signal(recording, sosfilt(sos, recording.microvolts()))
        return replace(steep, name=f"{recording.name}-{bench.high_pass:g}")

    for path in sorted(bench.folder.glob("S???R04.edf")):
        model = bench.model(opened(path))
        runs = {r: opened(path.with_name(path.name.replace("R04", r))) for r in ("R08", "R12")}
        for run, later in {"": joined(*runs.values())}.items() if bench.joined else runs.items():
            for adapt in (True, False):
                figures = bench.run(model, later, SHORT_BASELINE | {"decoder.adapt": adapt})
                yield {"case": f"adapt={adapt}", "person": path.name[:4] + run, **figures}


def main() -> None:
    kinds: list[Callable[[Bench], Iterator[Row]]] = [catch, days, chance, enough, learning]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=[kind.__name__ for kind in kinds])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--protocol", default="hand")
    parser.add_argument("--high-pass", type=float, default=0)
    parser.add_argument("--joined", action="store_true", help="runs 8 and 12 as one session")
    parser.add_argument("--models", type=Path)
    parser.add_argument("--set", action="append", default=[])
    arguments = parser.parse_args()
    measure = next(kind for kind in kinds if kind.__name__ == arguments.kind)
    with tempfile.TemporaryDirectory() as scratch:
        rows = pd.DataFrame(measure(Bench(arguments, Path(scratch))))
    print(rows.sort_values(["case", "person"]).round(3).to_string(index=False), end="\n\n")
    print(rows.drop(columns="person").groupby("case").mean().round(3).to_string())


if __name__ == "__main__":
    main()
