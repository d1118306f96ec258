import json

import numpy as np

from tools.rigs.recordings import noise, write_csv


def test_info_reports_what_a_run_would_refuse(cli, tmp_path):
    times = np.delete(np.arange(510) / 250, slice(250, 260))
    marker = np.where(np.arange(500) % 200 == 0, "[red]go", "")
    columns = [times, *noise(3, 500) / 1e6, marker]
    path = write_csv(tmp_path / "a.csv", ["time", "ch1", "ch2", "EOG", "marker"], columns)
    done = cli("info", path, "--json")
    info = json.loads(done.stdout)
    assert (done.returncode, info["rate"], info["samples"], info["gaps"]) == (0, 250, 500, [1])
    assert (info["channels"], info["eog"], info["events"]) == (
        ["#1", "#2"],
        ["EOG"],
        {"[red]go": 3},
    )
    assert "--unit" in info["notes"][0]
    assert cli("analyze", "features", path, "--out", tmp_path / "out").returncode == 2

    told = cli("info", path, "--labels", "t3,Cz", "--unit", "V")
    assert ("2: T7, Cz" in told.stdout, "[red]go" in told.stdout, told.stderr) == (True, True, "")
