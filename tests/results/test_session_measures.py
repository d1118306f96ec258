import math

import numpy as np
import pandas as pd
import pytest

from bci_rt.core.recording import Event
from bci_rt.engine.messages import Tick
from bci_rt.protocol.load import load_protocol
from bci_rt.results.session_measures import (
    feedback_measures,
    judged_ticks,
    untrusted_percent,
    walk_measures,
    working_ticks,
)


def ticks_from(*stretches):
    """Each stretch is a length in seconds and the fields of its ticks."""
    rows = [fields for seconds, fields in stretches for _ in range(round(4 * seconds))]
    usual = {**Tick._field_defaults, "status": "ok", "reason": ""}
    ticks = [{**usual, "time": k / 4, **row} for k, row in enumerate(rows, 1)]
    numbers = ("value", "threshold", "block", "trial")
    return pd.DataFrame(ticks).astype(dict.fromkeys(numbers, float))


def test_feedback_measures_use_clean_ticks_only():
    ticks = ticks_from(
        (1, {"phase": "baseline", "status": "warming"}),
        (2, {"phase": "baseline", "value": 10}),
        (3, {"phase": "baseline", "value": 500}),
        (3, {"phase": "feedback", "block": 1, "value": 12, "feedback": 0.4}),
        (4, {"phase": "feedback", "block": 1, "value": 900, "status": "artifact"}),
        (9, {"phase": "break", "block": 1, "value": 900, "status": "artifact"}),
        (1, {"phase": "feedback", "block": 2, "value": 900, "status": "gap"}),
        (1, {"phase": "feedback", "block": 3, "value": 18, "feedback": 0.5}),
        (2, {"phase": "closing", "value": 9}),
    )
    ticks = judged_ticks(ticks, [Event(3, 3, "baseline_artifact")])
    assert feedback_measures(ticks) == pytest.approx(
        {
            "rest_before": 10,
            "during_feedback": 12,
            "rest_after": 9,
            "feedback_change_percent": 20,
            "rest_change_percent": -10,
            "slope_percent_per_block": 30,
            "rewarded_percent": 25,
        }
    )
    assert untrusted_percent(working_ticks(ticks)) == 50


def test_no_clean_signal_gives_no_numbers():
    spoilt = ticks_from((5, {"phase": "feedback", "block": 1, "value": 3, "status": "artifact"}))
    for ticks in (spoilt, spoilt[:0]):
        assert np.isnan(list(feedback_measures(ticks).values())).all()


@pytest.mark.parametrize(("finished", "periods"), [(True, 3), (False, 2)])
def test_walking_is_scored_by_period(finished, periods):
    plan = [("rest", 15), ("imagery", 20), ("count", 15), ("imagery", 4), ("paused", 60)]
    plan += [("imagery", 20), ("imagery", 6)]
    ticks = ticks_from(*[(s, {"phase": p, "trial": None if p == "paused" else 1}) for p, s in plan])
    onsets = np.cumsum([0] + [seconds for _, seconds in plan])
    events = [Event(onset, s, phase) for onset, (phase, s) in zip(onsets, plan, strict=False)]
    events += [Event(40, 0, "false_start")]
    for time, command in {18: "walk", 22: "stop", 30: "walk", 35.25: "stop", 119: "walk"}.items():
        ticks.loc[ticks.time == time, "command"] = command

    measures = walk_measures(load_protocol("gait"), ticks, events, finished=finished)
    assert measures == pytest.approx(
        {
            "walks": 3,
            "walking_s": 4 + 5.25 + 21,
            "imagery_periods": periods,
            "detected_periods": 2,
            "detected_percent": 200 / periods,
            "time_to_start_s": 4,
            "false_starts": 1,
            "false_starts_per_min": 2,
        }
    )


def test_no_walk_has_no_time_to_start():
    ticks = ticks_from((5, {"phase": "imagery", "trial": 1}))
    measures = walk_measures(load_protocol("gait"), ticks, [Event(0, 5, "imagery")], finished=True)
    assert measures["detected_percent"] == 0
    assert math.isnan(measures["time_to_start_s"])
