"""Make a simulated study of each kind, for trying ``bci-rt analyze study`` on.

python -m tools.rigs.simulated_studies FOLDER [--kind KIND] [--people N]
"""

import argparse
import re
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from bci_rt.studies import clinical
from bci_rt.studies.models import needs_training
from tools.rigs.analyses import CAP_11
from tools.rigs.studies import run_next, study_from, train_model

THETA_CAP = (
    "F7",
    "F3",
    "Fz",
    "F4",
    "F8",
    "FCz",
    "C3",
    "Cz",
    "C4",
    "CPz",
    "P3",
    "Pz",
    "P4",
    "PO7",
    "POz",
    "PO8",
)
#: Each study's plan, shortened. {sessions} is the number of its training sessions.
PLANS = {
    "theta": """
        [allocation]
        arms = ["real", "placebo"]
        block_sizes = [2]
        placebo_bands = [[16, 18], [14, 16]]
        [settings]
        n-back.n_back = {{ blocks = 1, stimuli = 24, targets = 8, off_seconds = 1.5 }}
        theta.baseline.seconds = 6
        theta.closing.seconds = 1
        theta.blocks = {{ count = 1, seconds = 20 }}
        [[visits]]
        name = "pre"
        protocols = ["n-back"]
        [[visits]]
        name = "training"
        repeat = {sessions}
        protocols = ["theta"]
        [[visits]]
        name = "post"
        protocols = ["n-back"]
    """,
    "orthosis": """
        stroke = true
        [settings]
        orthosis-calibration.trials = {{ runs = 1, count = {trials} }}
        orthosis.trials = {{ runs = 1, count = 4 }}
        orthosis.baseline.seconds = 6
        [[visits]]
        name = "pre"
        protocols = ["orthosis-calibration"]
        clinical = "pre"
        [[visits]]
        name = "therapy"
        repeat = {sessions}
        protocols = ["orthosis"]
        [[visits]]
        name = "post"
        protocols = ["orthosis-calibration"]
        clinical = "post"
    """,
    "gait": """
        settings.all.trials = {{ runs = 1, count = 3 }}
        visits = [{{ name = "calibration", protocols = ["gait-calibration"] }}]
    """,
    "rest": """
        [settings.rest.rest]
        noise_seconds = 0
        wander_seconds = 15
        guided_seconds = 10
        cue_seconds = 1
        [[visits]]
        name = "rest"
        protocols = ["rest"]
    """,
    "pictures": """
        settings.pictures.pictures.folder = '{folder}'
        visits = [{{ name = "viewing", protocols = ["pictures"] }}]
    """,
}


def simulated_study(folder, kind, people=8, sessions=4, trials=12, **person):
    """A finished and unblinded study of ``kind``. ``person`` overrides the simulator's settings."""
    plan = PLANS[kind].format(
        sessions=sessions, trials=trials, folder=_pictures(folder) if kind == "pictures" else ""
    )
    if not sessions:
        plan = re.sub(
            r"\[\[visits]]\s+name = \S+\s+repeat = 0\s+.*|\s(theta|orthosis)\..*", "", plan
        )
    study, rng = study_from(folder, f'title = "{kind}"\n{plan}'), np.random.default_rng(0)
    for number in range(people):
        stroke = ("left", "right")[number % 2], date.today() - timedelta(100 + 30 * number)
        code = study.enrol(study.free_code(), *stroke * (kind == "orthosis")).code
        gain = rng.uniform()
        for visit, step in enumerate(study.steps()):
            if step.clinical:
                _enter_scores(study, code, step.clinical, gain * (step.clinical == "post"), rng)
            elif step.protocol:
                if step.protocol.control and needs_training(study, code):
                    train_model(study, code, "csp")
                cap = {"labels": CAP_11 if kind == "orthosis" else THETA_CAP, "rate_hz": 128.0}
                own = {"head": number, "seed": 100 * number + visit, "blinks_per_minute": 10}
                own["skill"] = 0.4 + 0.5 * gain * visit / len(study.steps())
                if kind == "gait":
                    cap, own["attention"] = (
                        {"labels": step.protocol.channels, "rate_hz": 200.0},
                        0.1,
                    )
                run_next(study, code, **cap | own | person)
    if study.plan.blinded:
        study.unblind("simulation", "finished")
    return study


def _enter_scores(study, code, visit, gain, rng):
    scores = {name: int(10 + 12 * gain + rng.integers(3)) for name in ("fma", "arat")}
    body = {name: rng.uniform(3, 6) + gain for name in ("grip", "pinch")}
    for side in ("aff", "un"):
        body[f"mep_amplitude_{side}"] = rng.uniform(100, 900)
        body[f"mep_latency_{side}"] = rng.uniform(20, 26)
    clinical.enter(study.folder, code, visit, scores | body)


def _pictures(study):
    from matplotlib import colormaps
    from matplotlib.image import imsave

    (folder := study.resolve() / "pictures").mkdir(parents=True)
    x, y = np.mgrid[-3:3:90j, -4:4:120j]
    for number, colours in enumerate(["viridis", "magma", "cool", "copper"], start=1):
        imsave(folder / f"{number}.png", np.sin(number * x * y), cmap=colormaps[colours])
    return folder


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--kind", choices=list(PLANS))
    parser.add_argument("--people", type=int, default=8)
    arguments = parser.parse_args()
    for kind in [arguments.kind] if arguments.kind else PLANS:
        print(simulated_study(arguments.folder / kind, kind, arguments.people).folder, flush=True)


if __name__ == "__main__":
    main()
