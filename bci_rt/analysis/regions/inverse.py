"""From electrodes to one signal for each cortical region, by sLORETA on MNE's head model."""

import functools
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bci_rt.analysis.eeg.epochs import REJECT_RATIO, without_artifacts
from bci_rt.analysis.eeg.log import Log
from bci_rt.analysis.eeg.signal import Signal
from bci_rt.analysis.regions.anatomy import SHELLS, Anatomy, Cortex, apply_affine, load_anatomy
from bci_rt.core.arrays import AnyArray, FloatArray
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.montage import position
from bci_rt.core.remedies import Option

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
            _(
                '{regions} needs {fewest_electrodes} electrodes with 10-05 names, but "{name}" '
                "has {count}.",
                fewest_electrodes=FEWEST_ELECTRODES,
                name=signal.name,
                count=len(placed),
                regions=Option("regions"),
            ),
            _(
                "Name its columns in order with {labels}, or drop {regions}.",
                labels=Option("labels"),
                regions=Option("regions"),
            ),
        )
    if len(placed) < 30:
        signal.log.warnings.append(
            _("{count} electrodes separate regions only roughly.", count=len(placed))
        )
    inverse = make_inverse(tuple(signal.labels[row] for row in placed), freesurfer)
    covariance = _covariance(signal)[np.ix_(placed, placed)]
    weights = np.zeros((len(inverse.kernels), len(signal.labels)))
    for row, kernel in zip(weights, inverse.kernels.values(), strict=True):
        direction = np.linalg.eigh(kernel @ covariance @ kernel.T)[1][:, -1]
        own = direction @ kernel / np.sqrt(len(kernel))
        row[placed] = own * np.sign(own[np.abs(own).argmax()])
    signal.data_uv, signal.labels = weights @ signal.data_uv, list(inverse.kernels)
    signal.log.steps.append(
        _(
            "sLORETA from {count} average-referenced electrodes at standard positions into "
            "{total} Desikan-Killiany regions, on {description}.",
            count=len(placed),
            total=len(weights),
            description=inverse.description,
        )
    )


@functools.lru_cache(maxsize=4)
def make_inverse(labels: tuple[str, ...], freesurfer: Path | None) -> Inverse:
    """The sLORETA weights of every region's dipoles, in all three directions."""
    anatomy = load_anatomy(freesurfer)
    vertices = _source_vertices(anatomy.cortex)
    gains, inside = lead_field(labels, anatomy, anatomy.cortex.vertices_mm[vertices])
    weights, regions = sloreta(gains), anatomy.cortex.regions[vertices[inside]]
    kernels = {n: weights[regions == n].reshape(-1, len(labels)) for n in anatomy.cortex.names}
    if empty := [name for name, kernel in kernels.items() if not kernel.size]:
        raise InputError(
            _(
                "No source of {empty} lies inside the skull of {description}.",
                empty=", ".join(empty),
                description=anatomy.description,
            ),
            _(
                "Check the surfaces in its bem folder, or drop {freesurfer} to use the template.",
                freesurfer=Option("freesurfer"),
            ),
        )
    return Inverse(kernels, anatomy.description)


def sloreta(gains: FloatArray) -> FloatArray:
    """The sLORETA weights that turn electrodes, in any reference, into dipoles.

    Each source's minimum-norm estimate is standardised by its whole 3 × 3 block of the resolution
    matrix, which makes the estimate of a single dipole peak exactly at that dipole. MNE's sLORETA
    scales each source by one number, and then misses more often.

    Parameters
    ----------
    gains : (n_sources, 3, n_electrodes)
        From `lead_field`.

    Returns
    -------
    (n_sources, 3, n_electrodes), in an arbitrary unit.
    """
    n = gains.shape[2]
    gains = gains - gains.mean(axis=2, keepdims=True)
    gram = np.einsum("sde,sdf->ef", gains, gains)
    noise = np.trace(gram) / (n - 1) / SIGNAL_TO_NOISE**2
    minimum_norm = gains @ np.linalg.inv(gram + noise * np.eye(n))
    sizes, axes = np.linalg.eigh(minimum_norm @ gains.swapaxes(1, 2))
    return (axes / np.sqrt(sizes)[:, None]) @ axes.swapaxes(1, 2) @ minimum_norm


def lead_field(
    labels: tuple[str, ...], anatomy: Anatomy, sources_mm: FloatArray
) -> tuple[FloatArray, AnyArray]:
    """What each electrode reads of a dipole in each direction, by MNE's boundary-element model.

    Parameters
    ----------
    sources_mm : (n_sources, 3)
        Those outside the skull, or too near it, are left out.

    Returns
    -------
    The gains in V / (A m), (n_inside, 3, n_electrodes), and those sources' indices, (n_inside,).
    """
    import mne

    places = apply_affine(
        np.array([position(label) for label in labels]) * 1000, anatomy.from_template
    )
    electrodes = dict(zip(labels, places / 1000, strict=True))
    upward = np.tile([0.0, 0.0, 1.0], (len(sources_mm), 1))
    with mne.use_log_level("error"):
        info = mne.create_info(list(labels), 1, "eeg")
        # Everything is in the surfaces' frame already, so that frame stands in for MNE's "head".
        info.set_montage(mne.channels.make_dig_montage(electrodes, coord_frame="head"))
        space = mne.setup_volume_source_space(pos={"rr": sources_mm / 1000, "nn": upward})
        forward = mne.make_forward_solution(
            info, None, space, _head_model(anatomy), meg=False, mindist=_SKULL_MARGIN_MM
        )
    gains = forward["sol"]["data"].T.reshape(-1, 3, len(labels))
    return gains.astype(np.float64), forward["src"][0]["vertno"]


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
        for __ in range(min(SOURCES_PER_REGION, len(points))):
            pick = nearest.argmax()
            chosen.append(members[pick])
            nearest = np.minimum(nearest, np.linalg.norm(points - points[pick], axis=1))
    return np.array(chosen)


def _head_model(anatomy: Anatomy) -> Any:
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
                _(
                    "No head model can be built from {description}: {error}",
                    description=anatomy.description,
                    error=error,
                ),
                _(
                    'Make its bem folder again with "mne watershed_bem", or drop {freesurfer}.',
                    freesurfer=Option("freesurfer"),
                ),
            ) from None
    return mne.make_bem_solution(model)
