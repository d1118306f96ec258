from bci_rt.core.identity import Identity
from bci_rt.decoding.model import save_model
from bci_rt.studies.people import open_person
from bci_rt.ui.operator.people.view import next_protocol
from bci_rt.ui.operator.preferences import Preferences
from tests.support.decoding import hand_model


def test_a_rehearsal_under_a_patients_code_does_not_skip_their_calibration(tmp_path, cli):
    assert cli("person", "add", tmp_path, "P01", "--affected-hand", "left").returncode == 0
    assert cli("person", "prescribe", tmp_path, "P01", "hand", "--sessions", 12).returncode == 0
    rehearsed = {"identity": Identity("P01", "left", simulated=True)}
    (tmp_path / "models" / "P01").mkdir(parents=True)
    save_model(hand_model("csp").model_copy(update=rehearsed), tmp_path / "models/P01/hand.npz")
    person, preferences = open_person(tmp_path, "P01"), Preferences(data_folder=tmp_path)
    assert len(person.models) == 1
    assert next_protocol(person, "theta", preferences, simulated=False) == "hand-calibration"
    assert next_protocol(person, "theta", preferences, simulated=True) == "hand"
