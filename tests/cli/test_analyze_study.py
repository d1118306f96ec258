"""Drawing is most of the time, so these note each figure's numbers in its place."""

import numpy as np
import pandas as pd
import pytest

import bci_rt
from bci_rt.analysis.outcomes.cohort import with_sex_as_number
from bci_rt.core.marks import Marks
from bci_rt.reports.analyses import erd_group, erd_maps
from bci_rt.reports.analyses.drawing import colour_scale, places, scalp_map
from bci_rt.reports.analyses.kind import Batch
from bci_rt.reports.analyses.layout import grid
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.analyses.study import rest
from bci_rt.reports.outcomes import variables
from bci_rt.results.origin import Origin
from bci_rt.storage.marks import write_marks
from tools.rigs.analyses import save_table, wave, white
from tools.rigs.simulated_studies import simulated_study
from tools.rigs.studies import run_next, text_of, theta_study


@pytest.fixture
def drawn(monkeypatch):
    found = {}
    monkeypatch.setattr(
        Sheet, "plot", lambda page, name, figure, numbers, caption="": found.update({name: numbers})
    )
    return found


def test_a_study_shows_its_arms_only_once_unblinded_and_reuses_its_sessions(cli, tmp_path, drawn):
    # After only 2 s of rest, the session can take a sound electrode of four for a loose one.
    study = theta_study(tmp_path, arms=("real", "placebo"), repeat=3, rest=10, seconds=5)
    assert "no finished session" in cli("analyze", "study", tmp_path).stderr
    for code in ("P1", "P2", "P3", "P4"):
        study.enrol(code)
        for session in range(3):
            run_next(study, code, seed=10 * int(code[1]) + session)
    assert cli("analyze", "study", tmp_path, "--jobs", 1).returncode == 0
    files = [path for path in (tmp_path / "results").iterdir() if path.is_file()]
    assert not any("placebo" in path.read_text("utf-8") for path in files)
    assert set(drawn["pli-sessions"]["arm"]) == {""}
    study.unblind("test", "finished")
    write_marks(study.sessions("P1")[0].path, Marks(bad_channels=("F3",)))
    assert "reused: 11 of 12" in cli("analyze", "study", tmp_path, "--jobs", 1).stderr
    tests = pd.read_csv(tmp_path / "results" / "results.csv").set_index(["analysis", "band"])
    theta = drawn["pli-sessions"].query("band == 'theta'").sort_values("visit")
    slopes = theta.groupby("arm")["value"].agg(lambda v: np.polyfit([1, 1, 2, 2, 3, 3], v, 1)[0])
    between = tests.sort_index().loc[("pli_sessions_arms", "theta"), "difference"]
    assert np.ravel(between) == pytest.approx(slopes["real"] - slopes["placebo"], abs=1e-6)


def test_a_hand_study_gives_each_visit_and_the_patients_facts(cli, tmp_path, drawn):
    simulated_study(tmp_path / "s", "orthosis", people=2, sessions=0, trials=3, skill=1)
    (tmp_path / "p.csv").write_text("Paciente;Edad;Sexo\np02;61;M\nP01;70;H\n", encoding="utf-8")
    done = cli("analyze", "study", tmp_path / "s", "--design", tmp_path / "p.csv", "--jobs", 1)
    assert done.returncode == 0, done.stderr
    alpha = drawn["grand-erd-maps_imagery"].query("band == 'alpha'").groupby("channel")["percent"]
    assert alpha.max()["C3"] < alpha.min()["C4"] and "grand-coherence_imagery" in drawn
    patients = pd.read_csv(tmp_path / "s" / "results" / "outcomes" / "results.csv")
    facts = patients[["age", "sex", "days_since_stroke"]].to_numpy()
    assert (
        facts == pytest.approx(np.array([[70, 0, 100], [61, 1, 130]]), abs=1) and facts[1, 1] == 1
    )
    report = text_of(tmp_path / "s" / "results" / "report.html")
    assert "no forecast of fma_gain" in report and "no stepwise model of fma_gain" in report

    def erd_and_table():
        erd = pd.read_csv(tmp_path / "s" / "results" / "erd.csv").query("participant == 'P01'")
        table = pd.read_csv(tmp_path / "s" / "results" / "outcomes" / "results.csv")
        own = erd.query("site == 'C_aff' and band == 'beta'").set_index("visit")["value"]
        assert own["pre"] == pytest.approx(table.loc[0, "pre_erd_beta_C_aff"])
        return own["pre"]

    usual, plan = erd_and_table(), tmp_path / "s" / "study.toml"
    plan.write_text("as_published = true\n" + plan.read_text("utf-8"), encoding="utf-8")
    assert cli("analyze", "study", tmp_path / "s", "--jobs", 1).returncode == 0
    assert erd_and_table() != usual
    report = text_of(tmp_path / "s" / "results" / "report.html")
    assert "the 30% or 10% whose" in report and "ratio is taken before averaging" in report


