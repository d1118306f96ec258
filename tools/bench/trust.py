"""What the participant gets on real recordings, with the gate on and faults put in.

python -m tools.bench.trust blinks|faults|artifacts|theta FOLDER   # the theta cap, with Fp1 and Fp2
python -m tools.bench.trust effort FOLDER             # rest and mental arithmetic
python -m tools.bench.trust grasps|no-brain FOLDER    # runs 4, 8 and 12 of motor imagery
"""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np

from bci_rt import open_recording
from bci_rt.protocol.load import load_protocol, parse_settings
from bci_rt.training.train import train
from tools.rigs.faults import artifact, blink_ticks, coloured, run, spoil, ticks_if

BASELINE_S = 50
THETA = {"baseline.seconds": BASELINE_S}
WITNESSES = ("Fp1", "Fp2")
#: "site" is the first trained electrode, "near" its nearest neighbour and "far" its farthest.
FEEDBACK_FAULTS = [
    *((at, fault, None) for at in ("site", "near") for fault in ("off", "off, hum", "off, pink")),
    *((at, fault, None) for at in ("site", "near") for fault in ("pops", "drift", "hum")),
    *(("near", "noise", size) for size in (10, 20, 50)),
    *((at, "pink", size) for at in ("site", "near") for size in (10, 20)),
    *(("near", "gain", size) for size in (0.3, 0.7, 1.5)),
    *(("near", "flat", None), ("near", "bridged", None), ("far", "off", None)),
    *(("site", "pops", 50), ("near", "rhythm", 15), ("near", "rhythm", 30), ("all", "frozen", 0.5)),
    *(("F7", "off", None), ("F7", "noise", 50), ("all", "off", None), ("all", "bridged", None)),
    ("all", "off, own", None),
]
#: Each with its band, where that is not the usual one.
ARTIFACTS = [
    *((kind, None) for kind in ("flutter", "flutter, bursts", "tremor", "tremor, apart")),
    *(("flutter", (8, 13)), ("tremor", (8, 13)), ("blinks", None), ("turning", None)),
]
NO_BRAIN = (
    *("off", "off, hum", "off, pink", "off, loud", "off, shared", "off, sine", "bridged"),
    *("off, own", "off, own, hum", "off, mixed"),
)


def chosen(options, pattern):
    return sorted(options.folder.glob(pattern))[:: options.every]


def caps(folder, reference, every=1):
    for path in sorted(folder.glob("*.edf"))[::every]:
        recording = open_recording(path)
        labels = [label for label in recording.labels() if label not in WITNESSES]
        signal = recording.microvolts(labels)
        if reference:
            signal -= signal.mean(0) if reference == "average" else signal[labels.index(reference)]
        yield path.stem, labels, recording.rate_hz, signal, recording.microvolts(WITNESSES).mean(0)


def session(options, settings, labels, rate, signal):
    reference = "" if options.reference == "average" else options.reference
    settings = THETA | settings | parse_settings(options.set)
    return run(options.protocol, settings, labels, rate, signal, reference=reference)


def feedback_ticks(options, settings, labels, rate, signal):
    ticks = session(options, settings, labels, rate, signal)[1]
    return [tick for tick in ticks if tick.phase == "feedback"]


def after_baseline(options):
    """Each person's engine at its baseline's end, that same signal for feedback, and its ticks."""
    for name, labels, rate, signal, _ in caps(options.folder, options.reference, options.every):
        engine = session(options, {}, labels, rate, signal[:, : round(BASELINE_S * rate)])[0]
        if engine.failure:
            print(f"Left out, {name}: {engine.failure}")
            continue
        again = signal[:, : round(options.seconds * rate)]
        yield engine, labels, rate, again, ticks_if(engine, again)


def rewarded(ticks):
    return np.array([tick.feedback >= 0.5 for tick in ticks])


def trusted(ticks):
    return np.array([tick.status == "ok" for tick in ticks])


