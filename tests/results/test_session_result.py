"""What is said of a session, from the loop to the app, the terminal and the reports."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.text import Text

from bci_rt.cli.running import _summarise
from bci_rt.core.app_notes import NO_SOUND
from bci_rt.core.messages import reader
from bci_rt.core.recording import Event
from bci_rt.engine.messages import Command
from bci_rt.protocol.load import load_protocol
from bci_rt.reports.page import as_png
from bci_rt.reports.person import progress_figure, write_person_report
from bci_rt.reports.session import summary
from bci_rt.reports.session.picture import session_picture
from bci_rt.reports.session.report import write_session_report
from bci_rt.results.person_progress import person_progress
from bci_rt.results.session_result import read_result
from bci_rt.runtime.feeds import RecordingFeed
from bci_rt.runtime.inbox import Inbox
from bci_rt.runtime.request import SessionRequest
from bci_rt.runtime.session import run_session
from bci_rt.storage import tables
from bci_rt.storage.meta import write_meta
from bci_rt.storage.session import open_session
from bci_rt.studies.people import open_person
from bci_rt.ui.operator.work import summarise
from tools.rigs.sessions import SHORT, simulated_session
from tools.rigs.studies import SMALL_CAP, text_of

QUIET = SMALL_CAP | {"blinks_per_minute": 0, "clenches_per_minute": 0}


def with_losses(folder, gaps, stop_at_s, waited_s):
    """A session of `theta` whose amplifier is silent for ``gaps[t]`` seconds after second t."""
    inbox, pull, clock = Inbox(), RecordingFeed.pull, RecordingFeed.clock
    lost, waited = [], []

    def failing(feed, wanted, timeout_s):
        pulled = pull(feed, 0 if waited else wanted, timeout_s)
        gap_s = gaps.get(pulled.stamps[0]) if len(pulled.stamps) else None
        lost.append(gap_s or 0)
        if not waited and clock(feed) >= stop_at_s - 0.01:
            waited.append(waited_s)
            inbox.submit(Command("stop"))
        return pulled._replace(stamps=pulled.stamps + sum(lost), gap=bool(gap_s))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(RecordingFeed, "pull", failing)
        patch.setattr(RecordingFeed, "clock", lambda feed: clock(feed) + sum(lost + waited))
        protocol = load_protocol("theta", SHORT | {"gate.enabled": False})
        run_session(
            SessionRequest(protocol=protocol, out=folder, simulator=QUIET, realtime=False), inbox
        )
    return open_session(folder)


def recast(session, folder, protocol, events, **meta):
    """A copy of ``session`` as P01's session of another protocol, with these events."""
    shutil.copytree(session.path, folder)
    changed = {"protocol": protocol, "tags": {"participant": "P01"}, "seed": len(events), **meta}
    write_meta(folder, session.meta.model_copy(update=changed))
    (folder / "events.tsv").write_text(tables.events_text(events), encoding="utf-8")
    return open_session(folder)


def decisions(**outcomes):
    """For each kind of period, whether each one was taken for imagery."""
    periods = [(kind, taken) for kind, each in outcomes.items() for taken in each]
    return [
        Event(n, 0, "decision", {"period": kind, "correct": int(taken == (kind == "imagery")),
                                 "trusted": 1, "block": 1, "trial": n})
        for n, (kind, taken) in enumerate(periods, 1)
    ]  # fmt: skip


def hand(side="left"):
    return load_protocol("hand", {"trials.side": side})


def drawn(figure):
    """The texts of a figure, and the heights of its points."""
    points = [y for axes in figure.axes for line in axes.lines for y in line.get_ydata()]
    return [text.get_text() for text in figure.findobj(Text)], points


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return simulated_session(tmp_path_factory.mktemp("whole") / "session", person=QUIET)


def test_time_without_signal_is_counted_unless_it_began_in_a_break(tmp_path):
    # The break is from 10 to 11 s.
    session = with_losses(tmp_path, {6.0: 30, 10.5: 500}, stop_at_s=14, waited_s=45)
    measures, ticks = read_result(session, hidden=False).measures, session.ticks()
    assert measures["lost_s"] == pytest.approx(75, abs=0.02)
    clean_s = ((ticks.status == "ok") & (ticks.phase != "break")).sum() / 4
    judged_s = ((ticks.status != "warming") & (ticks.phase != "break")).sum() / 4 + 75
    assert 100 - measures["untrusted_percent"] == pytest.approx(100 * clean_s / judged_s, abs=0.01)