def test_a_resting_study_does_not_warn_of_the_blinks_that_it_leaves_in_on_purpose(
    cli, tmp_path, monkeypatch
):
    monkeypatch.setattr(rest, "conditions", lambda page, batch, uncleaned: [])
    simulated_study(tmp_path, "rest", people=1, labels=("Fp1", "Fz", "Cz", "Pz", "Oz"))
    done = cli("analyze", "study", tmp_path, "--jobs", 1)
    assert done.returncode == 0 and "before cleaning" not in done.stderr
    before, after = (
        pd.read_csv(tmp_path / "results" / name)
        .query("channel == 'Fp1' and measure == 'rp_delta'")["value"]
        .mean()
        for name in ("features-uncleaned.csv", "features.csv")
    )
    assert after < before
    assert "blinks are left in the signal" in text_of(tmp_path / "results" / "report.html")


def test_each_person_counts_once_and_right_lesions_are_mirrored(drawn):
    people = {"a1": ("a", "left", -0.2), "a2": ("a", "left", -0.4), "b": ("b", "right", -0.7)}
    rows, arrays = [], {}
    for name, (_, side, erd) in people.items():
        values = np.array([erd, 0] if side == "left" else [0, erd])
        rows += [
            (name, "imagery", "alpha", *pair) for pair in zip(["C3", "C4"], values, strict=True)
        ]
        axes = erd_maps.Grid(
            ["C3", "C4"], np.array([8.0, 9]), np.arange(2.0), np.eye(2)[[1, 1]], side
        )
        arrays[name] = axes.arrays({"imagery": np.tile(values[:, None, None], (2, 2))})
    table = pd.DataFrame(rows, columns=["recording", "condition", "band", "channel", "value"])
    table = table.assign(low_hz=8.0, high_hz=9.0, site=table["channel"], laterality="")
    origins = {name: Origin(person) for name, (person, *_) in people.items()}
    erd_group.show_group(Sheet(), Batch({"results.csv": table}, origins, arrays))
    assert drawn["grand-erd-maps_imagery"]["percent"].tolist() == pytest.approx([-50, 0])
    assert drawn["grand-erd_imagery"]["0_s"].tolist() == pytest.approx([-50, -50, 0, 0])


def test_guided_rest_pools_its_thoughts_by_their_epochs(drawn):
    thoughts = {"wander": (9, 1), "family": (1, 3), "animals": (5, 1)}
    rows = [
        (f"P{person}", f"eyes-{eyes}-{thought}", "Oz", "rp_alpha", person + value * gain, epochs)
        for person in range(3)
        for eyes, gain in (("closed", 2), ("open", 1))
        for thought, (value, epochs) in thoughts.items()
    ]
    table = pd.DataFrame(
        rows, columns=["recording", "condition", "channel", "measure", "value", "epochs"]
    )
    tables = {"results.csv": table, "spectra.csv": table.assign(hz=10.0)}
    batch = Batch(tables, dict.fromkeys(table["recording"], Origin()), {})
    tests = rest.conditions(Sheet(), batch, batch)[1].tests.set_index(["first", "second"])
    assert tests.loc[("eyes-closed-guided", "eyes-open-guided"), "difference"] == pytest.approx(-2)
    assert drawn["rest-violins_1"]["condition"].nunique() == 8 and "cleaning-violins_1" in drawn


def test_correlations_are_scipys_and_importance_finds_its_sites(drawn):
    from scipy.stats import spearmanr

    values = pd.DataFrame(white(3, 40, 1).T, columns=list("abc"))
    values.loc[0, "b"] = np.nan
    variables.correlation_matrix(Sheet(), values)
    pair = drawn["correlation-matrix"].iloc[0]
    assert (pair["rho"], pair["p"]) == pytest.approx(spearmanr(values["a"][1:], values["b"][1:]))
    variables.scalp_importance(
        Sheet(), "y", {"d_erd_beta_T_un": 0.5, "d_coh_alpha_FC_aff": 0.2, "age": 0.3}
    )
    found = drawn["importance-scalp_y"][["source", "target", "percent"]].to_numpy().tolist()
    assert found == [["F3", "C3", 20], ["T8", "", 50]]


