import pytest
from scipy.stats import norm

from bci_rt.core.recording import Event
from bci_rt.engine.messages import Command
from bci_rt.engine.scores import task_scores
from tools.rigs import sessions
from tools.rigs.sessions import noise

BLOCK = noise(0.25)
FRAME_DELAY_S = 0.02


def make_engine(name, settings=None, *, example=False, **setup):
    table = {"n-back": "n_back", "corsi": "span", "digit-span": "span"}.get(name)
    return sessions.make_engine(
        name, ({f"{table}.example": example} if table else {}) | (settings or {}), **setup
    )


def play(engine, keys_for):
    """Act as the window: report each frame, then press what ``keys_for(screen)`` gives."""
    outputs, serial = [], 0
    while not engine.finished:
        if serial == engine.sequencer.serial:
            outputs += engine.feed(BLOCK)
            continue
        serial, screen, at = engine.sequencer.serial, engine.screen, engine.now + FRAME_DELAY_S
        outputs += engine.command(Command("shown", {"step": serial, "at": at}))
        for key in ["space"] if screen.kind == "instructions" else keys_for(screen):
            outputs += engine.command(Command("key", {"key": key, "at": at + 0.4}))
    return [output for output in outputs if isinstance(output, Event)]


@pytest.mark.parametrize(
    ("name", "settings"),
    [("n-back", {"n_back.blocks": 1, "n_back.stimuli": 15}), ("digit-span", {"span.longest": 3})],
)
def test_an_example_comes_first_and_changes_no_score_or_stimulus(name, settings):
    def session(example):
        digits, screens = [], []

        def keys_for(screen):
            screens.append(screen)
            if screen.kind == "digit-entry":
                answer = digits[:: 1 if screen.args["direction"] == "forward" else -1]
                digits.clear()
                return [*answer, "enter"]
            digits.extend(str(screen.args["digit"]) for _ in [0] if screen.args.get("digit"))
            return ["space"]

        events = play(make_engine(name, settings, example=example, screen=True), keys_for)
        shown = [(e.name, e.fields) for e in events if e.name in ("target", "nontarget", "item")]
        return task_scores(events), shown, sum("practice" in screen.args for screen in screens)

    plain, practised = session(False), session(True)
    assert practised[:2] == plain[:2] and plain[0] and plain[1]
    assert plain[2] == 0 < practised[2]


def test_n_back_scores_scripted_presses():
    seen, targets = [], []

    def keys_for(screen):
        if screen.args.get("position") is None:
            return []
        seen.append(screen.args["position"])
        if len(seen) > 3 and seen[-1] == seen[-4]:
            targets.append(len(seen))
            return ["space", "space"] if len(targets) > 3 else []
        return ["space"] if len(seen) <= 2 else []

    events = play(make_engine("n-back", {"n_back.blocks": 1}, screen=True), keys_for)
    assert task_scores(events) == pytest.approx(
        {
            "hits": 9,
            "misses": 3,
            "false_alarms": 2,
            "correct_rejections": 16,
            "d_prime": norm.ppf(9.5 / 13) - norm.ppf(2.5 / 19),
            "reaction_time_s": 0.4,
        }
    )
    stimuli = [event for event in events if event.name in ("target", "nontarget")]
    assert [event.fields["position"] for event in stimuli] == seen
    assert [e.onset_s for e in stimuli] == pytest.approx(
        [2 + 3 * i + FRAME_DELAY_S for i in range(30)]
    )


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (
            "digit-span",
            {"forward_span": 5, "forward_correct": 6, "backward_span": 3, "backward_correct": 4},
        ),
        ("corsi", {"forward_span": 5, "forward_correct": 8}),
    ],
)
def test_span_stops_when_both_tries_fail(name, expected):
    items = []

    def keys_for(screen):
        if not screen.kind.endswith("entry"):
            items.extend(item for item in screen.args.values() if item is not None)
            return []
        answer = items[:5] if screen.args["direction"] == "forward" else items[::-1][:3]
        items.clear()
        return ["enter", "7", "backspace", *map(str, answer), "enter"]

    events = play(make_engine(name, {}, screen=True), keys_for)
    assert task_scores(events) == expected
    assert max(e.fields["length"] for e in events if e.name == "span_trial") == 6


def test_with_no_screen_a_task_goes_on_by_itself():
    engine = make_engine("digit-span", {})
    events = [output for output in engine.feed(noise(60)) if isinstance(output, Event)]
    assert engine.finished
    assert task_scores(events)["forward_span"] == 0


@pytest.mark.parametrize("name", ["corsi", "digit-span"])
@pytest.mark.parametrize(("failures", "practices"), [(0, 1), (1, 2), (3, 3)])
def test_a_failed_practice_is_offered_again_with_a_new_sequence(name, failures, practices):
    settings = {"span.directions": ["forward"], "span.longest": 3, "span.item_seconds": 0.25}
    settings["span.forward_start"] = 3
    engine, tried = make_engine(name, settings, example=True, screen=True), []

    def keys_for(screen):
        step = engine.sequencer.step
        if step.answer and step.phase == "practice":
            tried.append(step.answer)
        wrong = step.phase == "practice" and len(tried) <= failures
        return [*map(str, step.answer[:: -1 if wrong else 1]), "enter"] if step.answer else []

    assert task_scores(play(engine, keys_for)) == {"forward_span": 3, "forward_correct": 2}
    assert len(tried) == len(set(tried)) == practices
