"""Signals with known answers, for the analyses' tests and benchmarks."""

import json

import numpy as np

from bci_rt.core.recording import Column, Event, Recording

CAP_11 = ["F3", "C3", "T7", "P3", "Fz", "Cz", "Pz", "F4", "C4", "T8", "P4"]
CAP_32 = (  # noqa: SIM905
    "Fp1 Fp2 F7 F3 Fz F4 F8 FC5 FC1 FC2 FC6 T7 C3 Cz C4 T8 "
    "TP9 CP5 CP1 CP2 CP6 TP10 P7 P3 Pz P4 P8 PO9 O1 Oz O2 PO10"
).split()


def recording_of(data, rate, labels=None, events=(), gaps=(), kinds=None, name="made"):
    data = np.atleast_2d(np.asarray(data, dtype=float))
    labels = labels or [f"x{i + 1}" for i in range(len(data))]
    columns = tuple(Column(label, (kinds or {}).get(label, "eeg")) for label in labels)
    events = tuple(Event(*event) for event in events)
    return Recording(name, rate, columns, data.shape[1], lambda a, b: data[:, a:b], events, gaps)


def wave(seconds, rate, hz, uv=1.0, phase=0.0):
    return uv * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate + phase)


def white(n_channels, seconds, rate, seed=0):
    return np.random.default_rng(seed).standard_normal((n_channels, round(seconds * rate)))


def pink(n_channels, seconds, rate, seed=0):
    """Noise of 10 µV whose spectrum falls as EEG's does."""
    from scipy.signal import lfilter

    noise = lfilter([1], [1, -0.95], white(n_channels, seconds, rate, seed))
    noise *= 10 / noise.std()
    return noise


def save_table(path, data, labels):
    np.savetxt(path, np.transpose(data), "%.7g", ",", header=",".join(labels), comments="")
    return path


def published_models(data_folder):
    """Name -> weights[lag - 1, target, source]."""
    models = json.loads((data_folder / "pdc" / "var_models.json").read_text(encoding="utf-8"))
    weights = {name: np.zeros((model["order"], 5, 5)) for name, model in models.items()}
    for name, model in models.items():
        for term in model["coefficients"]:
            weights[name][term["lag"] - 1, term["target"] - 1, term["source"] - 1] = term["value"]
    return weights


def simulate_var(weights, n_samples, runs=1, seed=0):
    """(runs, n_channels, n_samples) of an autoregression driven by unit noise."""
    order, n_channels, _ = weights.shape
    x = np.random.default_rng(seed).standard_normal((n_samples + 200, n_channels, runs))
    oldest_first = np.hstack(weights[::-1])
    for t in range(order, len(x)):
        x[t] += oldest_first @ x[t - order : t].reshape(-1, runs)
    return x[200:].T


def link_rates(weights, runs, settings=None, rate=100, seconds=50, events=()):
    """How often `analyse_pdc` flags each link: the true links' shares, and the absent ones'."""
    from bci_rt.analysis.pdc.analysis import analyse_pdc

    tables = [
        analyse_pdc(recording_of(x, rate, events=events), settings).table
        for x in simulate_var(weights, rate * seconds, runs)
    ]
    shares = np.mean([table["significant"] for table in tables], axis=0)
    linked = weights.any(axis=0).T[~np.eye(weights.shape[1], dtype=bool)]
    return shares[linked], shares[~linked]


def region_neighbours(cortex):
    """Region -> itself and the regions that share a border with it."""
    neighbours = {name: {name} for name in cortex.names}
    for corners in set(map(frozenset, cortex.regions[cortex.triangles].tolist())):
        for name in corners - {""}:
            neighbours[name] |= corners - {""}
    return neighbours


def sphere_potentials(labels, sources_mm):
    """(n_electrodes, n_sources, 3) in a sphere: a head model that the inverse does not know."""
    import mne

    from bci_rt.core.montage import position

    info = mne.create_info(list(labels), 1, "eeg")
    places = {label: position(label) for label in labels}
    info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    with mne.use_log_level("error"):
        sphere = mne.make_sphere_model((0, -0.018, 0.008), 0.105)
        upward = np.tile([0.0, 0, 1], (len(sources_mm), 1))
        space = mne.setup_volume_source_space(pos={"rr": sources_mm / 1000, "nn": upward})
        forward = mne.make_forward_solution(info, None, space, sphere, meg=False)
    return forward["sol"]["data"].reshape(len(labels), len(sources_mm), 3)


def locate_dipoles(labels, names, seed=0):
    """The strongest region when a random dipole lies in each named one, under 10% noise."""
    from bci_rt.analysis.eeg.cleaning import prepare
    from bci_rt.analysis.eeg.signal import Preparation
    from bci_rt.analysis.regions.anatomy import template_cortex

    rng, cortex = np.random.default_rng(seed), template_cortex()
    sources = np.array([rng.choice(cortex.vertices_mm[cortex.regions == name]) for name in names])
    found = []
    for potentials in sphere_potentials(labels, sources).swapaxes(0, 1):
        scalp = np.outer(potentials @ rng.standard_normal(3), wave(4, 100, 10))
        scalp += 0.1 * scalp.std() * rng.standard_normal(scalp.shape)
        preparation = Preparation(regions=True, filtered=False)
        signal = prepare(recording_of(scalp, 100, labels), preparation, 1, 40)
        found.append(signal.labels[signal.data_uv.var(axis=1).argmax()])
    return found


