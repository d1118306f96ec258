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
        times.append((time.perf_counter() - began[0], time.process_time() - began[1]))
    (median, _), (slow, slow_processor) = 1000 * np.percentile(times, [50, 99], axis=0)
    return (
        f"tick: median {median:.2f} ms, 99th percentile {slow:.2f} ms "
        f"(processor {slow_processor:.2f} ms)"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        orthosis = calibration("orthosis", Path(scratch, "orthosis"), {})
        for decoder in get_args(DecoderName):
            measure("orthosis", orthosis, decoder, {})
        # One more than the protocol's 27 electrodes makes 32 with the four around the eyes.
        cap: dict[str, object] = {"channels": [*load_protocol("gait").channels, "POz"]}
        measure("gait", calibration("gait", Path(scratch, "gait"), cap), "ensemble", cap)


if __name__ == "__main__":
    main()
