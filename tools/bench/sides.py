"""What tells one hand from the other, on real EEG.

    python -m tools.bench.sides accuracy FOLDER
    python -m tools.bench.sides other-hand FOLDER
    python -m tools.bench.sides habits FOLDER [--people 4]

FOLDER holds runs 4, 8 and 12 of PhysioNet's EEG Motor Movement/Imagery Dataset.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from bci_rt.core.recording import Event, Recording
from bci_rt.decoding.attention import IMAGERY, OTHER_HAND, REST
from bci_rt.decoding.level import MEDIAN
from bci_rt.engine.messages import Command
from bci_rt.protocol.load import load_protocol
from bci_rt.training.channels import choose_eeg
from bci_rt.training.folds import usable_folds
from bci_rt.training.imagery import fit_imagery
from bci_rt.training.metrics import performance, window_auc
from bci_rt.training.periods import as_pair, find_periods
from bci_rt.training.progress import Progress
from bci_rt.training.recipes import make_recipe
from bci_rt.training.traces import trace
from bci_rt.training.train import train
from tools.bench.decoders import SIDES, people
from tools.rigs.habits import with_habit
from tools.rigs.sessions import make_engine

#: A habit, and its size in the trials of each class.
HABITS = {
    "none": (None, 0, 0),
    "glances at the target": ("glances", -1, 1),
    "glances to one side": ("glances", 0, 1),
    "jaw for one class": ("jaw", 0, 1),
    "slight jaw for one class": ("jaw", 0, 0.3),
}


def accuracy(arguments: argparse.Namespace) -> None:
    """Training's cross-validation alone. `tools.bench.decoders sides` trains whole models."""
    protocol = load_protocol("cursor")
    settings, areas = protocol.decoder, []
    for name, runs in people(arguments.folder).items():
        eeg = choose_eeg(protocol, runs)[0]
        recipe = make_recipe(settings, eeg, runs[0].rate_hz, mirrored=True)
        timing = {"window_s": settings.window, "tick_s": protocol.tick}
        traces = trace(runs, eeg, recipe.filters, reach=recipe.reach, progress=Progress(), **timing)
        periods = as_pair(find_periods(runs, SIDES, settings)[0], "left", "right")
        folds = usable_folds(periods, (REST, IMAGERY), traces.windows, traces.clean())
        fit = fit_imagery(
            recipe, traces, folds, settings.recentre, protocol.tick, Progress(), 1, MEDIAN
        )
        labels = traces.windows.labels(periods)
        by_run = [traces.windows.recording == i for i in range(len(runs))]
        areas.append(np.mean([window_auc(fit.scores[i], labels[i], REST) for i in by_run]))
        print(f"{name} {areas[-1]:.3f}", flush=True)
    print(f"Mean AUC {np.mean(areas):.3f}")


def other_hand(arguments: argparse.Namespace) -> None:
    """Held-out trials of a hand's model, trained without and with the other hand's trials."""
    protocol = load_protocol("hand")
    settings, rows = protocol.decoder, []
    for runs in people(arguments.folder).values():
        eeg = choose_eeg(protocol, runs)[0]
        recipe = make_recipe(settings, eeg, runs[0].rate_hz)
        timing = {"window_s": settings.window, "tick_s": protocol.tick}
        traces = trace(runs, eeg, recipe.filters, reach=recipe.reach, progress=Progress(), **timing)
        for own, other in (("T1", "T2"), ("T2", "T1")):
            names = {"rest": ("T0",), "imagery": (own,), "other_hand": (other,)}
            periods = find_periods(runs, names, settings)[0]
            for learnt in ((REST, IMAGERY), (REST, IMAGERY, OTHER_HAND)):
                folds = usable_folds(periods, learnt, traces.windows, traces.clean())
                fit = fit_imagery(
                    recipe, traces, folds, settings.recentre, protocol.tick, Progress(), 1
                )
                found = performance(traces.windows, periods, fit.scores, None, protocol.control, 1)
                shares = [found.triggered_percent[name] for name in names]
                rows.append([*shares, found.auc, found.auc_against["other_hand"]])
    print(f"{'Triggers, %':24} rest  imagery  other hand   AUC against rest, other hand")
    means = np.reshape(rows, (-1, 2, 5)).mean(axis=0)
    for title, row in zip(("Without the other hand", "With it"), means, strict=True):
        print("{:24} {:4.0f} {:8.0f} {:11.0f} {:19.3f} {:11.3f}".format(title, *row))


def spoilt(run: Recording, habit: str, seed: int) -> Recording:
    """The run with its cues dealt afresh, so that only the habit tells left from right."""
    cued = [event for event in run.events if event.name != "T0"]
    names = np.random.default_rng(seed).permutation([event.name for event in cued]).tolist()
    events = tuple(replace(event, name=name) for event, name in zip(cued, names, strict=True))
    run, (kind, *sizes) = replace(run, events=events), HABITS[habit]
    for name, size in zip(("T1", "T2"), sizes, strict=True):
        run = with_habit(run, kind, size, seed, during=name)
    return run


def steered(model, run: Recording) -> list[Event]:
    """The decisions of a session whose cues are the run's."""
    cues = {"T1": "left", "T2": "right"}
    labels, signal = model.eeg_channels, run.microvolts(model.eeg_channels)
    settings = {"baseline.seconds": 8}
    engine = make_engine("cursor", settings, labels, run.rate_hz, model=model, marker_cues=cues)
    outputs, done = [], 0
    for event in run.events:
        outputs += engine.feed(signal[:, done : (done := round(event.onset_s * run.rate_hz))])
        cue = {"name": event.name, "at": event.onset_s, "duration": event.duration_s}
        outputs += engine.command(Command("marker", cue))
    outputs += engine.feed(signal[:, done:])
    return [each for each in outputs if isinstance(each, Event) and each.name == "decision"]


def habits(arguments: argparse.Namespace) -> None:
    """Train on two runs with the habit, and steer with it in the third if the model may run."""
    protocol = load_protocol("cursor")
    everyone = list(people(arguments.folder).values())[: arguments.people]
    for habit in HABITS:
        passed = refused = 0
        decisions = []
        for i, runs in enumerate(everyone):
            *calibration, later = (spoilt(run, habit, 3 * i + k) for k, run in enumerate(runs))
            model = train(protocol, calibration, SIDES)
            passed += model.beats_chance
            if model.habit and not model.beats_chance:
                refused += 1
            else:
                decisions += [event.fields for event in steered(model, later)]
        trusted, correct = (sum(d[key] for d in decisions) for key in ("trusted", "correct"))
        print(
            f"{habit:26} {passed} of {len(everyone)} models beat chance, and {refused} may not "
            f"run. With the others, {trusted} of {len(decisions)} trials are trusted, and "
            f"{correct} correct",
            flush=True,
        )


def main() -> None:
    parts = {"accuracy": accuracy, "other-hand": other_hand, "habits": habits}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--people", type=int, default=4)
    arguments = parser.parse_args()
    with threadpool_limits(1):
        parts[arguments.part](arguments)


if __name__ == "__main__":
    main()
