import os

import pandas as pd

from bci_rt.analysis.eeg.log import Log
from bci_rt.analysis.eeg.signal import Preparation
from bci_rt.analysis.pli import PliSettings
from bci_rt.core.recording import SourceOptions
from bci_rt.jobs import unwatched
from bci_rt.jobs.measure import Work, gather, measure
from bci_rt.reports.analyses.kind import Kind, Part
from tools.rigs.analyses import save_table, white


def _count_samples(recording, origin, settings):
    return Part({"results.csv": pd.DataFrame({"value": [recording.n_samples]})}, Log(), print)


def test_results_in_regions_are_not_reused_once_the_anatomy_has_changed(tmp_path):
    subject = tmp_path / "subject"
    for part in ("surf", "bem"):
        (subject / part).mkdir(parents=True)
    (subject / "surf" / "lh.white").touch()
    save_table(tmp_path / "a.csv", white(2, 2, 64), ["a", "b"])
    settings = PliSettings(preparation=Preparation(regions=True, freesurfer=subject))
    kind = Kind("", settings, lambda batch: [], _count_samples)
    work = Work(tmp_path / "out", SourceOptions(rate_hz=64), jobs=1, draws=False)

    def reused():
        return measure(kind, gather([tmp_path / "a.csv"]), work, unwatched).reused

    assert [reused(), reused()] == [0, 1]
    os.utime(subject / "surf" / "lh.white", (1, 1))
    assert [reused(), reused()] == [0, 1]
    (subject / "bem" / "inner_skull.surf").touch()
    assert reused() == 0
