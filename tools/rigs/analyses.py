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
