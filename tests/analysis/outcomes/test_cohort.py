import pytest

from bci_rt.analysis.outcomes.cohort import draw_sample, read_cohort
from bci_rt.core.errors import InputError

TABLE = """Estudio de órtesis;;;;;;
Paciente;d_gain;d_a;Peso, kg;d_mep_amplitude_aff;d_mep_latency_aff;pre_mep_latency_aff
Núñez;1,5;1;70;;;
B;2;NA;71;120;;22
C;4;3;75;80;-2;25
D;3;5;60;;;
E;7;4;66;10;1;24
Media;3,5;3,25;68,4;70;-0,5;23,7
"""


@pytest.fixture
def draw(tmp_path):
    def draw(predictors, text=TABLE, absent=True, leave_out="patients", target="d_gain"):
        (tmp_path / "t.csv").write_bytes(text.encode("cp1252"))
        cohort = read_cohort(tmp_path / "t.csv", absent)
        return draw_sample(cohort, target, predictors, 3, leave_out)

    return draw


def test_a_pattern_never_takes_the_target_and_names_may_hold_commas(draw):
    assert draw("D_[ag]*,Peso, kg,d_a").predictors == ("d_a", "Peso, kg")
    assert "d_gain" not in draw("*").predictors


def test_every_row_that_is_left_out_is_named(draw):
    made = draw("d_a")
    assert made.patients == ("Núñez", "C", "D", "E") and list(made.y) == [1.5, 4, 3, 7]
    assert "Media" in made.warnings[0] and "B (no d_a)" in made.warnings[1]


def test_predictors_can_be_left_out_in_place_of_patients(draw):
    made = draw("d_a,Peso*", leave_out="predictors")
    assert len(made.y) == 5 and made.predictors == ("Peso, kg",) and "d_a" in made.warnings[1]


@pytest.mark.parametrize("spelling", ["d_mep_", "D Mep "])
def test_the_absent_mep_rule_is_open_and_spares_values_that_are_only_missing(draw, spelling):
    made = draw("*mep*", TABLE.replace("d_mep_", spelling))
    assert made.x.tolist() == [[0, 0, 50], [80, -2, 25], [0, 0, 50], [10, 1, 24]]
    assert "Absent-MEP rule: the empty cells of Núñez, D" in made.warnings[1]
    assert f"B (no {spelling}latency_aff)" in made.warnings[-1]


def test_empty_meps_stay_missing_when_the_user_or_the_table_says_so(draw):
    assert draw("d_mep_amplitude_aff", absent=False).patients == ("B", "C", "E")
    explicit = TABLE.replace("d_a;", "mep_response_aff_pre;")
    assert draw("d_mep_amplitude_aff", explicit).patients == ("B", "C", "E")


def test_impossible_scores_and_shared_measurements_are_flagged(draw):
    text = "fma_gain,fma_post\n1,20\n2,999\n4,30\n"
    warnings = draw("*", text, target="fma_gain").warnings
    assert "999 for row 2" in warnings[0] and "shares measurements" in warnings[1]


@pytest.mark.parametrize(
    ("predictors", "text", "cause"),
    [
        ("d_aa", TABLE, "Did you mean d_a"),
        ("erd_*", TABLE, "matches no usable column"),
        ("d_gain", TABLE, "both the target"),
        ("d_*", TABLE.replace("NA", "<5"), '"<5" for B in column "d_a"'),
        ("a", "d_gain,a\n1,2\n2,2\n3,2\n", "same for every patient"),
        ("a", "d_gain,a\n1,2\n2,\n3,4\n", "needs 3 patients"),
        ("a", "d_gain,a\n", "needs 3 patients"),
    ],
)
def test_bad_choices_name_their_cause(draw, predictors, text, cause):
    with pytest.raises(InputError, match=cause):
        draw(predictors, text)
