"""Habits of tensing and glancing, put into real EEG during the trials of imagery."""

from dataclasses import replace

import numpy as np

from bci_rt.core.montage import position
from tools.rigs.faults import coloured

#: For each muscle: where it lies, its reach in metres, the hertz and the order from which its
#: spectrum rises, and whether each electrode has motor units of its own.
MUSCLES = {
    "jaw": (("T7", "T8"), 0.04, 20, 4, False),
    "jaw, apart": (("T7", "T8"), 0.05, 20, 2, True),
    "one jaw, low": (("T7",), 0.045, 14, 2, False),
    "forehead": (("Fpz",), 0.07, 20, 4, True),
    "neck": (("PO7", "PO8"), 0.06, 18, 2, False),
}
KINDS = (*MUSCLES, "glances", "held gaze", "looking down", "blinks", "flutter", "tremor")


def habit_signal(kind, labels, rate, n, periods, seed=0):
    """(n_channels, n) in µV, during ``periods``, each an onset and a duration.

    A muscle has 5.5 µV RMS above 20 Hz, and a glance 100 µV at F7 and F8.
    """
    rng, t = np.random.default_rng(seed), np.arange(n) / rate
    at = np.array([position(label) for label in labels])

    def near(site, reach):
        return np.exp(-0.5 * (np.linalg.norm(at - position(site), axis=1) / reach) ** 2)

    def steps(spans, ramp_s):
        total = np.zeros(n)
        for start, stop in spans:
            part = slice(max(round(start * rate), 0), round(stop * rate))
            edge_s = np.minimum(t[part] - start, stop - t[part])
            total[part] += rng.uniform(0.8, 1.2) * np.clip(edge_s / ramp_s, 0, 1)
        return total

    if kind in MUSCLES:
        sites, reach, from_hz, order, apart = MUSCLES[kind]
        mix = np.array([near(site, reach) for site in sites]).T
        mix = np.diag(mix.max(axis=1)) if apart else mix
        hz = np.maximum(np.fft.rfftfreq(n, 1 / rate), 1e-3)
        gain = (1 + (from_hz / hz) ** (2 * order)) ** -0.5
        gain /= np.sqrt(np.mean(gain**2 * (hz >= 20)))
        noise = np.fft.irfft(np.fft.rfft(rng.normal(size=(mix.shape[1], n))) * gain, n)
        strength = steps([(a, a + d + 0.2) for a, d in periods], 0.2)
        return 5.5 * mix / np.linalg.norm(mix, axis=1).max() @ noise * strength
    if kind in ("flutter", "tremor"):
        strength = steps([(a, a + d + 0.2) for a, d in periods], 0.2)
        if kind == "flutter":
            wave = 10 * coloured(rng, (n,), rate, band=(8, 12))
            return np.outer(near("Fpz", 0.06) / near("Fpz", 0.06).max(), wave * strength)
        wave = sum(6 / k * np.sin(2 * np.pi * 5 * k * t) for k in (1, 2, 3))
        return np.outer(rng.normal(size=len(labels)), wave * strength)
    if kind == "held gaze":
        course = steps([(a + 0.3, a + d + 0.1) for a, d in periods], 0.05)
    else:
        length_s, ramp_s = (0.3, 0.15) if kind == "blinks" else (0.7, 0.05)
        starts = [
            s + rng.uniform(0, 0.5) for a, d in periods for s in np.arange(a + 0.3, a + d - 1, 1.4)
        ]
        course = steps([(s, s + length_s * rng.uniform(0.8, 1.2)) for s in starts], ramp_s)
    if kind in ("looking down", "blinks"):
        return np.outer(near("Fpz", 0.06), course * (150 if kind == "blinks" else -100))
    return 100 * np.outer(near("F8", 0.045) - near("F7", 0.045), course)


def with_habit(recording, kind, size=1.0, seed=0, during="imagery"):
    """``recording`` with ``size`` times the habit; None adds nothing."""
    signal, labels = recording.microvolts(), recording.labels()
    if kind:
        periods = [(e.onset_s, e.duration_s) for e in recording.events if e.name == during]
        rate = recording.rate_hz
        signal = signal + size * habit_signal(kind, labels, rate, signal.shape[1], periods, seed)
    columns = tuple(replace(c, uv_per_count=1.0) for c in recording.columns if c.kind == "eeg")
    return replace(recording, columns=columns, read=lambda a, b: signal[:, a:b])


def without_imagery(recording, seed=0, share=0.75):
    """Only the catch trials, joined end to end, of which ``share`` are called imagery."""
    events, rate, signal = recording.events, recording.rate_hz, recording.microvolts()
    rests = [i for i, e in enumerate(events[:-1]) if events[i + 1].name == "catch"]
    count = round(share * len(rests))
    names = np.random.default_rng(seed).permutation(
        ["imagery"] * count + ["catch"] * (len(rests) - count)
    )
    pieces, cues = [signal[:, : round((events[0].onset_s - 1) * rate)]], []
    for i, name in zip(rests, names.tolist(), strict=True):
        rest, cued = events[i : i + 2]
        start = round((rest.onset_s - 1) * rate)
        shift_s = (sum(piece.shape[1] for piece in pieces) - start) / rate
        cues += [replace(e, onset_s=e.onset_s + shift_s) for e in (rest, replace(cued, name=name))]
        pieces.append(signal[:, start : round((cued.onset_s + cued.duration_s + 1) * rate)])
    joined = np.hstack(pieces)
    columns = tuple(replace(c, uv_per_count=1.0) for c in recording.columns if c.kind == "eeg")
    return replace(
        recording,
        columns=columns,
        events=tuple(cues),
        n_samples=joined.shape[1],
        read=lambda a, b: joined[:, a:b],
    )
