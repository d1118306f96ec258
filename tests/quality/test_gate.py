"""The order in which the gate weighs what the checks have found."""

from types import SimpleNamespace

import pytest

from bci_rt.quality.gate import Gate
from bci_rt.quality.residuals import Noise
from bci_rt.quality.verdict import GAP, TRUSTED, WARMING, Verdict, artifact

BLINK, CLENCH = artifact("blink", "Fz"), artifact("muscle", "T7")
PLUGIN = Verdict("plugin", "plugin", ("entropy",))


def gate_with(faults=None, doubts=None, noise=None, lingers=0, tense=()):
    monitor = SimpleNamespace(
        faults=faults or {}, doubts=doubts or {}, odd_one_out=lambda: "", tense=tense
    )
    gate = Gate([monitor], [SimpleNamespace(verdict=None, noise=noise)], 0.25, 100, lingers)
    gate.update(TRUSTED)
    return gate


def decided(gate, *findings):
    verdict = gate.decide(500, *findings)
    assert gate.decide(500, *findings) == verdict
    gate.update(verdict)
    return verdict


def test_nothing_is_trusted_until_a_window_is_full_or_while_it_holds_a_gap():
    gate = gate_with()
    assert [gate.decide(n, TRUSTED) for n in (99, 100)] == [WARMING, TRUSTED]
    gate.spoil(GAP, 200)
    assert [gate.decide(n, TRUSTED) for n in (200, 299, 300)] == [GAP, GAP, TRUSTED]


def test_each_finding_gives_way_to_a_graver_one():
    assert gate_with().decide(500, TRUSTED, TRUSTED, PLUGIN) == PLUGIN
    gate = gate_with(doubts={"C3": "faint"})
    assert gate.decide(500, TRUSTED, TRUSTED, PLUGIN) == artifact("faint", "C3")
    assert gate.decide(500, TRUSTED, CLENCH) == CLENCH
    assert gate.decide(500, BLINK, CLENCH) == BLINK
    gate.spoil(swing := artifact("amplitude", "Fz"), 500)
    assert gate.decide(500, BLINK) == swing
    gate = gate_with(faults={"C3": "hum", "C4": "flat", "Cz": "flat"})
    gate.spoil(swing, 500)
    assert gate.decide(500, BLINK) == ("electrode", "flat", ("C4", "Cz", "C3"))
    assert "Flat: C4, Cz" in gate.warning
    gate.spoil(GAP, 500)
    assert gate.decide(500, None) == GAP
    gate.doubt = Verdict("late")
    assert gate.decide(500, None).status == "late"


@pytest.mark.parametrize(("gross", "ticks"), [(False, 7), (True, 2)])
def test_an_electrode_that_keeps_the_gate_shut_is_faulty(gross, ticks):
    gate = gate_with(noise=Noise("FCz", gross))
    verdicts = [decided(gate, TRUSTED) for _ in range(ticks + 1)]
    assert verdicts == [artifact("noisy", "FCz")] * ticks + [("electrode", "noisy", ("FCz",))]


def test_muscle_is_never_blamed_on_an_electrode():
    gate = gate_with(noise=Noise("F3", gross=True), tense={"F3"})
    assert {decided(gate, TRUSTED) for _ in range(12)} == {artifact("muscle", "F3")}
    assert decided(gate_with(faults={"T7": "muscle"}), TRUSTED) == CLENCH
    gate = gate_with(faults={"T7": "muscle", "T8": "muscle", "C3": "flat"})
    assert decided(gate, TRUSTED) == ("electrode", "flat", ("C3",))


def test_a_refusal_lasts_as_long_as_the_longest_window():
    gate = gate_with(lingers=2)
    assert [decided(gate, v) for v in (BLINK, *[TRUSTED] * 3)] == [BLINK] * 3 + [TRUSTED]


@pytest.mark.parametrize("verdict", [TRUSTED, GAP, BLINK, PLUGIN, artifact("amplitude")])
def test_a_verdict_comes_back_from_its_stored_columns(verdict):
    assert Verdict.from_columns(verdict.status, verdict.reason) == verdict
