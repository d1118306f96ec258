import json

import bci_rt
from bci_rt.results.person_progress import ERD, measure_erd, person_progress
from bci_rt.studies.people import open_person
from tools.rigs.simulated_studies import simulated_study


def test_erd_is_kept_only_for_the_program_that_worked_it_out(tmp_path):
    study = simulated_study(tmp_path, "orthosis", people=1, sessions=0, trials=3, skill=1)
    person = open_person(study.folder, "P01")
    measure_erd(person, lambda done, total: None)
    first = person_progress(person)
    assert not first.lacks_erd and set(ERD) <= set(first.sessions[0][1].measures)

    # As 0.2.0 stamped it, before the analyses subtracted blinks.
    folder = person.sessions[0].path
    stamp = f"{bci_rt.__version__} {(folder / 'session.json').stat().st_mtime_ns}"
    earlier = {"made_from": stamp, "values": dict.fromkeys(ERD, 9.0)}
    (folder / "erd.json").write_text(json.dumps(earlier), encoding="utf-8")
    outdated = person_progress(person)
    assert outdated.lacks_erd and not set(ERD) & set(outdated.sessions[0][1].measures)
    measure_erd(person, lambda done, total: None)
    assert person_progress(person).sessions[0][1].measures == first.sessions[0][1].measures
