"""Short sessions with the simulated participant."""

import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bci_rt.core.errors import Fault
from bci_rt.core.messages import _
from bci_rt.protocol.load import load_protocol, with_settings
from bci_rt.protocol.schema import Protocol
from bci_rt.runtime.request import SessionRequest

#: An able participant who seldom blinks, so that a minute is enough to see the device move.
_TRIAL_PERSON = {"skill": 1.0, "blinks_per_minute": 2.0, "clenches_per_minute": 0.0}
_SHORTER: dict[str, dict[str, float]] = {
    "blocks": {"count": 2, "seconds": 15, "break_seconds": 3, "demonstration_seconds": 6},
    "trials": {"runs": 1, "count": 3},
    "n_back": {"blocks": 1, "stimuli": 12, "targets": 4},
    "span": {"longest": 4, "tries": 1},
    "rest": {"noise_seconds": 5, "wander_seconds": 5, "guided_seconds": 2, "cue_seconds": 2},
    "pictures": {"limit": 4, "seconds": 5},
}
_LONGEST_REST_CUE_S = 10
_LONGEST_IMAGERY_S = 25


@contextmanager
def demo_request(
    name: str, settings: Mapping[str, Any], out: Path | None, say: Callable[[str], None]
) -> Iterator[SessionRequest]:
    """A demo's request, with a freshly trained model and a virtual device if it needs them."""
    from bci_rt.storage.recorder import check_unused

    full = load_protocol(name)
    protocol = with_settings(full, _shortened(full) | dict(settings))
    out = out or Path(tempfile.mkdtemp(prefix="bci-rt-demo-"))
    check_unused(out)
    person = _TRIAL_PERSON if protocol.trials else {}
    if not protocol.control:
        yield SessionRequest(protocol=protocol, out=out, simulator=person)
        return
    walks = protocol.control.rule == "walk"
    with tempfile.TemporaryDirectory(prefix="bci-rt-model-") as scratch:
        model = _trained_model(protocol, walks, Path(scratch), say)
        if protocol.classes:
            yield SessionRequest(protocol=protocol, out=out, simulator=person, model=model)
            return
        driver = "exoskeleton" if walks else "orthosis"
        yield SessionRequest(
            protocol=protocol,
            out=out,
            simulator=person,
            model=model,
            driver=driver,
            port="virtual",
            arm=True,
        )


def _shortened(protocol: Protocol) -> dict[str, Any]:
    settings: dict[str, Any] = {
        "baseline.seconds": min(protocol.baseline.seconds, 15 if protocol.attention else 10),
        "closing.seconds": min(protocol.closing.seconds, 2),
    }
    if protocol.cues_a_hand:
        settings["trials.side"] = protocol.limb or "right"
    for table, values in _SHORTER.items():
        if getattr(protocol, table):
            settings |= {f"{table}.{key}": value for key, value in values.items()}
    if protocol.classes:
        settings["trials.count"] = 4
    if protocol.trials and protocol.trials.briefing:
        settings |= {"trials.briefing": [], "trials.practice": 0, "baseline.seconds": 15}
    for i, cue in enumerate(protocol.trials.cues if protocol.trials else ()):
        longest = _LONGEST_REST_CUE_S if cue.phase in ("rest", "count") else _LONGEST_IMAGERY_S
        if isinstance(cue.seconds, float) and cue.seconds > longest:
            settings |= {f"trials.cues.{i}.seconds": longest, "trials.count": 1}
    return settings


def _trained_model(
    protocol: Protocol, walks: bool, scratch: Path, say: Callable[[str], None]
) -> Path:
    from bci_rt.decoding.model import save_model
    from bci_rt.runtime.session import run_session
    from bci_rt.storage.session import open_session
    from bci_rt.training.train import train

    say(_("Calibrating with the simulated participant, faster than real time..."))
    family = "cursor" if protocol.classes else "hand" if protocol.knows_catch else "orthosis"
    calibration = SessionRequest(
        protocol=load_protocol(
            "gait-calibration" if walks else f"{family}-calibration",
            {
                "trials.runs": 4 if walks else 1 if protocol.classes else 2,
                "trials.break_seconds": 0,
                "trials.side": None if walks else protocol.limb,
                "trials.classes": list(protocol.classes),
            },
        ),
        out=scratch / "calibration",
        simulator={**_TRIAL_PERSON, "seed": 1},
        realtime=False,
    )
    if (ended := run_session(calibration)).exit_status:
        raise Fault(ended.message)
    say(_("Training the decoder..."))
    save_model(train(protocol, [open_session(calibration.out).recording()]), scratch / "model.npz")
    return scratch / "model.npz"
