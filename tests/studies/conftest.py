import shutil

import pytest

from bci_rt.studies import clinical
from bci_rt.studies.study import open_study
from tools.rigs.studies import run_next, theta_study


@pytest.fixture(scope="session")
def _trial(tmp_path_factory):
    root = tmp_path_factory.mktemp("trial")
    study = theta_study(root / "now", arms=("real", "placebo"))
    shutil.copytree(study.folder, root / "empty")
    for code in ("ZQ1", "ZQ2"):
        run_next(study, study.enrol(code).code)
        clinical.enter(study.folder, code, "pre", {"fma": 20})
    return root


@pytest.fixture
def trial(_trial, tmp_path):
    """A blinded study of ZQ1 and ZQ2, who have a session and a score each."""
    return open_study(shutil.copytree(_trial / "now", tmp_path / "trial"))


@pytest.fixture
def before_enrolment(_trial):
    """The folder of that study, as a backup made before anyone was enrolled has it."""
    return _trial / "empty"


@pytest.fixture(autouse=True)
def _own_settings(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("BCI_RT_HOME", str(tmp_path_factory.mktemp("settings")))
