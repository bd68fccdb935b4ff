"""Comparing and summarising learned graphs (Jang et al., Sections 4.4 and 4.5)."""

from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment


def graph_consistency(graphs: ArrayLike, *, per_sample: bool = False) -> float:
    """Measure how alike the graphs of repeated training runs are.

    The dissimilarity of two runs is the mean absolute difference between their edge weights, once
    their layers are matched so as to make it smallest (Algorithm 1 of Jang et al.). The consistency
    is 1 minus the mean dissimilarity over all pairs of runs (Eq. (11)).

    Parameters
    ----------
    graphs
        Edge weights from 0 to 1, ``(n_repeats, n_samples, n_layers, n_channels, n_channels)``, from
        at least two runs on the same samples. The diagonal is ignored.
    per_sample
        By default the layers are matched once for all samples, since a trained layer keeps its
        role. If true, they are matched for each sample, which can only raise the score.

    Returns
    -------
    float
        The consistency, from 0 to 1.
    """
    return _consistency(_edges_of_repeats(graphs), per_sample)


def chance_consistency(
    graphs: ArrayLike, *, per_sample: bool = False, n_draws: int = 3, seed: int = 0
) -> float:
    """Estimate the consistency of random graphs of the same density, by shuffling the edges.

    Parameters
    ----------
    graphs
        Edge weights from 0 to 1, ``(n_repeats, n_samples, n_layers, n_channels, n_channels)``, from
        at least two runs on the same samples. The diagonal is ignored.
    per_sample
        Whether to match the layers for each sample, as in :func:`graph_consistency`.
    n_draws
        The number of times that the edges of each graph are shuffled.
    seed
        The seed of the shuffles.

    Returns
    -------
    float
        The mean consistency of the shuffled graphs, from 0 to 1.
    """
    edges = _edges_of_repeats(graphs)
    rng = np.random.default_rng(seed)
    draws = [_consistency(rng.permuted(edges, axis=-1), per_sample) for _ in range(n_draws)]
    return float(np.mean(draws))


def representative_graph(graphs: ArrayLike, share: float = 0.05) -> np.ndarray:
    """Select the most frequent edges of each layer, as in Section 4.5 of Jang et al.

    An edge that never appears is never selected. Ties are broken by a fixed shuffle, so that they
    do not all go to the first electrodes.

    Parameters
    ----------
    graphs
        Edge weights from 0 to 1, ``(n_samples, n_layers, n_channels, n_channels)``. The diagonal is
        ignored.
    share
        The share of a layer's possible edges to select, above 0 and at most 1.

    Returns
    -------
    array
        Booleans, ``(n_layers, n_channels, n_channels)``, that are true for the selected edges.
    """
    if not 0 < share <= 1:
        raise ValueError(f"share must lie in (0, 1], got {share}.")
    frequency = _edges(graphs, ["n_samples", "n_layers"]).mean(axis=0)
    n_layers, n_edges = frequency.shape
    tie_breaker = np.random.default_rng(0).permutation(n_edges)
    order = np.lexsort([np.broadcast_to(tie_breaker, frequency.shape), -frequency])
    ranks = order.argsort(axis=1)  # 0 for each layer's most frequent edge
    n_selected = max(1, round(share * n_edges))

    n_channels = np.shape(graphs)[-1]
    off_diagonal = ~np.eye(n_channels, dtype=bool)
    selected = np.zeros((n_layers, n_channels, n_channels), dtype=bool)
    selected[:, off_diagonal] = (ranks < n_selected) & (frequency > 0)
    return selected


def _edges(graphs: ArrayLike, leading_axes: list[str]) -> np.ndarray:
    """Check the graphs, and return their off-diagonal weights, flattened along the last axis."""
    array = np.asarray(graphs, dtype=np.float32)
    has_shape = array.ndim == len(leading_axes) + 2 and array.shape[-1] == array.shape[-2] > 1
    if not has_shape or not array.size:
        axes = ", ".join(leading_axes)
        raise ValueError(f"graphs must have the shape ({axes}, n, n), got {array.shape}.")
    edges = array[..., ~np.eye(array.shape[-1], dtype=bool)]
    if not ((edges >= 0) & (edges <= 1)).all():
        raise ValueError("Edge weights must lie between 0 and 1, without NaN. Rescale the graphs.")
    return edges


def _edges_of_repeats(graphs: ArrayLike) -> np.ndarray:
    edges = _edges(graphs, ["n_repeats", "n_samples", "n_layers"])
    if len(edges) < 2:
        raise ValueError("Consistency compares runs, so it needs at least two repeats.")
    return edges


def _consistency(edges: np.ndarray, per_sample: bool) -> float:
    """Return the consistency of ``edges``, ``(n_repeats, n_samples, n_layers, n_edges)``."""
    n_layers = edges.shape[2]
    dissimilarities = []
    for a, b in combinations(edges, 2):
        # costs[sample, k, m] compares layer k of run a with layer m of run b.
        costs = np.stack([abs(a[:, [k]] - b).mean(axis=-1) for k in range(n_layers)], axis=1)
        if not per_sample:
            costs = costs.mean(axis=0, dtype=float, keepdims=True)
        for cost in costs:
            best_match = linear_sum_assignment(cost)  # Algorithm 1
            dissimilarities.append(cost[best_match].mean())
    return float(1 - np.mean(dissimilarities, dtype=float))  # Eq. (11)
