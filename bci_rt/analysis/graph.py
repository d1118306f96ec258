"""Measures of a directed graph, given as ``links[source, target]``, and of a weighted one."""

import numpy as np

from bci_rt.core.arrays import AnyArray, BoolArray, FloatArray

#: The "channel" of a measure of the whole graph.
WHOLE_GRAPH = "all"
#: A channel, a measure and its value.
Row = tuple[str, str, float]


def graph_measures(links: BoolArray, labels: list[str]) -> list[Row]:
    """The density, clustering, efficiency and degrees of a directed graph.

    Parameters
    ----------
    links : (n_channels, n_channels)
        True at [source, target] for each link, with none on the diagonal.

    Returns
    -------
    The rows of the whole graph, and then those of each channel.
    """
    n, local = len(links), clustering(links)
    density = links.sum() / (n * (n - 1))
    whole = {"density": density, "clustering": local.mean(), "efficiency": efficiency(links)}
    each = {"out_degree": links.sum(axis=1), "in_degree": links.sum(axis=0), "clustering": local}
    return _rows(whole, each, labels)


def weighted_measures(weights: FloatArray, labels: list[str]) -> list[Row]:
    """The strength, clustering, efficiency and path length of a graph with no threshold.

    Parameters
    ----------
    weights : (n_channels, n_channels)
        Symmetric, from 0 to 1. A link's length is 1 / weight.

    Returns
    -------
    The rows of the whole graph, and then those of each channel.
    """
    from scipy.sparse.csgraph import shortest_path

    n, pairs = len(weights), ~np.eye(len(weights), dtype=bool)
    weights = np.where(pairs, weights, 0.0)
    # Onnela's coefficient, without the usual division by the largest weight, which is noisy.
    roots, degree = np.cbrt(weights), (weights > 0).sum(axis=1)
    local = np.diag(roots @ roots @ roots) / np.maximum(degree * (degree - 1), 1)
    steps = shortest_path(np.divide(1, weights, out=np.zeros((n, n)), where=weights > 0))[pairs]
    each = {"strength": weights.sum(axis=1), "clustering": local}
    whole = {name: values.mean() for name, values in each.items()}
    whole["efficiency"] = np.mean(1 / steps)
    whole["path_length"] = steps.mean() if np.isfinite(steps).all() else np.nan
    return _rows(whole, each, labels)


def clustering(links: BoolArray) -> FloatArray:
    """Fagiolo's coefficient: each node's share of the directed triangles that it could be in.

    Parameters
    ----------
    links : (n_nodes, n_nodes)
        True at [source, target] for each link.

    Returns
    -------
    (n_nodes,), from 0 to 1.
    """
    arrows = links.astype(float)
    either = arrows + arrows.T
    degree = either.sum(axis=1)
    possible = 2 * (degree * (degree - 1) - 2 * np.diag(arrows @ arrows))
    triangles = np.diag(either @ either @ either)
    return np.divide(triangles, possible, out=np.zeros(len(links)), where=possible > 0)


def efficiency(links: BoolArray) -> float:
    """The mean of 1 / the fewest links from one node to another, in ``links``, (n, n)."""
    from scipy.sparse.csgraph import shortest_path

    steps = shortest_path(np.ascontiguousarray(links, dtype=float), unweighted=True)
    return float(np.mean(1 / steps[~np.eye(len(links), dtype=bool)]))


def _rows(whole: dict[str, float], each: dict[str, AnyArray], labels: list[str]) -> list[Row]:
    rows = [(WHOLE_GRAPH, name, float(value)) for name, value in whole.items()]
    return rows + [(c, name, float(each[name][i])) for i, c in enumerate(labels) for name in each]
