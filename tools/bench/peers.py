"""Other toolkits doing one job: band-pass, common average, and theta power at Fz every 250 ms.

Run in their own environment by `tools.bench.latency`: ``peers.py NAME EEG_STREAM RESULT_STREAM``.
None of them gates or records.
"""

import sys
import time
from collections.abc import Callable

import numpy as np
import pylsl
from scipy import signal

FZ = 2
Step = Callable[[np.ndarray], float]


def band_pass(rate: int) -> np.ndarray:
    return signal.butter(2, (0.5, 40), "bandpass", fs=rate, output="sos")


def theta(window: np.ndarray, rate: int) -> float:
    return signal.periodogram(window, rate, "hann", detrend=False)[1][4:9].sum()


def relay(n_channels: int, rate: int) -> Step:
    return lambda block: block[-1, 0]


def numpy_sketch(n_channels: int, rate: int) -> Step:
    """Mixes first, filters one signal, and multiplies by the DFT of the five theta bins."""
    weights = np.full(n_channels, -1 / n_channels, np.float32)
    weights[FZ] += 1
    b, a = signal.sos2tf(band_pass(rate))
    state, window = np.zeros(len(a) - 1), np.zeros(rate)
    taper = signal.get_window("hann", rate)
    dft = np.exp(-2j * np.pi * np.outer(np.arange(4, 9), np.arange(rate)) / rate) * taper
    dft = np.vstack([dft.real, dft.imag]) * np.sqrt(2 / (rate * taper @ taper))

    def step(block: np.ndarray) -> float:
        window[: -len(block)] = window[len(block) :]
        window[-len(block) :], state[:] = signal.lfilter(b, a, block @ weights, zi=state)
        terms = dft @ window
        return terms @ terms

    return step


def scipy_script(n_channels: int, rate: int) -> Step:
    sos = band_pass(rate)
    state, window = np.zeros((len(sos), 2, n_channels)), np.zeros(rate)

    def step(block: np.ndarray) -> float:
        filtered, state[:] = signal.sosfilt(sos, block, axis=0, zi=state)
        window[:] = np.append(window[len(block) :], filtered[:, FZ] - filtered.mean(axis=1))
        return theta(window, rate)

    return step


def brainflow(n_channels: int, rate: int) -> Step:
    """Its filters keep no state, so each tick filters the last two seconds of the mixed signal."""
    from brainflow.data_filter import DataFilter, FilterTypes, WindowOperations

    history = np.zeros(2 * rate)

    def step(block: np.ndarray) -> float:
        history[:] = np.append(history[len(block) :], block[:, FZ] - block.mean(axis=1))
        filtered = history.copy()
        DataFilter.perform_bandpass(filtered, rate, 0.5, 40, 2, FilterTypes.BUTTERWORTH.value, 0)
        density, _ = DataFilter.get_psd(filtered[-rate:], rate, WindowOperations.HANNING.value)
        return density[4:9].sum()

    return step


def ezmsg(n_channels: int, rate: int) -> Step:
    """Its transformers called directly, without its runtime, on the spectra of all channels."""
    from ezmsg.sigproc import affinetransform, butterworthfilter, spectrum, window
    from ezmsg.util.messages.axisarray import AxisArray

    stages = [
        butterworthfilter.ButterworthFilterTransformer(
            order=2, cuton=0.5, cutoff=40, coef_type="sos"
        ),
        affinetransform.CommonRereferenceTransformer(mode="mean", axis="ch"),
        window.WindowTransformer(newaxis="win", window_dur=1.0, zero_pad_until="input"),
        spectrum.SpectrumTransformer(
            axis="time",
            window=spectrum.WindowFunction.HANNING,
            transform=spectrum.SpectralTransform.RAW_COMPLEX,
            norm="backward",
        ),
    ]
    scale = 2 / (rate * np.sum(np.hanning(rate) ** 2))

    def step(block: np.ndarray) -> float:
        message = AxisArray(
            block, ["time", "ch"], {"time": AxisArray.TimeAxis(fs=rate)}, stream_dim="time"
        )
        for stage in stages:
            message = stage(message)
        return np.sum(np.abs(message.data[-1, 4:9, FZ]) ** 2) * scale

    return step


def serve_mne_lsl(name: str, outlet: pylsl.StreamOutlet) -> None:
    from mne_lsl.stream import StreamLSL

    stream = StreamLSL(2, name=name).connect(acquisition_delay=0.001, timeout=60)
    stream.set_eeg_reference("average")
    rate = round(stream.info["sfreq"])
    stream.filter(0.5, 40, iir_params={"order": 2, "ftype": "butter", "output": "sos"})

    def publish(data: np.ndarray, stamps: np.ndarray, info: object) -> tuple[np.ndarray, ...]:
        nonlocal seen
        window[:] = np.append(window, data[:, FZ])[-rate:]
        before, seen = seen, seen + len(data)
        if seen // (rate // 4) > before // (rate // 4):
            outlet.push_sample([theta(window, rate)])
        return data, stamps

    seen, window = 0, np.zeros(rate)
    stream.add_callback(publish)
    while stream.connected:
        time.sleep(1)


def main() -> None:
    peer, eeg, result = sys.argv[1:]
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(result, "Result", 1, 0, "float32", result))
    if peer == "mne-lsl":
        serve_mne_lsl(eeg, outlet)
        return
    info = pylsl.resolve_byprop("name", eeg)[0]
    rate, n_channels = round(info.nominal_srate()), info.channel_count()
    makers = {
        "relay": relay,
        "numpy": numpy_sketch,
        "scipy": scipy_script,
        "brainflow": brainflow,
        "ezmsg": ezmsg,
    }
    step = makers[peer](n_channels, rate)
    inlet = pylsl.StreamInlet(info, recover=False)
    block = np.empty((rate // 4, n_channels), np.float32)
    while True:
        inlet.pull_chunk(60.0, len(block), block)
        outlet.push_sample([step(block)])


if __name__ == "__main__":
    main()
