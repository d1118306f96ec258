"""How well the EEG analyses find what is known to be there.

The folder of real recordings is named by BCI_RT_TEST_DATA.
"""

import argparse
import itertools
import os
from pathlib import Path

import numpy as np
import pandas as pd

from bci_rt.analysis.erd import ErdSettings, analyse_erd
from bci_rt.analysis.features.analysis import analyse_features
from bci_rt.analysis.pdc.analysis import analyse_pdc
from bci_rt.analysis.pdc.settings import PdcSettings
from bci_rt.analysis.regions.anatomy import template_cortex
from bci_rt.analysis.stats.levels import paired
from bci_rt.storage.inputs import open_input
from tools.rigs import analyses, null_studies


def data_folder() -> Path:
    if not os.environ.get("BCI_RT_TEST_DATA"):
        raise SystemExit("Set BCI_RT_TEST_DATA to the folder of real recordings.")
    return Path(os.environ["BCI_RT_TEST_DATA"])


def pdc() -> None:
    pictures = [(10 * n, 10, "picture") for n in range(5)]
    for name, weights in analyses.published_models(data_folder()).items():
        for how, events in (("one fit", ()), ("3 s windows", pictures)):
            true, absent = analyses.link_rates(weights, 200, PdcSettings(), events=events)
            print(
                f"PDC {name}, {how}, 200 runs: the weakest true link in {true.min():.1%}; absent "
                f"links in {absent.mean():.1%} on average and {absent.max():.1%} at worst"
            )


def reversal() -> None:
    pictures = [(10 * n, 10, "picture") for n in range(6)]
    columns = ["above_level", "significant"]
    for channels, how, events in (
        (4, "joint", ()),
        (16, "pairwise", ()),
        (16, "in windows", pictures),
    ):
        mixtures = (analyses.mixed_sources(channels, 60, 128, seed) for seed in range(40))
        tables = [analyse_pdc(analyses.recording_of(x, 128, events=events)).table for x in mixtures]
        above, kept = np.mean([table[columns].mean() for table in tables], axis=0)
        print(f"PDC of {channels} mixtures, {how}: {above:.0%} above level, {kept:.1%} significant")
    leak = np.eye(5) + 0.25 * (np.eye(5, k=1) + np.eye(5, k=-1))
    for name, weights in analyses.published_models(data_folder()).items():
        runs = analyses.simulate_var(weights, 5000, 40)
        tables = [analyse_pdc(analyses.recording_of(leak @ x, 100)).table for x in runs]
        shares = np.mean([table[columns] for table in tables], axis=0)
        linked = weights.any(axis=0).T[~np.eye(5, dtype=bool)]
        true, absent = (shares[rows].mean(axis=0).round(2) for rows in (linked, ~linked))
        print(f"{name}, a quarter leaking to neighbours, {columns}: true {true}, absent {absent}")


def blinks() -> None:
    for exclude in (("Fp1", "Fp2"), ()):
        paths = sorted((data_folder() / "theta-cap").glob("*.edf"))
        rows = {path.name: analyses.cleaning_record(open_input(path), exclude) for path in paths}
        print(f"Cleaning, without {exclude}:", pd.DataFrame(rows).T.round(2), sep="\n")


def muscle() -> None:
    paths = sorted((data_folder() / "motor-imagery").glob("*R08.edf"))
    rows = pd.DataFrame({path.name: analyses.clench_record(open_input(path)) for path in paths}).T
    print("Beta ERD at T7, a third of the trials clenched:", rows.round(2), sep="\n")
    shifts = rows[["kept", "default"]].sub(rows["clean"], axis=0).abs()
    print("How far the clenches move it:", shifts.agg(["median", "max"]).round(2), sep="\n")


def tests(studies: int = 200) -> None:
    for people, whole in itertools.product((5, 10, 20), (False, True)):
        rates = null_studies.null_rates(studies, people, whole)
        visits = null_studies.visit_rates(studies, people, whole)
        said = [
            f"{name} {rejected:.1%} ({missed:.1%})" for name, (rejected, missed) in rates.items()
        ]
        said.append("outcomes compare {:.1%}, its pairs {:.1%}".format(*visits))
        print(
            f"{people} people, whole numbers {whole}; rejects (misses):",
            "; ".join(said),
            flush=True,
        )


def families(studies: int = 200) -> None:
    for people in (5, 10, 20):
        eyes, guided = null_studies.resting_claims(studies, people, measures=4)
        print(
            f"Resting, {people} people: the eyes in {eyes:.1%}, a thought in {guided:.1%}",
            flush=True,
        )


def clusters(studies: int = 200) -> None:
    for people in (5, 10, 20):
        print(
            f"Clusters, {people} people: {null_studies.cluster_rate(studies, people):.1%}",
            flush=True,
        )


def regions() -> None:
    cortex = template_cortex()
    neighbours, planted = analyses.region_neighbours(cortex), cortex.names * 5
    sparse = [label for label in analyses.CAP_32 if label[:2] not in ("FC", "CP", "TP", "PO", "Oz")]
    chance = np.mean([len(near) for near in neighbours.values()]) / len(neighbours)
    for cap in (analyses.CAP_32, sparse):
        pairs = list(zip(planted, analyses.locate_dipoles(cap, planted), strict=True))
        exact = np.mean([found == true for true, found in pairs])
        near = np.mean([found in neighbours[true] for true, found in pairs])
        print(
            f"sLORETA, {len(cap)} electrodes, {len(pairs)} dipoles: {exact:.0%} in the right "
            f"region, {near:.0%} in it or a neighbour (chance {chance:.0%})"
        )


def erd() -> None:
    settings = ErdSettings(events={"imagery": ("T1", "T2")})
    tables = [
        analyse_erd(open_input(path), settings).table.set_index(["channel", "band"])["value"]
        for path in sorted((data_folder() / "motor-imagery").glob("S015R*.edf"))
    ]
    mean = sum(tables) / len(tables)
    print("ERD of S015, mean of three runs:", mean[["C3", "C4"]].round(2).to_dict())
    print("Its deepest:", mean.nsmallest(3).round(2).to_dict())


def alpha() -> None:
    tables = [
        analyse_features(open_input(path)).table
        for path in sorted((data_folder() / "arithmetic").glob("*.edf"))
    ]
    at_o1 = [t.query("channel == 'O1' and measure == 'rp_alpha'")["value"].item() for t in tables]
    rest, task = np.reshape(at_o1, (-1, 2)).T
    print(
        f"Relative alpha at O1 falls during arithmetic in {(task < rest).sum()} of {rest.size} "
        f"people (Wilcoxon p = {paired(np.array(rest), np.array(task), False)['p']:.3f})"
    )


def main() -> None:
    every = (erd, alpha, blinks, muscle, tests, families, clusters, regions, pdc, reversal)
    checks = {check.__name__: check for check in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=list(checks))
    only = parser.parse_args().only
    for name in [only] if only else checks:
        checks[name]()


if __name__ == "__main__":
    main()
