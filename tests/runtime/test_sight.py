"""A screen counts as seen only while its window keeps saying so."""

from bci_rt.engine.messages import Command
from bci_rt.runtime.sight import SightWatch


def test_a_report_that_is_absent_or_stuck_hides_the_screen():
    silent, watch = Command("hidden", {"why": "silent"}), SightWatch(silence_s=1.0)
    assert watch.change(0.0) == silent
    watch.report("", 0.5)
    assert watch.change(0.5) is None
    assert watch.change(1.25) == Command("visible")
    assert watch.change(1.5) is None
    assert watch.change(1.75) == silent


def test_a_screen_in_sight_from_the_start_never_pauses_and_one_that_flickers_never_resumes():
    watch, commands = SightWatch(silence_s=1.0), []
    for i, why in enumerate([""] * 20 + ["covered", "", "", ""] * 10):
        watch.report(why, i / 10)
        commands.append(watch.change(i / 10))
    assert commands == [None] * 20 + [Command("hidden", {"why": "covered"})] + [None] * 39