def blinks(options):
    print("person, blink ticks | pause: rewarded, blink-free blocked | correct: usable, added")
    pooled, rows = [[], [], [], []], []
    for name, labels, rate, signal, witness in caps(
        options.folder, options.reference, options.every
    ):
        paused, corrected = (
            feedback_ticks(options, {"gate.blinks": mode}, labels, rate, signal)
            for mode in ("pause", "correct")
        )
        blink, free = blink_ticks(witness, rate, [tick.time for tick in paused])
        parts = (
            rewarded(paused)[blink],
            ~trusted(paused)[free],
            rewarded(corrected)[blink],
            rewarded(corrected)[free],
        )
        for pool, part in zip(pooled, parts, strict=True):
            pool += part.tolist()
        a, b, c, d = (100 * part.mean() if len(part) else np.nan for part in parts)
        rows.append((a, b, 100 * trusted(corrected).mean(), c - d))
        print(f"{name} {blink.sum():5} |", *(f"{figure:6.1f}" for figure in rows[-1]))
    a, b, c, d = (100 * np.mean(pool) for pool in pooled)
    print("median        |", *(f"{figure:6.1f}" for figure in np.nanmedian(rows, axis=0)))
    print(f"pooled        | {a:6.1f} {b:6.1f}        {c - d:6.1f}")


def gain(ticks, sound):
    return 100 * (rewarded(ticks).mean() - rewarded(sound).mean())


def faults(options):
    print("fault: points of reward gained (mean, worst), named in 3 s, seconds to name (median)")
    people = list(after_baseline(options))
    for at, fault, size in FEEDBACK_FAULTS:
        if options.only and not {fault, f"{fault} {size}"} & set(options.only):
            continue
        gains, delays = [], []
        for engine, labels, rate, signal, sound in people:
            weighted = [labels[i] for i, _ in engine.setup.plan.weights if i < len(labels)]
            places = {"site": weighted[0], "near": weighted[:2][-1], "far": weighted[-1]}
            label = places.get(at, at)
            rows = list(range(len(labels))) if label == "all" else [labels.index(label)]
            ticks = ticks_if(engine, spoil(signal, rows, fault, rate, size=size))
            gains.append(gain(ticks, sound))
            # A pop is named as an artifact, since the electrode is sound between them.
            told = (t for t in ticks if t.status == "electrode" or t.verdict.cause == "pop")
            named = (t for t in told if label in (*t.verdict.channels, "all"))
            delays.append(next((tick.time - BASELINE_S for tick in named), np.inf))
        print(
            f"{at:5}{fault:10}{size or '':>4} {np.mean(gains):6.1f} {max(gains):6.1f}"
            f" {np.sum(np.array(delays) <= 3):3} of {len(delays)} {np.median(delays):6.2f}"
        )


def artifacts(options):
    print("artifact: points of reward gained (mean, worst), ticks trusted (mean, most)")
    people = list(after_baseline(options))
    for kind, band in ARTIFACTS:
        if options.only and kind not in options.only:
            continue
        rows = []
        for seed, (engine, labels, rate, signal, sound) in enumerate(people):
            added = artifact(kind, labels, rate, signal.shape[1], band, seed=seed)
            if options.reference in labels:
                added -= added[labels.index(options.reference)]
            ticks = ticks_if(engine, signal + added)
            rows.append((gain(ticks, sound), 100 * trusted(ticks).mean()))
        figures = np.column_stack([np.mean(rows, axis=0), np.max(rows, axis=0)]).flat
        print(f"{kind:16}{band or ''!s:8}", *(f"{figure:6.1f}" for figure in figures))


def effort(options):
    """The task follows the rest. These recordings were shared with their blinks removed."""
    print("person: percent of the counting that is called a blink, and that is refused; causes")
    rows = []
    for path in chosen(options, "*_1.edf"):
        rest, task = open_recording(path), open_recording(str(path).replace("_1.", "_2."))
        labels, rate = [label for label in rest.labels() if label != "A2"], rest.rate_hz
        signal = np.hstack([each.microvolts(labels, 0, round(39 * rate)) for each in (rest, task)])
        ticks = feedback_ticks(options, {"baseline.seconds": 39}, labels, rate, signal)
        causes = Counter(tick.verdict.kind for tick in ticks if tick.status != "ok")
        rows.append(100 * np.array([causes["blink"], causes.total()]) / len(ticks))
        print(path.stem, *(f"{figure:6.1f}" for figure in rows[-1]), dict(causes))
    print("mean       ", *(f"{figure:6.1f}" for figure in np.mean(rows, axis=0)))