@pytest.mark.parametrize(
    ("cells", "coded"), [("FM", [1, 0]), ("MH", [1, 0]), ("MM", None), ("FMH", None)]
)
def test_an_initial_for_sex_is_read_only_where_it_is_clear(cells, coded):
    table = with_sex_as_number(pd.DataFrame({"Sex": list(cells)}), [])
    assert table["Sex"].tolist() == (coded or list(cells))


def test_a_scalp_map_fills_the_head_and_no_more_even_for_the_lowest_electrodes():
    _, ((panel,),) = grid(1, 1, 2, 2)
    scalp_map(panel, ["F3", "F4", "Cz", "TP9", "Iz"], np.arange(5.0), colour_scale(0, 4))
    painted = panel.images[0].get_clip_path().get_fully_transformed_path().contains_points
    head = panel.lines[0].get_xydata()
    assert painted(panel.transData.transform([*(0.97 * head), *places(["TP9", "Iz"])])).all()
    assert not painted(panel.transData.transform(1.03 * head)).any()


def test_a_scalp_map_shows_nothing_stronger_than_its_electrodes():
    _, ((panel,),) = grid(1, 1, 2, 2)
    labels = ["C3", "Cz", "C4", "F3", "Fz", "F4", "T7", "T8", "P3", "Pz", "P4"]
    # A cubic surface puts a focus of 13 behind P3.
    percent = np.array([-3, -6, 2, 1, -7, -1, 3, -14, 6, -9, 0.0])
    scalp_map(panel, labels, percent, colour_scale(-20, 20))
    painted = panel.images[0].get_array()
    assert -14 <= np.nanmin(painted) < -12 and 5 < np.nanmax(painted) <= 6


def test_a_notebook_pools_runs_and_compares_the_table(tmp_path, drawn):
    paths = [
        save_table(
            tmp_path / f"{who}_{visit}_{run}.csv", lagged + white(2, 6, 64, seed), ["a", "b"]
        )
        for seed, (who, visit, run) in enumerate(np.ndindex(3, 2, 2))
        for lagged in [np.array([wave(6, 64, 10, 5 * visit, phase) for phase in (0, 1)])]
    ]
    flags = {
        "rate_hz": 64,
        "unit": "uV",
        "band": (8, 13),
        "names": "{participant}_{visit}_{run}.csv",
    }
    table = bci_rt.analyze("coherence", paths, pool=True, **flags)
    assert table["recording"].tolist()[:3] == ["0_0", "0_1", "1_0"] and set(table["epochs"]) == {4}
    tests = bci_rt.analyze("compare", table, between="visit", levels=["0", "1"], test="t")
    assert tests["n"].item() == 3 and tests["difference_low"].item() > 0.1
    for kind, wrong, message in (
        ("erp", {}, "no analysis"),
        ("pli", {"windw": 1}, 'no option "windw"'),
        ("pli", {"epoch": -1}, "`epoch`: -1.\nIt should be greater than or equal to 0.1"),
    ):
        with pytest.raises(bci_rt.InputError, match=message):
            bci_rt.analyze(kind, paths, **wrong)


def test_a_second_run_repeats_only_what_changed_or_was_damaged(cli, tmp_path, drawn):
    paths = [save_table(tmp_path / f"{n}.csv", white(2, 9, 64, n), ["a", "b"]) for n in range(2)]

    def run(*flags):
        said = cli(
            "analyze",
            "pli",
            *paths,
            "--rate",
            64,
            "--band",
            "theta",
            "--jobs",
            1,
            "--out",
            tmp_path / "o",
            *flags,
        )
        return said.stderr, [
            (tmp_path / "o" / name).read_bytes() for name in ("results.csv", "report.html")
        ]

    first, second = run(), run()
    assert "reused: 2 of 2" in second[0] and second[1] == first[1]
    next((tmp_path / "o" / "cache").iterdir()).write_bytes(b"PK")
    assert "reused: 1 of 2" in run()[0]
    save_table(paths[0], white(2, 9, 64, 9), ["a", "b"])
    assert "reused: 1 of 2" in run()[0]
    assert "reused" not in run("--band", "alpha")[0]
