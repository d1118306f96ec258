"""How well the decoders do on real EEG, beside the standard pyRiemann pipelines.

    python -m tools.bench.decoders imagery FOLDER [--channels C3,Cz,C4 | all] [--set KEY=VALUE]
    python -m tools.bench.decoders sides FOLDER [the same]
    python -m tools.bench.decoders chance FOLDER [--shuffles 3]
    python -m tools.bench.decoders arithmetic FOLDER

For the first three, FOLDER holds runs 4, 8 and 12 of PhysioNet's EEG Motor
Movement/Imagery Dataset (S001R04.edf, ...). For ``arithmetic`` it holds PhysioNet's EEG During
Mental Arithmetic Tasks (Subject00_1.edf, ...).
"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np
from threadpoolctl import threadpool_limits

from bci_rt.core.recording import Recording
from bci_rt.protocol.decoder import DecoderName
from bci_rt.protocol.load import load_protocol, parse_settings
from bci_rt.protocol.schema import Protocol
from bci_rt.sources.files.open import open_recording
from bci_rt.training.attention import cut_epochs, make_chain
from bci_rt.training.channels import choose_eeg
from bci_rt.training.evaluation import evaluate
from bci_rt.training.progress import Progress
from bci_rt.training.train import train
from tools.bench.decoder_baselines import BASELINES, baseline

EVENTS = {"rest": ["T0"], "imagery": ["T1", "T2"]}
SIDES = {"left": ["T1"], "right": ["T2"]}
RUNS = (4, 8, 12)
ARITHMETIC_S = 40
ARITHMETIC_FOLDS = 4


def people(folder: Path, least_channels: int = 0) -> dict[str, list[Recording]]:
    names = sorted(path.name[:4] for path in folder.glob("S???R04.edf"))
    runs = {n: [open_recording(folder / f"{n}R{run:02}.edf") for run in RUNS] for n in names}
    return {name: own for name, own in runs.items() if len(own[0].labels()) >= least_channels}


def leave_one_out(protocol: Protocol, runs: list[Recording], decoder: str) -> np.ndarray:
    """The held-out runs' mean AUC and balanced accuracy; the shares of models that beat chance
    and that have a habit.
    """
    figures, events = [], SIDES if protocol.classes else EVENTS
    for held in runs:
        model = train(protocol, [run for run in runs if run is not held], events, decoder=decoder)
        result = evaluate(model, [held])
        figures.append(
            (result["auc"], result["balanced_accuracy"], model.beats_chance, bool(model.habit))
        )
    return np.mean(figures, axis=0)


def imagery(arguments: argparse.Namespace) -> None:
    compare(arguments, "orthosis", {"T0": False, "T1": True, "T2": True})


def sides(arguments: argparse.Namespace) -> None:
    compare(arguments, "cursor", {"T1": False, "T2": True})


def compare(arguments: argparse.Namespace, protocol_name: str, positive: dict[str, bool]) -> None:
    settings, dense = parse_settings(arguments.set), arguments.channels == "all"
    if arguments.channels:
        settings["channels"] = [] if dense else arguments.channels
    protocol = load_protocol(protocol_name, settings)
    everyone = people(arguments.folder, 64 if dense else 0)
    print(f"{'':34}  AUC   BalAcc  {' '.join(everyone)}")
    for name in arguments.only or [*BASELINES, *get_args(DecoderName)]:
        rows = np.array(
            [
                baseline(name, runs, choose_eeg(protocol, runs)[0], positive)
                if name in BASELINES
                else leave_one_out(protocol, runs, name)
                for runs in everyone.values()
            ]
        )
        area, accuracy, *shares = rows.mean(axis=0)
        each = " ".join(f"{value:.2f}" for value in rows[:, 0])
        print(f"{name:34} {area:.3f}  {accuracy:.3f}   {each}", flush=True)
        if shares:
            passed, habits = (round(share * len(RUNS) * len(rows)) for share in shares)
            print(f"{'':34} {passed} models beat chance, and {habits} have a habit", flush=True)


def shuffled(run: Recording, rng: np.random.Generator) -> Recording:
    names = rng.permutation([event.name for event in run.events]).tolist()
    events = (replace(event, name=name) for event, name in zip(run.events, names, strict=True))
    return replace(run, events=tuple(events))


def chance(arguments: argparse.Namespace) -> None:
    """Train on one run with its trial labels shuffled; 5% of the models may pass."""
    protocol = load_protocol("orthosis", parse_settings(arguments.set))
    everyone = people(arguments.folder)
    for name in arguments.only or get_args(DecoderName):
        rng = np.random.default_rng(0)
        results = [
            train(protocol, [shuffled(runs[i % len(runs)], rng)], EVENTS, decoder=name).validation
            for runs in everyone.values()
            for i in range(arguments.shuffles)
        ]
        passed = sum(result.beats_chance for result in results)
        area = np.mean([result.auc for result in results])
        print(f"{name:9} mean AUC {area:.3f}; {passed} of {len(results)} beat chance", flush=True)


def two_class_accuracy(recordings: list[Recording], spans_s: list[tuple[float, float]]) -> float:
    """The attention chain's balanced accuracy between one span of each of two recordings."""
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.metrics import balanced_accuracy_score

    protocol = load_protocol("gait", {"channels": []})
    eeg = [label for label in choose_eeg(protocol, recordings)[0] if not label.startswith("A")]
    chain, eog, _ = make_chain(protocol, recordings)
    epochs = cut_epochs(recordings, eeg, eog, chain, protocol.tick, Progress())
    label = epochs.windows.recording
    start_s, end_s = np.array(spans_s)[label].T
    # An epoch that straddles two folds, or a span's edge, is in none.
    edges_s = epochs.windows.end_s + np.array([[0.01 - chain.settings.epoch], [-0.01]])
    first, fold = np.floor((edges_s - start_s) / (end_s - start_s) * ARITHMETIC_FOLDS)
    used = epochs.whole & (first == fold) & (fold >= 0) & (fold < ARITHMETIC_FOLDS)
    decided = np.zeros_like(label)
    for k in range(ARITHMETIC_FOLDS):
        fitted = used & (fold != k)
        features = epochs.features(epochs.scale(fitted))
        lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
        decided[fold == k] = lda.fit(features[fitted], label[fitted]).predict(features[fold == k])
    return balanced_accuracy_score(label[used], decided[used])


