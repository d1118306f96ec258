from dataclasses import replace

import numpy as np
import pytest

from bci_rt.analysis.eeg.bands import Band
from bci_rt.analysis.outcomes.forecast import ForecastSettings
from bci_rt.analysis.outcomes.stepwise import StepwiseSettings
from bci_rt.analysis.stats.roles import ComparisonSettings
from bci_rt.core.errors import InputError
from bci_rt.jobs import analyse
from bci_rt.jobs.options.eeg import ManyRecordings
from bci_rt.jobs.options.shared import Source
from bci_rt.jobs.registry import JOBS

EEG = [name for name, job in JOBS.items() if job.function_name.startswith("analyse:")]
PLACES = {"inputs": "a.edf", "out": "out"}
SAMPLES = {"switch": True, "span": "0.5,2", "bands": "7-9", "folder": "there"}


def other_value(option):
    """A valid value that is not the default."""
    if option.about.choices:
        return next(code for code in option.about.choices if code != option.default)
    if option.widget.kind == "number":
        return min(7, option.about.limits[1])
    return SAMPLES.get(option.widget.kind, "3")


@pytest.mark.parametrize("name", EEG)
def test_every_option_of_an_analysis_reaches_its_maths(name, monkeypatch):
    """Options reach the settings by name, so a misspelt one would do nothing in silence."""
    monkeypatch.setattr(analyse, "_analyse", lambda kind, options, progress: kind.settings)
    job = JOBS[name]
    usual = job.run(job.model.checked(PLACES))
    assert replace(usual, preparation=None) == type(usual)(preparation=None)
    elsewhere = {*PLACES, *Source.model_fields, *ManyRecordings.model_fields, "days"}
    for option in job.model.offered():
        if option.name not in elsewhere:
            changed = job.model.checked(PLACES | {option.name: other_value(option)})
            assert job.run(changed) != usual, option.name


@pytest.mark.parametrize(
    ("name", "settings", "base"),
    [
        ("analyze compare", ComparisonSettings, {"tables": "a.csv", "out": "out"}),
        ("outcomes stepwise", StepwiseSettings, {"table": "a", "target": "y", "predictors": "x"}),
        ("outcomes forecast", ForecastSettings, {"table": "a", "target": "y", "predictors": "x"}),
    ],
)
def test_settings_have_their_options_and_the_same_defaults(name, settings, base):
    model = JOBS[name].model
    assert set(vars(settings())) <= set(model.model_fields)
    assert model.checked(base).fill(settings) == settings()


def test_typed_text_and_python_values_give_the_same_options():
    model = JOBS["analyze erd"].model
    typed = {
        "event": ["go=T1", "go=T2", "T0"],
        "band": ["8,13"],
        "window": "0.5,3.5",
        "rate": "160",
    }
    python = {
        "events": {"go": ("T1", "T2"), "T0": "T0"},
        "bands": np.array([8, 13]),
        "window": (0.5, 3.5),
        "rate_hz": 160,
    }
    options = model.checked(PLACES | typed | {"exclude": "F3, F4"})
    assert options == model.checked(PLACES | python | {"exclude": ["F3", "F4"]})
    assert (options.bands, options.window_s) == ((Band("8-13", 8, 13),), (0.5, 3.5))
    assert options.events == {"go": ("T1", "T2"), "T0": ("T0",)}


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"reject": 2}, 'no option "reject"'),
        ({"drop": float("nan")}, "`drop`: nan"),
        ({"mains": -1}, "`mains`: -1"),
        ({"affected": "both"}, "'left' or 'right'"),
        ({"window": "4"}, '`window` "4" is not START,END'),
        ({"window": (4, 1)}, "`window` starts at 4 s and ends at 1 s"),
        ({"band": "7,5,12"}, "is not a band"),
        ({"limit": True}, "`limit` is not a switch"),
        ({"ica_remove": True}, "`ica_remove` is not a switch"),
        ({"rate": 160, "rate_hz": 256}, "`rate` is given twice"),
        ({"inputs": 3}, "Give a path or a session"),
        ({"events": "go="}, "is not CLASS=NAME"),
        ({"days": [1], "pool": True}, "cannot be used together"),
        ({"reference": "none", "reference_channel": "Cz"}, "restored by the common average"),
        ({"inputs": []}, "no recording"),
        ({"out": None}, "`out` is missing"),
    ],
)
def test_a_wrong_option_is_named(values, message):
    with pytest.raises(InputError, match=message):
        JOBS["analyze erd"].model.checked(PLACES | values)


def test_both_names_of_an_option_that_repeats_add_up():
    given = {"bands": ["alpha"], "band": (14, 32), "events": {"go": ["T1", "T2"]}, "event": "T0"}
    options = JOBS["analyze erd"].model.checked(PLACES | given)
    assert [band.name for band in options.bands] == ["alpha", "14-32"]
    assert options.events == {"go": ("T1", "T2"), "T0": ("T0",)}


def test_a_band_with_a_dash_takes_decimal_commas():
    options = JOBS["analyze erd"].model.checked(
        PLACES | {"band": ["7,5-12", "a=8–12,5 Hz", "8,13"]}
    )
    assert [(b.low_hz, b.high_hz) for b in options.bands] == [(7.5, 12), (8, 12.5), (8, 13)]
