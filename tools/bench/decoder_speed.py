"""How long training and a decoder's tick take, on simulated calibrations of the studies' size.

    python -m tools.bench.decoder_speed

Processor time is given beside the time on the clock, which other work on the machine inflates.
"""

import tempfile
import time
from pathlib import Path
from typing import get_args

import numpy as np
from threadpoolctl import threadpool_limits

from bci_rt.core.recording import Recording
from bci_rt.decoding.model import Model
from bci_rt.protocol.decoder import DecoderName
from bci_rt.protocol.load import load_protocol
from bci_rt.runtime.request import SessionRequest
from bci_rt.runtime.session import run_session
from bci_rt.storage.session import open_session
from bci_rt.training.channels import tick_blocks
from bci_rt.training.train import train


def calibration(name: str, folder: Path, settings: dict[str, object]) -> Recording:
    protocol = load_protocol(f"{name}-calibration", settings)
    run_session(SessionRequest(protocol=protocol, out=folder, simulator={}, realtime=False, seed=1))
    return open_session(folder).recording()


def measure(name: str, recording: Recording, decoder: str, settings: dict[str, object]) -> None:
    clock, processor = time.perf_counter(), time.process_time()
    model = train(load_protocol(name, settings), [recording], decoder=decoder)
    clock, processor = time.perf_counter() - clock, time.process_time() - processor
    print(
        f"{name}, {decoder}: {len(model.channels)} channels at {model.rate_hz:g} Hz, "
        f"{model.validation.trials['imagery']} trials, AUC {model.validation.auc:.2f}\n"
        f"  training {clock:.1f} s (processor {processor:.1f} s)\n  {tick_times(model, recording)}",
        flush=True,
    )


def tick_times(model: Model, recording: Recording) -> str:
    decoder, times = model.start(model.tick_s), []
    for block in tick_blocks(recording, model.channels, model.tick_s):
        began = time.perf_counter(), time.process_time()
        decoder.step(block.samples_uv)
        decoder.follow_level()
        times.append((time.perf_counter() - began[0], time.process_time() - began[1]))
    (median, _), (slow, slow_processor) = 1000 * np.percentile(times, [50, 99], axis=0)
    return (
        f"tick: median {median:.2f} ms, 99th percentile {slow:.2f} ms "
        f"(processor {slow_processor:.2f} ms)"
    )


def learning_times(model: Model, recording: Recording) -> str:
    """The work after each tick, with a trial's windows to learn from in every sixtieth."""
    decoder, times, examples = model.start(model.tick_s), [], []
    decoder.imagery.start_learning(model.settings.recentre, model.tick_s, model.window_s)
    learner = decoder.imagery.learner
    assert learner
    for i, block in enumerate(tick_blocks(recording, model.channels, model.tick_s)):
        decoder.step(block.samples_uv)
        began = time.process_time()
        if i % 5 == 0:
            examples.append((learner.example(), i % 2))
        if i % 60 == 59:
            learner.teach(examples)
            examples = []
        decoder.imagery.adapt(trusted=True)
        times.append(1000 * (time.process_time() - began))
    return (
        f"learning, of processor time: median {np.median(times):.1f} ms, most {max(times):.1f} ms"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        orthosis = calibration("orthosis", Path(scratch, "orthosis"), {})
        for decoder in get_args(DecoderName):
            measure("orthosis", orthosis, decoder, {})
        hand = calibration("hand", Path(scratch, "hand"), {})
        print(f"hand, ensemble: {learning_times(train(load_protocol('hand'), [hand]), hand)}")
        # One more than the protocol's 27 electrodes makes 32 with the four around the eyes.
        cap: dict[str, object] = {"channels": [*load_protocol("gait").channels, "POz"]}
        measure("gait", calibration("gait", Path(scratch, "gait"), cap), "ensemble", cap)


if __name__ == "__main__":
    main()