def mixed_sources(n_channels, seconds, rate, seed=0):
    """Unrelated rhythms that reach every channel at no lag, as through the head."""
    from scipy.signal import lfilter

    rng, sources = np.random.default_rng(seed), []
    for noise in white(n_channels, seconds, rate, seed):
        radius, angle = rng.uniform(0.8, 0.97), 2 * np.pi * rng.uniform(3, 25) / rate
        sources.append(lfilter([1], [1, -2 * radius * np.cos(angle), radius**2], noise))
    return rng.standard_normal((n_channels, n_channels)) @ sources / n_channels


def cleaning_record(recording, exclude, removal="suggested"):
    """What cleaning does to a recording with Fp1 and Fp2, judged by those two alone.

    A blink is a peak over 80 µV in their mean at 1–10 Hz. The mean blink is taken in that band,
    against the common average, where it is largest. Shares are of what there was before; "floor"
    is the same mean at random times after cleaning, which no cleaning could remove.
    """
    from scipy.signal import butter, find_peaks, sosfiltfilt

    from bci_rt.analysis.eeg.cleaning import clean
    from bci_rt.analysis.eeg.review import parse_removal
    from bci_rt.analysis.eeg.signal import Preparation, load_signal

    def band(x, *edges):
        return sosfiltfilt(butter(2, edges, "band", fs=recording.rate_hz, output="sos"), x)

    def size(x, at):
        return np.ptp(np.mean([x[:, n - half : n + half] for n in at], axis=0), axis=1).max()

    half, witness = round(0.3 * recording.rate_hz), recording.microvolts(["Fp1", "Fp2"]).mean(0)
    peaks = find_peaks(band(witness, 1, 10), height=80, distance=half)[0]
    peaks = peaks[(peaks > 3 * half) & (peaks < len(witness) - 3 * half)]
    free = np.abs(np.arange(len(witness))[:, None] - peaks - half / 2).min(axis=1) > 2.5 * half
    preparation = Preparation(exclude=exclude, removal=parse_removal(removal))
    signals = load_signal(recording, preparation), clean(recording, preparation, 1)
    both = [signal.data_uv - signal.data_uv.mean(axis=0) for signal in signals]
    labels, slow = signals[0].labels, [band(x, 1, 10) for x in both]
    back = [row for row, label in enumerate(labels) if label[0] in "PO"]
    alpha = [(band(x[back], 8, 13)[:, free] ** 2).sum() for x in both]
    theta = [(band(x[labels.index("Fz")], 4, 8)[free] ** 2).sum() for x in both]
    chance = np.random.default_rng(0).integers(half, len(witness) - half, (9, len(peaks)))
    return {
        "blinks": len(peaks),
        "blink_uv": size(slow[0], peaks),
        "removed": 1 - size(slow[1], peaks) / size(slow[0], peaks),
        "floor": np.median([size(slow[1], at) for at in chance]) / size(slow[0], peaks),
        "alpha_lost": 1 - alpha[1] / alpha[0],
        "theta_lost": 1 - theta[1] / theta[0],
    }


def clench_record(recording, uv=30.0):
    """Beta ERD at T7 in a motor-imagery run: as recorded, and with every third trial clenched.

    The clench is noise of 20-70 Hz that falls off from the temples, and stays within the limit.
    """
    from dataclasses import replace

    from scipy.signal import butter, sosfiltfilt

    from bci_rt.analysis.eeg.signal import Preparation
    from bci_rt.analysis.erd import ErdSettings, analyse_erd
    from bci_rt.core.montage import position

    rate, data, labels = recording.rate_hz, recording.microvolts(), recording.labels()
    noise = np.random.default_rng(0).standard_normal(data.shape)
    noise = sosfiltfilt(butter(2, (20, 70), "band", fs=rate, output="sos"), noise)
    reach = [min(np.linalg.norm(position(a) - position(b)) for b in ("T7", "T8")) for a in labels]
    noise *= uv / noise.std() * np.exp(-np.array(reach)[:, None] / 0.06)
    for event in [event for event in recording.events if event.name in ("T1", "T2")][::3]:
        span = slice(round((event.onset_s + 0.5) * rate), round((event.onset_s + 3.5) * rate))
        data[:, span] += noise[:, span]
    clenched = replace(recording_of(data, rate, labels), events=recording.events)

    def erd(own, keep):
        settings = ErdSettings(
            {"imagery": ("T1", "T2")}, preparation=Preparation(keep_artifacts=keep)
        )
        return analyse_erd(own, settings).table.query("channel == 'T7' and band == 'beta'").iloc[0]

    clean, every = erd(recording, False), erd(recording, True)
    return {
        "clean": clean["value"],
        "kept": erd(clenched, True)["value"],
        "default": erd(clenched, False)["value"],
        "clean_trials_lost": 1 - clean["trials"] / every["trials"],
    }