def theta(options):
    print("added theta: rewarded of trusted ticks (mean, worst), points more blocked (mean, worst)")
    people = list(after_baseline(options))
    for band, spread in (((5.9, 6.1), 0), ((4, 8), 0), ((5, 7), 0.5), ((4, 8), 0.5)):
        rows = []
        for engine, labels, rate, signal, sound in people:
            value = np.median([tick.value for tick in sound if tick.status == "ok"])
            near = {"Fz": 1, "FCz": spread, "F3": spread / 2, "F4": spread / 2, "Cz": spread / 3}
            pattern = np.array([near.get(label, 0.0) for label in labels])
            wave = coloured(np.random.default_rng(0), (signal.shape[1],), rate, band=band)
            if not spread and band[1] - band[0] < 1:
                wave = np.sqrt(2) * np.sin(2 * np.pi * 6 * np.arange(len(wave)) / rate)
            if options.reference in labels:
                pattern -= pattern[labels.index(options.reference)]
            added = np.outer(pattern, wave) * np.sqrt(3 * value) / (1 - 0.7 * spread)
            ticks = ticks_if(engine, signal + added)
            more = trusted(sound).mean() - trusted(ticks).mean()
            rows.append((100 * rewarded(ticks)[trusted(ticks)].mean(), 100 * more))
        reward, more = np.array(rows).T
        where = "around Fz" if spread else "at Fz"
        print(
            f"{band} Hz {where:10}",
            *(f"{f:6.1f}" for f in (reward.mean(), reward.min(), more.mean(), more.max())),
        )


def therapies(options):
    for path in chosen(options, "*R04.edf"):
        events = {"rest": ["T0"], "imagery": ["T1", "T2"]}
        model = train(load_protocol("orthosis"), [open_recording(path)], events)
        for name in ("R08", "R12"):
            recording = open_recording(str(path).replace("R04.edf", f"{name}.edf"))
            yield model, recording, recording.microvolts(model.channels)


def therapy_ticks(options, model, recording, signal):
    settings = {"control.threshold": 0.001, "baseline.seconds": 10} | parse_settings(options.set)
    rate, events = recording.rate_hz, recording.events
    return run("orthosis", settings, model.channels, rate, signal, model, events)[1:]


def grasps(options):
    """A grasp is whole if no tick in its 4 s is worse than an artifact."""
    whole = trials = 0
    for model, recording, signal in therapies(options):
        ticks, events = therapy_ticks(options, model, recording, signal)
        cued = sum(e.name == "decision" and e.fields["period"] == "imagery" for e in events)
        done = sum(
            all(later.status in ("ok", "artifact") for later in ticks[i : i + 16])
            for i, tick in enumerate(ticks)
            if tick.command
        )
        causes = Counter(f"{t.status} {t.verdict.cause}" for t in ticks if t.reason)
        print(f"{recording.name} {done:3} of {cued}", dict(causes))
        whole, trials = whole + done, trials + cued
    print(f"Whole grasps: {whole} of {trials} trials, {100 * whole / trials:.0f}%")


def no_brain(options):
    print("fault, channels, from: movements after 3 s, trusted ticks after 3 s, latest naming")
    runs = list(therapies(options))[::2]
    for fault in options.only or NO_BRAIN:
        for which in ("all", "C3 C4", "C3 Cz C4"):
            for start_s in (0, 15):
                moves, passed, latest = 0, 0, 0.0
                for model, recording, signal in runs:
                    rows = [
                        i
                        for i, c in enumerate(model.channels)
                        if which == "all" or c in which.split()
                    ]
                    signal = signal[:, : round((start_s + options.seconds) * recording.rate_hz)]
                    spoilt = spoil(signal, rows, fault, recording.rate_hz, start_s)
                    ticks, _ = therapy_ticks(options, model, recording, spoilt)
                    late = [tick for tick in ticks if tick.time > start_s + 3]
                    moves += sum(bool(tick.command) for tick in late)
                    passed += int(trusted(late).sum())
                    named = (t.time for t in ticks if t.time > start_s and t.status == "electrode")
                    latest = max(latest, next(named, np.inf) - start_s)
                print(f"{fault:14}{which:9}{start_s:3} s {moves:4} {passed:5} {latest:6.2f}")


def main():
    kinds = (blinks, faults, artifacts, theta, effort, grasps, no_brain)
    benches = {kind.__name__.replace("_", "-"): kind for kind in kinds}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("bench", choices=benches)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--protocol", default="theta")
    parser.add_argument("--reference", default="", help="an electrode, or average")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--only", nargs="+", metavar="FAULT", help='such as pink, or "pink 10"')
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth person")
    parser.add_argument("--seconds", type=float, default=50, help="of signal with each fault")
    options = parser.parse_args()
    benches[options.bench](options)


if __name__ == "__main__":
    main()
