"""MNE's cluster permutation test in space, frequency and time (Maris and Oostenveld 2007)."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bci_rt.core.arrays import BoolArray, FloatArray
from bci_rt.core.montage import flat_position

PERMUTATIONS = 1024
#: A point joins a cluster if its two-sided t-test passes this.
FORMING_ALPHA = 0.05


class Cluster(NamedTuple):
    #: (n_channels, n_frequencies, n_times)
    points: BoolArray
    #: The sum of its points' t values.
    mass: float
    #: Corrected for all the points that were searched.
    p: float


def find_clusters(differences: FloatArray, labels: Sequence[str]) -> list[Cluster]:
    """Test people's differences against 0, by turning their signs at random.

    Parameters
    ----------
    differences : (n_people, n_channels, n_frequencies, n_times)
        NaN, as for an electrode that someone lacks, counts as no difference. The test stays valid,
        since 0 is the same with either sign.

    Returns
    -------
    The clusters, the largest mass first.
    """
    from mne.stats import combine_adjacency, permutation_cluster_1samp_test
    from scipy.stats import t

    values = np.nan_to_num(differences, posinf=0, neginf=0)
    threshold = t.isf(FORMING_ALPHA / 2, len(values) - 1)
    if not (np.abs(_t_values(values)) > threshold).any():
        return []
    seen, masks, p, __ = permutation_cluster_1samp_test(
        values,
        threshold,
        PERMUTATIONS,
        stat_fun=_t_values,
        adjacency=combine_adjacency(neighbours(labels), *values.shape[2:]),
        out_type="mask",
        buffer_size=None,
        rng=np.random.default_rng(0),
        verbose="error",
    )
    masks = [mask.reshape(seen.shape) for mask in masks]
    found = [Cluster(m, float(seen[m].sum()), float(own)) for m, own in zip(masks, p, strict=True)]
    return sorted(found, key=lambda cluster: -abs(cluster.mass))


def neighbours(labels: Sequence[str]) -> Any:
    """Which electrodes touch, as a sparse square: the short sides of their Delaunay triangles.

    A channel with no known place touches none.
    """
    from scipy.sparse import coo_array
    from scipy.spatial import Delaunay

    places = {
        row: xy for row, label in enumerate(labels) if (xy := flat_position(label)) is not None
    }
    touching, rows = np.eye(len(labels), dtype=bool), np.array(list(places))
    if len(places) > 3:
        xy = np.array(list(places.values()))
        near = np.eye(len(xy), dtype=bool)
        for corners in Delaunay(xy, qhull_options="QJ").simplices:
            near[np.ix_(corners, corners)] = True
        # Triangles along the cap's edge also join electrodes that lie far apart.
        distances = np.linalg.norm(xy[:, None] - xy, axis=2)
        usual = np.median(distances[near & (distances > 0)])
        touching[np.ix_(rows, rows)] = near & (distances <= 1.6 * usual)
    return coo_array(touching)


def _t_values(values: FloatArray) -> FloatArray:
    """One-sample t along the first axis. Unlike MNE's, it is 0 where nobody differs."""
    n, mean = len(values), values.mean(axis=0)
    variance = (np.einsum("i...,i...->...", values, values) - n * mean**2) / (n - 1)
    return mean / np.sqrt(np.maximum(variance, 1e-24) / n)
