"""Speed and false positives of the outcome models, and the MEP detector's agreement.

python -m tools.bench.outcomes [--tables N] [--meps FOLDER]
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.io import loadmat
from scipy.stats import binomtest

from bci_rt.analysis.mep.detect import Sweeps, measure_sweeps
from bci_rt.analysis.mep.settings import MepSettings
from bci_rt.analysis.outcomes.forecast import ForecastSettings, forecast
from bci_rt.analysis.outcomes.stepwise import StepwiseSettings, stepwise
from tools.rigs.outcomes import sample


def speed() -> None:
    for n in (10, 60):
        made = sample(n, 46, effects=(1, 0.7) * (n > 10))
        for run, settings in ((stepwise, StepwiseSettings()), (forecast, ForecastSettings())):
            start = time.perf_counter()
            run(made, settings)
            print(
                f"{run.__name__}, {n} patients × 46 variables: {time.perf_counter() - start:.1f} s"
            )


def false_positives(tables: int) -> None:
    """With 19 shuffles, p is 0.05 only when the real outcome beats them all."""
    quick = {
        stepwise: lambda seed: StepwiseSettings(permutations=19, seed=seed),
        forecast: lambda seed: ForecastSettings(permutations=19, trees=30, seed=seed),
    }
    for run, settings in quick.items():
        results = [
            run(sample(10, 46, seed), settings(seed + tables)).as_json() for seed in range(tables)
        ]
        rejected = sum(result["permutation_p"] <= 0.05 for result in results)
        low, high = binomtest(rejected, tables).proportion_ci()
        print(
            f"{run.__name__}, {tables} noise tables, 10 × 46: p ≤ 0.05 in {rejected / tables:.1%} "
            f"(95% interval {low:.1%} to {high:.1%}); "
            f"warned in {np.mean([bool(result['warnings']) for result in results]):.1%}"
        )


def agreement(folder: Path) -> None:
    for path in sorted(folder.glob("*.mat")):
        samples = loadmat(path)["meps"].T
        reference = pd.read_csv(path.with_name(f"{path.stem}_features.csv"))
        there = reference["Amplitude"] > 0
        ms = np.arange(samples.shape[1]) / 3 - 50
        additions = {
            "as recorded": 0,
            "3 mV artifact, 4 ms decay": 3000 * np.exp(-abs(ms) / 4) * (ms >= 0),
            "200 µV of 60 Hz": 200 * np.sin(2 * np.pi * 0.06 * ms),
            "10 µV of white noise": np.random.default_rng(0).normal(0, 10, samples.shape),
        }
        for name, added in additions.items():
            result = measure_sweeps(Sweeps(path.name, samples + added, 3000, 0.05), MepSettings())
            found = pd.DataFrame(result.responses)
            close = (abs(found["amplitude_uv"] / reference["Amplitude"] - 1) <= 0.1) & (
                abs(found["latency_ms"] - reference["Latency"]) <= 3
            )
            print(f"{path.stem}, {name}: {close[there].sum()} of {there.sum()} agree")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, help="count false positives in this many tables")
    parser.add_argument("--meps", type=Path, help="the folder of MEPFeatX's reference recordings")
    arguments = parser.parse_args()
    if arguments.tables:
        false_positives(arguments.tables)
    if arguments.meps:
        agreement(arguments.meps)
    if not (arguments.tables or arguments.meps):
        speed()


if __name__ == "__main__":
    main()
