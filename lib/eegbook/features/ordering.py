"""Orders of the electrodes, for the rows and columns of a connectivity matrix."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.cluster.hierarchy import leaves_list, linkage

from eegbook.data.electrodes import electrode_positions, standard_name

#: The rows of the 10-05 system from front to back. T counts as C, so FT7 lies in row FC.
#: Sites outside the rows, such as the mastoids, come last.
ROWS = "N NFp Fp AFp AF AFF F FFC FC FCC C CCP CP CPP P PPO PO POO O OI I".split()


def electrode_order(
    ch_names: Sequence[str],
    method: str = "distance",
    *,
    seed: int = 0,
    connectivity: ArrayLike | None = None,
) -> np.ndarray:
    """Choose an order of the electrodes for the rows and columns of a matrix.

    Parameters
    ----------
    ch_names
        The names of the electrodes. The method ``"distance"`` needs names of the 10-05 system.
    method
        ``"distance"`` is our reading of the rule of Moon et al. It goes through the left
        hemisphere row by row from the front, always to the nearest electrode that remains in the
        row, then through the right hemisphere from the back, and ends with the midline.
        ``"random"`` shuffles the electrodes. ``"connectivity"`` puts strongly connected ones side
        by side, by the optimal leaf order of an average-linkage tree.
    seed
        The seed of the method ``"random"``.
    connectivity
        For the method ``"connectivity"``, the strength of each connection,
        ``(n_channels, n_channels)``. Compute it from training data alone.

    Returns
    -------
    array
        ``(n_channels,)``, a permutation of the indices of ``ch_names``.
    """
    if method == "distance":
        return _by_distance(ch_names)
    if method == "random":
        return np.random.default_rng(seed).permutation(len(ch_names))
    if method == "connectivity":
        return _by_connectivity(np.asarray(connectivity, dtype=float), len(ch_names))
    raise ValueError(f"Unknown method {method!r}. Choose from: distance, random, connectivity.")


def _by_distance(ch_names: Sequence[str]) -> np.ndarray:
    """Walk through the left hemisphere, the right hemisphere and the midline."""
    positions = electrode_positions(ch_names)
    x = positions[:, 0].round(6)  # negative on the left
    distance = np.linalg.norm(positions[:, None] - positions, axis=-1).round(4)
    rows = np.array([_row_number(name) for name in ch_names])
    order: list[int] = []
    for side, row_rank in ((x < 0, rows), (x > 0, -rows), (x == 0, rows)):
        remaining = set(np.flatnonzero(side).tolist())
        while remaining:
            from_last = distance[order[-1]] if order else abs(x)
            # The row decides first, then the distance from the last electrode and from the midline.
            *_, nearest = min((row_rank[i], from_last[i], abs(x[i]), i) for i in remaining)
            order.append(nearest)
            remaining.remove(nearest)
    return np.array(order)


def _row_number(ch_name: str) -> int:
    """Return the index in ``ROWS`` of an electrode's row."""
    row = re.sub(r"(z|\d+h?)$", "", standard_name(ch_name)).replace("T", "C")
    return ROWS.index(row) if row in ROWS else len(ROWS)


def _by_connectivity(matrix: np.ndarray, n: int) -> np.ndarray:
    """Cluster the ``n`` electrodes by connection strength, and read off the tree's leaves."""
    if matrix.shape != (n, n) or not np.isfinite(matrix).all():
        raise ValueError(
            f"This method needs connectivity=, a finite ({n}, {n}) matrix; got {matrix.shape}."
        )
    if n < 3:
        return np.arange(n)
    strength = (matrix + matrix.T)[np.triu_indices(n, 1)]
    tree = linkage(strength.max() - strength, "average", optimal_ordering=True)
    return leaves_list(tree)
