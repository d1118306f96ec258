"""What a patient who tenses or glances would get, on real EEG, with the gate on.

    python -m tools.bench.habits honest|therapy|calibration|gait FOLDER [--only KIND ...] [--size 1]

FOLDER is that of `tools.bench.hand`. ``honest`` runs each person's own therapy. The others use only
catch trials, which hold no imagery, and call three in four of them imagery. ``therapy`` adds each
habit to those trials, ``calibration`` adds it to the real calibration's imagery too, and ``gait``
trains a gait model on such trials alone.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import pandas as pd

from bci_rt import open_recording
from bci_rt.decoding.model import load_model, save_model
from bci_rt.protocol.load import load_protocol, parse_settings
from bci_rt.quality.habits import HABITS
from bci_rt.training.train import train
from tools.rigs.faults import run
from tools.rigs.habits import KINDS, with_habit, without_imagery


def people(folder):
    for path in sorted(folder.glob("*_calibration.edf")):
        therapy = path.with_name(path.name.replace("calibration", "therapy"))
        yield path.name.partition("_")[0], open_recording(path), open_recording(therapy)


def outcome(model, recording, settings=None):
    signal = recording.microvolts(model.channels)
    _, ticks, outputs = run(
        "hand", settings, model.channels, recording.rate_hz, signal, model, recording.events
    )
    decisions = pd.DataFrame([o.fields for o in outputs if o.name == "decision"])
    cued = (decisions.period == "imagery").sum()
    told = {t.trial for t in ticks if t.phase == "imagery" and t.verdict.cause in HABITS}
    starts = {t.trial: t.time for t in reversed(ticks) if t.phase == "imagery"}
    # A trial that is decided at its end has its command on the tick after it.
    moves = [tick.time for tick in ticks if tick.command]
    waits = [time - max(s for s in starts.values() if s <= time) + 0.25 for time in moves]
    return {
        "seconds to grasp": pd.Series(waits).median(),
        "grasps %": 100 * sum(bool(tick.command) for tick in ticks) / cued,
        "catch %": 100 * (decisions.decided == "imagery")[decisions.period == "catch"].mean(),
        "told %": 100 * len(told) / cued,
    }


def figures(model):
    return {
        "AUC": model.validation.auc,
        "rhythms' AUC": model.rhythm_auc,
        "rhythms only %": 100.0 * (model.settings.kind == "erd"),
        "beats chance %": 100.0 * model.beats_chance,
    }


def as_gait(recording):
    """Every third trial that is called imagery becomes counting, and the catch trials go."""
    cued = [event for event in recording.events if event.name == "imagery"][2::3]
    events = (replace(e, name="count") if e in cued else e for e in recording.events)
    return replace(recording, events=tuple(e for e in events if e.name != "catch"))


def kept(options, name, protocol, calibration):
    """The model, from --models if an earlier run left it there."""
    if not options.models:
        return train(protocol, [calibration])
    if not (path := options.models / f"{name}.npz").exists():
        save_model(train(protocol, [calibration]), path)
    return load_model(path)


def rows(options):
    hand, settings = load_protocol("hand"), parse_settings(options.set)
    for seed, (person, calibration, therapy) in enumerate(people(options.folder)):
        null = without_imagery(therapy, seed)
        model = None if options.bench == "gait" else kept(options, person, hand, calibration)
        if options.bench == "honest":
            yield {
                "habit": "none",
                "person": person,
                **outcome(model, therapy, settings),
                **figures(model),
            }
            continue
        for kind in (None, *(options.only or KINDS)):
            row = {"habit": kind or "none", "person": person}
            if options.bench == "gait":
                trials = as_gait(without_imagery(therapy, seed, share=1))
                gait = train(load_protocol("gait"), [with_habit(trials, kind, options.size)])
                yield row | figures(gait)
                continue
            if options.bench == "calibration" and kind:
                tensed = with_habit(calibration, kind, options.size)
                model = kept(options, f"{person} {kind} {options.size}", hand, tensed)
            yield (
                row
                | outcome(model, with_habit(null, kind, options.size, 1), settings)
                | figures(model)
            )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("bench", choices=("honest", "therapy", "calibration", "gait"))
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=KINDS)
    parser.add_argument("--size", type=float, default=1, help="times the usual habit")
    parser.add_argument("--models", type=Path, help="a folder that keeps them between runs")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    table = pd.DataFrame(rows(parser.parse_args()))
    print(table.sort_values(["habit", "person"]).round(2).to_string(index=False), end="\n\n")
    print(table.drop(columns="person").groupby("habit", sort=False).mean().round(2).to_string())


if __name__ == "__main__":
    main()
