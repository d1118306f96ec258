from bci_rt.studies.audit import audit_trail
from tools.rigs.studies import theta_study


def test_a_strategy_stays_out_of_the_trail_even_if_it_reads_like_the_apps_own_reason(tmp_path):
    study = theta_study(tmp_path)
    study.enrol("P01")
    study.record_guess("P01", "participant", "real", "rehearsal")
    trail = audit_trail(study.records)
    assert [line.reason for line in trail if line.entry.action == "guess"] == [""]
