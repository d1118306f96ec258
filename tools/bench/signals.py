"""The shipped neurofeedback protocols on real EEG, with the gate on; and the cost of many signals.

python -m tools.bench.signals rhythms|faults FOLDER   # the theta cap
python -m tools.bench.signals cost
"""

import argparse
import statistics
import time
from pathlib import Path

import numpy as np

from tools.bench.trust import BASELINE_S, caps, rewarded, trusted
from tools.rigs.faults import spoil
from tools.rigs.rhythms import EIGHT_SIGNALS, trained, with_waves
from tools.rigs.sessions import make_engine

SMR = ("Cz", 13.5, 10, 0)
RHYTHMS = [
    ("smr", "13.5 Hz", [SMR]),
    ("smr", "13.5 and 6 Hz", [SMR, ("Cz", 6, 20, 0)]),
    ("smr", "13.5 and 26 Hz", [SMR, ("Cz", 26, 10, 0)]),
    ("theta-beta", "17 Hz", [("Cz", 17, 10, 0)]),
    ("theta-beta", "6 Hz", [("Cz", 6, 20, 0)]),
    ("alpha", "11 Hz", [("Pz", 11, 15, 0)]),
    ("alpha-asymmetry", "10 Hz at F4", [("F4", 10, 15, 0)]),
    ("alpha-asymmetry", "10 Hz at F3", [("F3", 10, 15, 0)]),
    ("theta-pli", "6 Hz, a quarter cycle apart", [("Fz", 6, 20, 0), ("Pz", 6, 20, np.pi / 2)]),
    ("theta-pli", "6 Hz in phase", [("Fz", 6, 20, 0), ("Pz", 6, 20, 0)]),
]
ELECTRODES = {
    "smr": ("Cz", "CPz"),
    "theta-beta": ("Cz", "CPz"),
    "alpha": ("Pz", "POz"),
    "alpha-asymmetry": ("F4", "F3"),
    "theta-pli": ("Fz", "Pz"),
}
FAULTS = (
    ("off", None),
    ("off, pink", None),
    ("flat", None),
    ("noise", 20),
    ("pink", 20),
    ("gain", 0.3),
)
DENSE = (  # noqa: SIM905
    "Fp1 Fpz Fp2 AF7 AF3 AFz AF4 AF8 F7 F5 F3 F1 Fz F2 F4 F6 F8 FT7 FC5 FC3 FC1 FCz FC2 FC4 FC6 "
    "FT8 T9 T7 C5 C3 C1 Cz C2 C4 C6 T8 T10 TP7 CP5 CP3 CP1 CPz CP2 CP4 CP6 TP8 P7 P5 P3 P1 Pz P2 "
    "P4 P6 P8 PO7 PO3 POz PO4 PO8 O1 Oz O2 Iz"
).split()


def rhythms(folder):
    people = list(caps(folder, ""))
    print("Medians and ranges over people: % of ticks trusted, % rewarded, and the value")
    for name, what, waves in [(name, "nothing", []) for name in ELECTRODES] + RHYTHMS:
        rows = []
        for _, labels, rate, signal, _ in people:
            added = with_waves(signal, labels, rate, BASELINE_S, waves)
            ticks = trained(name, labels, rate, added, BASELINE_S)
            value = np.median([tick.value for tick in ticks])
            rows.append((100 * trusted(ticks).mean(), 100 * rewarded(ticks).mean(), value))
        figures = (f"{np.median(c):7.2f} ({min(c):.2f}–{max(c):.2f})" for c in np.array(rows).T)
        print(f"{name:16}{what:28}", *figures)


def faults(folder):
    people = list(caps(folder, ""))
    print("Points of reward gained by each fault: the mean over people, and the worst")
    print(" " * 20, *(f"{fault:>12}" for fault, _ in FAULTS))
    for name, electrodes in ELECTRODES.items():
        sound = [rewarded(trained(name, *person[1:4], BASELINE_S)).mean() for person in people]
        for label in electrodes:
            gains = np.empty((len(FAULTS), len(people)))
            for i, j in np.ndindex(gains.shape):
                (fault, size), (_, labels, rate, signal, _) = FAULTS[i], people[j]
                spoilt = spoil(signal, [labels.index(label)], fault, rate, BASELINE_S, size=size)
                ticks = trained(name, labels, rate, spoilt, BASELINE_S)
                gains[i, j] = 100 * (rewarded(ticks).mean() - sound[j])
            print(f"{name:16}{label:4}", *(f"{g.mean():7.0f}{g.max():5.0f}" for g in gains))


def cost(_folder):
    print("64 channels at 1 kHz: median µs until a tick is ready, and for all of its work")
    powers = {f"signals.{c.lower()}": {"channels": [c], "band": [8, 12]} for c in DENSE[9:60:12]}
    for what, settings in (("smr", {}), ("8 band powers", powers), ("8 mixed", EIGHT_SIGNALS)):
        engine = make_engine("smr", {"baseline.seconds": 10, **settings}, DENSE, 1000)
        rng, ready, whole = np.random.default_rng(0), [], []
        for _ in range(400):
            block = 10 * rng.standard_normal((engine.wanted, len(DENSE)), np.float32)
            began = time.thread_time()
            outputs = engine.feed(block.T)
            next(outputs)
            ready.append(time.thread_time() - began)
            list(outputs)
            whole.append(time.thread_time() - began)
        print(
            f"{what:14}{1e6 * statistics.median(ready):5.0f}{1e6 * statistics.median(whole):6.0f}"
        )


def main():
    benches = {bench.__name__: bench for bench in (rhythms, faults, cost)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("bench", choices=benches)
    parser.add_argument("folder", type=Path, nargs="?")
    options = parser.parse_args()
    benches[options.bench](options.folder)


if __name__ == "__main__":
    main()