def arithmetic(arguments: argparse.Namespace) -> None:
    whole, half = (0, ARITHMETIC_S), ARITHMETIC_S / 2
    rows = []
    for path in sorted(arguments.folder.glob("Subject*_1.edf")):
        rest = open_recording(path)
        count = open_recording(path.with_name(path.name.replace("_1", "_2")))
        rows.append(
            [
                two_class_accuracy([rest, count], [whole, whole]),
                two_class_accuracy([rest, rest], [(0, half), (half, ARITHMETIC_S)]),
            ]
        )
    titles = ("Rest against counting", "First against second half of rest")
    for title, values in zip(titles, np.transpose(rows), strict=True):
        print(
            f"{title}: balanced accuracy {values.mean():.3f} "
            f"({values.min():.2f} to {values.max():.2f}, {len(values)} people)"
        )


def main() -> None:
    parts = {part.__name__: part for part in (imagery, sides, chance, arithmetic)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--channels", help='a list, or "all" for those with 64 channels')
    parser.add_argument("--only", action="append", help="a baseline or a decoder, ours or a lab's")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--shuffles", type=int, default=3)
    arguments = parser.parse_args()
    if not any(arguments.folder.glob("S*.edf")):
        parser.error(f"{arguments.folder} holds none of the recordings")
    with threadpool_limits(1):
        parts[arguments.part](arguments)


if __name__ == "__main__":
    main()
