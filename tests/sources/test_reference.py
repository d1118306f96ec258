"""A source's reference electrode, as the command line and the API see it."""

import json

import numpy as np
import pandas as pd
import pytest

import bci_rt
from bci_rt.core.errors import InputError
from tools.rigs.sessions import CAP, RATE, noise, write_csv

pytestmark = pytest.mark.usefixtures("undrawn")

OTHERS = [label for label in CAP if label != "Fz"]
SHORT = {"baseline.seconds": 6}


@pytest.fixture
def files(tmp_path):
    """One recording against Fz, with names that say so and with plain names."""
    signal = noise(10, n_channels=len(OTHERS))
    named = write_csv(tmp_path / "named.csv", signal, [f"{label}-Fz" for label in OTHERS])
    return named, write_csv(tmp_path / "plain.csv", signal, OTHERS)


def test_names_and_the_option_give_one_session(files, tmp_path):
    named, plain = files
    options = {"rate_hz": RATE, "settings": SHORT, "seed": 1}
    implied = bci_rt.run("theta", tmp_path / "a", file=named, **options)
    told = bci_rt.run("theta", tmp_path / "b", file=plain, reference_channel="fz", **options)
    again = bci_rt.run("theta", tmp_path / "c", file=tmp_path / "a", **options)
    assert implied.ticks().value.notna().any()
    for session in (told, again):
        assert session.meta.reference == session.recording().reference == "Fz"
        np.testing.assert_allclose(session.ticks().value, implied.ticks().value)


def test_names_and_the_option_give_one_analysis(files, cli, tmp_path):
    named, plain = files
    ran = cli("analyze", "features", named, "--rate", RATE, "--out", tmp_path / "out")
    assert ran.returncode == 0 and "flat" not in ran.stderr, ran.stderr
    implied = pd.read_csv(tmp_path / "out" / "results.csv")
    told = bci_rt.analyze("features", plain, rate_hz=RATE, reference_channel="fz")
    assert "Fz" in set(implied.channel) and list(implied.channel) == list(told.channel)
    np.testing.assert_allclose(implied.value, told.value)
    without = bci_rt.analyze("features", named, rate_hz=RATE, exclude="Fz")
    np.testing.assert_allclose(without.value, bci_rt.analyze("features", plain, rate_hz=RATE).value)


@pytest.mark.parametrize(
    ("name", "says"),
    [("banana", "Name one such as Fz"), ("C3", "Name the electrode that is absent")],
)
def test_a_reference_that_cannot_be_one_is_refused(files, cli, tmp_path, name, says):
    plain, out = files[1], tmp_path / "out"
    flags = ("--rate", RATE, "--reference-channel", name)
    ran = cli("analyze", "features", plain, "--out", out, *flags)
    assert ran.returncode == 2 and name in ran.stderr and says in ran.stderr
    assert not (out / "results.csv").exists()
    with pytest.raises(InputError, match=says):
        bci_rt.analyze("features", plain, rate_hz=RATE, reference_channel=name)
    with pytest.raises(InputError, match=says):
        bci_rt.open_recording(plain, rate_hz=RATE, reference_channel=name)


def test_info_lists_the_reference_as_a_channel(files, cli):
    ran = cli("info", files[0], "--rate", RATE, "--json")
    assert json.loads(ran.stdout)["channels"] == [*OTHERS, "Fz"]


@pytest.mark.parametrize("kind", ["pli", "pdc"])
def test_a_chosen_reference_is_not_left_out_in_silence(files, capsys, kind):
    for channels, warns in (("F3,fz,F4", True), ("F3,F4", False)):
        table = bci_rt.analyze(kind, files[0], rate=RATE, band="alpha", channels=channels)
        assert set(table.source) | set(table.target) == {"F3", "F4"}
        assert ("Left out, as the reference electrode: Fz" in capsys.readouterr().err) == warns
