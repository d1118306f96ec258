"""Two programs working on one study."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from bci_rt.core.errors import InputError
from bci_rt.core.seal import unseal
from bci_rt.storage import file_lock
from bci_rt.studies import study as studies
from bci_rt.studies.session import begin_session, plan_session
from tools.rigs.studies import run_next, theta_study


def test_enrolments_at_once_take_a_place_each(tmp_path, monkeypatch):
    study, places, allocate = studies.create_study(tmp_path / "s", "theta"), [], studies.allocate

    def slowly(plan, seed, place):
        places.append(place)
        threading.Event().wait(0.05)
        return allocate(plan, seed, place)

    monkeypatch.setattr(studies, "allocate", slowly)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda code: studies.open_study(study.folder).enrol(code), "ABCD"))
    seed = unseal(study.log.entries("created")[0].sealed)
    arms = [unseal(entry.sealed) for entry in study.log.entries("enrolled")]
    assert arms == [allocate(study.plan, seed, place)[0] for place in places]
    assert places == [1, 2, 3, 4]


def test_a_person_who_is_being_recorded_gets_no_second_session(tmp_path):
    study = theta_study(tmp_path / "s")
    code = study.enrol("P01").code
    run_next(study, code)
    folder = study.sessions(code)[0].path
    meta = json.loads((folder / "session.json").read_text(encoding="utf-8"))
    (folder / "session.json").write_text(json.dumps(meta | {"ended": None}), encoding="utf-8")
    with (folder / "recording.xdf").open("ab") as recording:
        file_lock.hold(recording)
        with pytest.raises(InputError, match="being recorded now"):
            begin_session(study, plan_session(study, code, rehearse=True))
    begin_session(study, plan_session(study, code, rehearse=True))
    assert len(study.log.entries("started")) == 2
