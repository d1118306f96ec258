import json

import numpy as np
import pandas as pd
import pytest

from tests.support import mep
from tools.rigs.outcomes import sample, write

SIX = {"F_aff": 6.39, "C_aff": -3.91, "P_aff": 2.94, "Fz": -3.82, "Pz": -4.43, "C_un": 0.78}
SLOPES = {f"slope_beta_{site}": value for site, value in SIX.items()}


@pytest.fixture
def outcomes(cli):
    def run(*arguments):
        done = cli("outcomes", *arguments, "--json")
        assert done.returncode == 0, done.stderr
        result = json.loads(done.stdout)
        assert all(warning in done.stderr for warning in result["warnings"])
        return result

    return run


@pytest.fixture
def cohort(data):
    return data / "stroke-cohort" / "cohort.csv"


@pytest.mark.parametrize(
    ("target", "intercept", "coefficients", "adjusted_r2"),
    [
        ("fma_gain", 4.34, {"d_pinch": 13.22}, None),
        ("arat_gain", 3.75, {"d_erd_alpha_Cz": -25.54}, 0.637),
        ("arat_gain_bci", 0.60, {"slope_accuracy": 4.84}, None),
        ("fma_gain_bci", 2.47, SLOPES, 0.986),
    ],
)
def test_published_regressions(outcomes, cohort, target, intercept, coefficients, adjusted_r2):
    result = outcomes("regress", cohort, "--target", target, "--predictors", ",".join(coefficients))
    assert result["intercept"] == pytest.approx(intercept, abs=0.005)
    assert result["coefficients"] == pytest.approx(coefficients, abs=0.005)
    assert adjusted_r2 in (None, round(result["adjusted_r2"], 3))


@pytest.mark.parametrize(("scale", "p"), [("fma", 0.0086), ("arat", 0.0015), ("icf", 0.116)])
def test_published_friedman_tests(outcomes, cohort, scale, p):
    result = outcomes("compare", cohort, "--columns", f"{scale}_pre,{scale}_mid,{scale}_post")
    assert result["friedman_p"] == pytest.approx(p, rel=0.005)
    assert [pair["significant"] for pair in result["pairs"]] == [False, p < 0.05, False]


def test_stepwise_arrives_at_the_published_model_and_doubts_it(outcomes, cohort):
    flags = ("--predictors", "slope_beta_*", "--allow-correlated", "--permutations", 39)
    result = outcomes("stepwise", cohort, "--target", "fma_gain_bci", *flags)
    assert result["coefficients"] == pytest.approx(SLOPES, abs=0.005)
    assert result["cv_r2"] < 0 and result["permutation_p"] > 0.05 and not result["cut_short"]


def test_stepwise_prints_its_table_progress_and_report_with_names_as_text(cli, tmp_path):
    table = write(sample(10, 12), tmp_path / "t.csv")
    text = table.read_text(encoding="utf-8").replace(",y", ",<b>$^$").replace("x", "=x$^$")
    table.write_text(text, encoding="utf-8")
    flags = ("--predictors", "*", "--permutations", 19, "--out", tmp_path / "out")
    done = cli("outcomes", "stepwise", table, "--target", "<b>$^$", *flags)
    assert "Cross-validated R²" in done.stdout and "100%" in done.stderr
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;" in page and "<b>$" not in page and "no better than the mean" in page
    assert pd.read_csv(tmp_path / "out" / "results.csv")["term"][1].startswith("'=x")


def test_a_saved_forecast_serves_new_patients(outcomes, tmp_path):
    table = write(sample(30, 2, effects=(3,), noise=0.3), tmp_path / "t.csv")
    flags = ("--trees", 30, "--permutations", 19, "--out", tmp_path / "out")
    fitted = outcomes("forecast", table, "--target", "y", "--predictors", "x*", *flags)
    assert fitted["cv_mae"] < fitted["baseline_mae"] and next(iter(fitted["importance"])) == "x0"
    (tmp_path / "new.csv").write_text("id;x1;x0\nA;0;0,5\nB;0;9\nC;0;NA\n", encoding="utf-8")
    result = outcomes("predict", tmp_path / "out", tmp_path / "new.csv")
    first = result["patients"][0]
    assert first["low"] < 1.5 < first["high"] < first["low"] + 4
    assert "C (no x0)" in result["warnings"][0] and "B lies outside" in result["warnings"][1]


def test_a_report_never_replaces_the_table_that_it_is_about(cli, tmp_path):
    table = write(sample(10, 2), tmp_path / "results.csv")
    done = cli("outcomes", "compare", table, "--columns", "x*", "--out", tmp_path)
    assert (done.returncode, done.stdout) == (2, "") and table.exists()


def test_analyze_mep_keeps_the_good_input_and_names_the_bad_one(cli, tmp_path):
    np.save(tmp_path / "a.npy", mep.sweeps([0, 400, 600], mep.time_ms()))
    flags = ("--rate", 1500, "--stimulus", 0.05, "--out", tmp_path / "out", "--json")
    done = cli("analyze", "mep", tmp_path / "a.npy", tmp_path / "b.npy", *flags)
    assert done.returncode == 2 and "b.npy" in done.stderr
    assert json.loads(done.stdout)["recordings"][0]["amplitude_uv"] == pytest.approx(500, rel=0.03)
    table = pd.read_csv(tmp_path / "out" / "results.csv")
    assert " ".join(table.columns[:8]) == (
        "recording sweep present kept amplitude_uv latency_ms area window_amplitude_uv"
    )
    assert table.iloc[0, :8].tolist() == ["a.npy", 0, False, False, 0, 50, 0, 0]
    assert "<img" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
