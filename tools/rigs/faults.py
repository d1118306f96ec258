"""Real recordings, with the faults of real caps put into them, and the engine run on them."""

import multiprocessing

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, find_peaks, sosfilt, sosfiltfilt

from bci_rt.core.montage import place
from bci_rt.core.recording import Column
from bci_rt.engine.engine import Engine
from bci_rt.engine.messages import Command, Tick
from bci_rt.engine.plan.columns import plan_signal
from bci_rt.engine.setup import Setup
from bci_rt.protocol.load import load_protocol


def coloured(rng, shape, rate, slope=1.0, band=None):
    """Noise of unit size, whose power falls as f ** -slope, or which fills only ``band``."""
    hz = np.fft.rfftfreq(shape[-1], 1 / rate)
    gain = (hz >= band[0]) & (hz <= band[1]) if band else np.maximum(hz, 0.5) ** (-slope / 2)
    noise = np.fft.irfft(np.fft.rfft(rng.normal(size=shape)) * gain, shape[-1])
    return noise / noise.std(axis=-1, keepdims=True)


def spoil(signal, rows, fault, rate, start_s=0.0, stop_s=None, size=None, seed=0):
    """A copy of ``signal`` with one of `FAULTS` on ``rows``."""
    rng, out = np.random.default_rng(seed), signal.copy()
    part = slice(round(start_s * rate), stop_s and round(stop_s * rate))
    x, whole = out[rows, part], signal[:, part]
    t = np.arange(x.shape[1]) / rate
    usual = float(np.median(np.std(sosfilt(_band(1, 30, rate), x - x[:, :1]), axis=1)))
    white = rng.normal(size=x.shape)
    hum = np.sin(2 * np.pi * 50 * t + rng.uniform(0, 1, (len(x), 1)))
    steps = (rng.random(x.shape) < 0.7 / rate) * rng.choice([-1, 1], x.shape)
    out[rows, part] = {
        "off": lambda: (size or 2.5) * white,
        "off, hum": lambda: (size or 300) * hum + 2 * white,
        "off, pink": lambda: (size or usual) * coloured(rng, x.shape, rate),
        "off, loud": lambda: (size or 60) * white,
        "off, shared": lambda: 2 * white + 2 * rng.normal(size=len(t)),
        "off, sine": lambda: 10 * np.sin(2 * np.pi * 10 * t) + 5 * white,
        "off, own": lambda: _like(x, rng, np.ones((len(x), 1)), 0.5),
        "off, own, hum": lambda: _like(x, rng, rng.uniform(0.5, 1.5, (len(x), 1)), 0.3) + 40 * hum,
        "off, mixed": lambda: _like(x, rng, rng.normal(size=(len(x), 3)), 0.3),
        "flat": lambda: 0 * x,
        "railed": lambda: 0 * x + 187_500,
        "bridged": lambda: (
            (x if len(x) > 2 else whole[_nearest(signal, rows)]).mean(0) + 0.3 * white
        ),
        "noise": lambda: x + (size or 20) * white,
        "pink": lambda: x + (size or usual) * coloured(rng, x.shape, rate),
        "hum": lambda: x + (size or 300) * hum,
        "drift": lambda: x + (size or 200) * coloured(rng, x.shape, rate, band=(0.05, 0.6)),
        "pops": lambda: x + (size or 150) * sosfilt([1, 0, 0, 1, -np.exp(-4 / rate), 0], steps),
        "gain": lambda: x * (size or 0.3),
        "rhythm": lambda: x + (size or 30) * np.sin(2 * np.pi * 6 * t),
        "frozen": lambda: x[:, np.arange(len(t)) % round((size or 1) * rate)],
    }[fault]()
    return out


def _like(signal, rng, gains, apart):
    """Noise with each channel's spectrum: sources mixed by ``gains``, and ``apart`` of its own."""
    n = signal.shape[1]
    power = np.abs(np.fft.rfft(signal - signal.mean(axis=1, keepdims=True))) ** 2
    noise = gains @ rng.normal(size=(gains.shape[1], n)) + apart * rng.normal(size=signal.shape)
    noise /= np.sqrt(n * noise.var(axis=1).mean())
    return np.fft.irfft(np.fft.rfft(noise) * np.sqrt(uniform_filter1d(power, 21).clip(0)), n)