def test_one_trial_and_two_minutes_without_signal_is_no_success_anywhere(tmp_path, capsys):
    cut = with_losses(tmp_path / "cut", {}, stop_at_s=9, waited_s=120)
    folder = tmp_path / "data" / "sessions" / "one"
    events = decisions(rest=[False], imagery=[True])
    notes = NO_SOUND, "No se pudo mostrar esta imagen: a.png", "thirsty: water."
    events += [Event(5, 0, "note", {"value": note}) for note in notes]
    recast(cut, folder, hand(), events, model={"decoder": "csp", "beats_chance": False})

    _summarise(folder, "en")
    progress = person_progress(open_person(tmp_path / "data", "P01"))
    printed = text_of(write_person_report(progress))
    report, __, by_phase = text_of(write_session_report(folder)).partition("Signal quality")
    assert "For 120.0 s, none did" in by_phase
    for text in (capsys.readouterr().err, report, printed):
        text = text.replace(" | ", ": ")
        assert "Attempts detected: 1 of 1" in text and "False activations: 0 of 1" in text
        assert "Time without signal: 2:00" in text and "Clean signal: 6% (0:08 of 2:08)" in text
        assert "interrupted" in text.lower() and "from chance" in text and "100%" not in text
    assert printed.count("note: thirsty: water\n") == 1 and "audio" not in printed
    assert list(map(str, summarise(folder).tolerance.app_notes)) == [
        NO_SOUND,
        "This picture could not be shown: a.png",
    ]
    with reader("es"):
        assert "audio device" not in text_of(write_session_report(folder))
    texts, points = drawn(progress_figure(progress)[0])
    assert "1/1" in texts and not points and any(text.endswith("*") for text in texts)
    assert summary.warnings(summarise(folder).result) == [
        "The session was interrupted after 1 of its 72 trials.",
        "No signal arrived for 2:00 (min:s).",
        "The model did not beat chance in its calibration.",
    ]


def test_earlier_sessions_are_those_of_the_same_limb_and_chance_is_hollow(whole, tmp_path):
    sessions, start = tmp_path / "sessions", whole.meta.started
    doubtful = decisions(imagery=[True, False] * 6, catch=[True, False] * 3)
    clear = decisions(imagery=[True] * 9 + [False] * 3, catch=[False] * 7)
    walk = [Event(1, 2, "imagery", {"block": 1, "trial": 1})]
    planned = [(hand(), doubtful), (hand("right"), clear[1:]), (load_protocol("gait"), walk)]
    for day, (protocol, events) in enumerate([*planned, (hand(), clear)], 1):
        recast(whole, sessions / str(day), protocol, events, started=start.replace(day=day))

    shown = summarise(sessions / "4")
    assert "better than chance" in summary.meaning(shown.result)
    (earlier,) = shown.earlier()
    assert summary.meaning(earlier).startswith("Chance could give this result")
    assert not summarise(sessions / "1").earlier()
    figure, key = session_picture(shown.result, 8, shown.earlier())
    marks = [line for line in figure.axes[1].lines if line.get_marker() == "o"]
    fills = {line.get_markerfacecolor() == "white": list(line.get_ydata()) for line in marks}
    assert fills == {True: [50], False: [75]} and "hollow" in key
    assert {"6/12", "3/6", "9/12", "0/7"} <= set(drawn(figure)[0])

    progress = person_progress(open_person(tmp_path, "P01"))
    panels = progress_figure(progress)[0].axes
    assert [len(axes.get_xticks()) for axes in panels] == [2, 1, 1]
    assert write_person_report(progress).read_text("utf-8").count("<img") == 1


def test_a_blinded_sessions_picture_and_words_do_not_depend_on_its_values(whole, tmp_path):
    seen = []
    for n, taken in enumerate((True, False)):
        events = decisions(imagery=[taken] * 12, catch=[False] * 6)
        recast(whole, tmp_path / str(n), hand(), events, blinded=True)
        result = summarise(tmp_path / str(n)).result
        picture = as_png(session_picture(result, 8, [])[0], 30)
        seen.append((picture, summary.in_one_line(result), summary.meaning(result)))
    assert seen[0] == seen[1]


def test_a_block_is_drawn_as_its_change_and_the_sentence_knows_the_aim(whole):
    result, ticks = read_result(whole, hidden=False), whole.ticks()
    rest, first = (
        np.median(ticks.value[(ticks.status == "ok") & chosen])
        for chosen in (ticks.phase == "baseline", (ticks.phase == "feedback") & (ticks.block == 1))
    )
    bars = session_picture(result, 8)[0].axes[0].patches
    assert bars[0].get_height() == pytest.approx(100 * (first / rest - 1), abs=0.01)
    risen = replace(result, measures={"feedback_change_percent": 12.0})
    assert "12% above the opening rest, as intended" in summary.meaning(risen)
    down = load_protocol("theta", {"feedback.direction": "down"})
    lowering = replace(risen, meta=whole.meta.model_copy(update={"protocol": down}))
    assert "although the aim is to lower it" in summary.meaning(lowering)
