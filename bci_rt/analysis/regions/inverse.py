"""From electrodes to one signal for each cortical region, by MNE's sLORETA."""

import functools
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bci_rt.analysis.eeg.epochs import REJECT_RATIO, without_artifacts
from bci_rt.analysis.eeg.signal import Log, Signal
from bci_rt.analysis.regions.anatomy import SHELLS, Anatomy, Cortex, carry, load_anatomy
from bci_rt.core.arrays import AnyArray, FloatArray
from bci_rt.core.errors import InputError
from bci_rt.core.montage import position

FEWEST_ELECTRODES = 16
SOURCES_PER_REGION = 40
SIGNAL_TO_NOISE = 3
#: A source closer than this to the skull gets an inaccurate field from the boundary elements.
_SKULL_MARGIN_MM = 2


@dataclass(frozen=True)
class Inverse:
    #: Region -> (3 × its sources, n_electrodes): the electrodes' weights for each dipole.
    kernels: dict[str, FloatArray]
    description: str


def project_to_regions(signal: Signal, freesurfer: Path | None) -> None:
    """Replace the electrodes by the regions, each as the first principal component of its dipoles.

    A plain mean would cancel across the folds of a large region. The unit is arbitrary.
    """
    placed = [row for row, label in enumerate(signal.labels) if position(label) is not None]
    if len(placed) < FEWEST_ELECTRODES:
        raise InputError(
            f'--regions needs {FEWEST_ELECTRODES} electrodes with 10-05 names, but "{signal.name}" '
            f"has {len(placed)}.\nName its columns in order with --labels, or drop --regions."
        )
    if len(placed) < 30:
        signal.log.warnings.append(f"{len(placed)} electrodes separate regions only roughly.")
    inverse = make_inverse(tuple(signal.labels[row] for row in placed), freesurfer)
    covariance = _covariance(signal)[np.ix_(placed, placed)]
    weights = np.zeros((len(inverse.kernels), len(signal.labels)))
    for row, kernel in zip(weights, inverse.kernels.values(), strict=True):
        direction = np.linalg.eigh(kernel @ covariance @ kernel.T)[1][:, -1]
        own = direction @ kernel / np.sqrt(len(kernel))
        row[placed] = own * np.sign(own[np.abs(own).argmax()])
    signal.data_uv, signal.labels = weights @ signal.data_uv, list(inverse.kernels)
    signal.log.steps.append(
        f"sLORETA from {len(placed)} average-referenced electrodes at standard positions into "
        f"{len(weights)} Desikan-Killiany regions, on {inverse.description}."
    )


@functools.lru_cache(maxsize=4)
def make_inverse(labels: tuple[str, ...], freesurfer: Path | None) -> Inverse:
    """The sLORETA weights of every region's dipoles, in all three directions."""
    import mne

    anatomy = load_anatomy(freesurfer)
    vertices = _source_vertices(anatomy.cortex)
    with mne.use_log_level("error"):
        unit = _unit_potentials(labels, anatomy)
        forward = _forward(unit.info, anatomy, anatomy.cortex.vertices_mm[vertices])
        noise = mne.make_ad_hoc_cov(unit.info)
        operator = mne.minimum_norm.make_inverse_operator(unit.info, forward, noise, depth=None)
        estimate = mne.minimum_norm.apply_inverse(
            unit, operator, SIGNAL_TO_NOISE**-2, "sLORETA", pick_ori="vector"
        )
    regions = anatomy.cortex.regions[vertices[forward["src"][0]["vertno"]]]
    kernels = {
        n: estimate.data[regions == n].reshape(-1, len(labels)) for n in anatomy.cortex.names
    }
    if empty := [name for name, kernel in kernels.items() if not kernel.size]:
        raise InputError(
            f"No source of {', '.join(empty)} lies inside the skull of {anatomy.description}.\n"
            "Check the surfaces in its bem folder, or drop --freesurfer to use the template."
        )
    return Inverse(kernels, anatomy.description)


def _covariance(signal: Signal) -> FloatArray:
    quiet = replace(signal, log=Log())
    pieces = (
        signal.data_uv[:, a:b] for a, b in without_artifacts(quiet, "", quiet.runs, REJECT_RATIO)
    )
    return np.sum([piece @ piece.T for piece in pieces], axis=0)


def _source_vertices(cortex: Cortex) -> AnyArray:
    """Vertices spread evenly over each region, each as far as can be from those before it."""
    chosen = []
    for name in cortex.names:
        members = np.flatnonzero(cortex.regions == name)
        points = cortex.vertices_mm[members]
        nearest = np.full(len(points), np.inf)
        for _ in range(min(SOURCES_PER_REGION, len(points))):
            pick = nearest.argmax()
            chosen.append(members[pick])
            nearest = np.minimum(nearest, np.linalg.norm(points - points[pick], axis=1))
    return np.array(chosen)


def _unit_potentials(labels: tuple[str, ...], anatomy: Anatomy) -> Any:
    """One microvolt on each electrode in turn, whose estimate is the inverse's own weights."""
    import mne

    places = carry(np.array([position(label) for label in labels]) * 1000, anatomy.from_template)
    electrodes = dict(zip(labels, places / 1000, strict=True))
    unit = mne.EvokedArray(np.eye(len(labels)) * 1e-6, mne.create_info(list(labels), 1, "eeg"))
    # Everything is in the surfaces' frame already, so that frame stands in for MNE's "head".
    unit.set_montage(mne.channels.make_dig_montage(electrodes, coord_frame="head"))
    return unit.set_eeg_reference(projection=True)


def _forward(info: Any, anatomy: Anatomy, sources_mm: FloatArray) -> Any:
    import mne

    with tempfile.TemporaryDirectory() as subjects:
        folder = Path(subjects) / "head" / "bem"
        folder.mkdir(parents=True)
        for name, surface in zip(SHELLS, anatomy.shells, strict=True):
            mne.write_surface(folder / f"{name}.surf", *surface)
        try:
            model = mne.make_bem_model("head", ico=3, subjects_dir=subjects)
        except (RuntimeError, ValueError) as error:
            raise InputError(
                f"No head model can be built from {anatomy.description}: {error}\n"
                'Make its bem folder again with "mne watershed_bem", or drop --freesurfer.'
            ) from None
    upward = np.tile([0.0, 0.0, 1.0], (len(sources_mm), 1))
    space = mne.setup_volume_source_space(pos={"rr": sources_mm / 1000, "nn": upward})
    bem = mne.make_bem_solution(model)
    return mne.make_forward_solution(info, None, space, bem, meg=False, mindist=_SKULL_MARGIN_MM)