def artifact(kind, labels, rate, n_samples, band=None, size=None, seed=0):
    """What one of the body's artifacts adds to a cap, (n_channels, n_samples) in µV.

    The eyes' patterns are not those that the product guesses. ``band`` moves a flutter or tremor.
    """
    rng, t = np.random.default_rng(seed), np.arange(n_samples) / rate
    at = np.array([place(label) for label in labels])
    to_fp1, to_fp2, to_fpz = (np.linalg.norm(at - place(c), axis=1) for c in ("Fp1", "Fp2", "Fpz"))
    lids, wide = np.exp(-np.minimum(to_fp1, to_fp2) / 0.07), np.exp(-0.5 * (to_fpz / 0.07) ** 2)

    def wave(usual_band, shape=()):
        return coloured(rng, (*shape, n_samples), rate, band=band or usual_band)

    def turning():
        """The eyes lead, the cables pull on every electrode, and the neck works."""
        swing = np.sin(2 * np.pi * 0.5 * t) ** 3
        pulls = rng.normal(size=(len(at), 3)) @ coloured(rng, (3, n_samples), rate, 2, (0.5, 5))
        neck = np.exp(-(at[:, 1:2] + 0.1) / 0.05) * coloured(
            rng, (len(at), len(t)), rate, 0, (20, 60)
        )
        gaze = np.outer(at[:, 0] / 0.07 * wide, swing)
        return (size or 8) * (15 * gaze + np.abs(np.gradient(swing, t)) / 2 * (pulls + neck))

    return {
        "flutter": lambda: (size or 30) * np.outer(wide, wave((4, 7))),
        "flutter, bursts": lambda: (size or 30) * np.outer(lids, wave((4, 7)) * (t % 3 < 1)),
        "tremor": lambda: (size or 4) * np.outer(rng.normal(size=len(at)), wave((3, 6))),
        "tremor, apart": lambda: (size or 4) * wave((3, 6), (len(at),)),
        "blinks": lambda: (size or 200) * np.outer(lids, np.exp(-(((t % 2.3 - 1) / 0.08) ** 2))),
        "turning": turning,
    }[kind]()


def _band(low, high, rate):
    return butter(2, (low, high), "band", fs=rate, output="sos")


def _nearest(signal, rows):
    alike = np.corrcoef(np.diff(signal))[rows[0]]
    alike[rows] = -1
    return [int(alike.argmax())]


def blink_ticks(witness_uv, rate, times):
    """Which ticks end 0.2 to 0.8 s after a blink at Fp, and which have none near them."""
    peaks = find_peaks(sosfiltfilt(_band(1, 10, rate), witness_uv), 80, distance=0.2 * rate)[0]
    since = np.asarray(times)[:, None] - peaks / rate
    return ((since >= 0.2) & (since <= 0.8)).any(1), ~((since >= -0.3) & (since <= 1.3)).any(1)


def run(name, settings, labels, rate, signal, model=None, events=(), reference=""):
    """The engine after ``signal``, its ticks and its other outputs. ``events`` are the cues."""
    protocol = load_protocol(name, settings)
    columns = tuple(Column(label, "eeg") for label in labels)
    plan = plan_signal(protocol, columns, rate, model, "the test", reference)
    cues = {e: kind for kind, names in model.events.items() for e in names} if events else {}
    setup = Setup(
        protocol=protocol,
        seed=1,
        rate_hz=rate,
        columns=columns,
        plan=plan,
        marker_cues=cues,
        reference=reference,
    )
    engine, outputs, at = Engine(setup, model), [], 0
    for event in events:
        stop = min(max(round(event.onset_s * rate), at), signal.shape[1])
        outputs += engine.feed(signal[:, at:stop])
        marker = {"name": event.name, "at": event.onset_s, "duration": event.duration_s}
        outputs += engine.command(Command("marker", marker))
        at = stop
    outputs += engine.feed(signal[:, at:])
    ticks = [output for output in outputs if isinstance(output, Tick)]
    return engine, ticks, [output for output in outputs if not isinstance(output, Tick)]


def ticks_if(engine, signal):
    """The ticks that ``signal`` would give next. A fork takes it, so ``engine`` is as it was."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    child = context.Process(
        target=lambda: theirs.send([o for o in engine.feed(signal) if isinstance(o, Tick)])
    )
    child.start()
    theirs.close()
    ticks = ours.recv()
    child.join()
    return ticks
