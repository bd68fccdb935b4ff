"""Values at electrodes, rendered as images of the scalp."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial.distance import cdist

from eegbook.data import electrode_positions

RIM_POINTS, RIM_RADIUS = 24, 1.2


def scalp_positions(ch_names: Sequence[str]) -> np.ndarray:
    """Electrodes seen from above, ``(n_channels, 2)``: x to the right ear, y to the nose.

    The projection is azimuthal equidistant about Cz, and the circle through nasion, ears and
    inion has radius 1. The scale belongs to the head, so no electrode moves when others go.
    """
    x, y, z = electrode_positions(ch_names).T
    radius, azimuth = np.arccos(np.clip(z, -1, 1)) / (np.pi / 2), np.arctan2(y, x)
    return np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth)])


def topography(values: ArrayLike, ch_names: Sequence[str], size: int = 32) -> np.ndarray:
    """Interpolate ``(..., n_channels)`` to images ``(..., size, size)``, zero outside the head.

    The nose is at row 0 and the left ear at column 0. Each pixel is a weighted mean of
    electrodes, linear within triangles between them, so it never leaves the range of the values.
    (Cubic patches would: they overshoot by 30% on 32 electrodes, and by up to 90% on eight.)
    """
    array = np.asarray(values, dtype=np.float32)
    if array.shape[-1:] != (len(ch_names),):
        raise ValueError(
            f"values has shape {array.shape}; its last axis must have one entry for each of the "
            f"{len(ch_names)} ch_names."
        )
    if not np.isfinite(array).all():
        name = ch_names[np.argwhere(~np.isfinite(array))[0][-1]]
        raise ValueError(f"values is NaN or infinite at {name}; leave that electrode out.")
    if size != int(size) or size < 2:
        raise ValueError(f"size must be a whole number of at least 2 pixels, got {size}.")
    images = array.reshape(-1, len(ch_names)) @ _weights(tuple(ch_names), int(size))
    return images.reshape(*array.shape[:-1], int(size), int(size))


def with_rim(ch_names: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The points to interpolate between, and the matrix from electrodes' values to theirs.

    Triangles end at the outermost electrodes. Points on a rim beyond the head carry the image to
    its edge; each takes a mean of the electrodes, weighted towards the nearest.
    """
    places = scalp_positions(ch_names)
    angles = np.linspace(0, 2 * np.pi, RIM_POINTS, endpoint=False)
    rim = RIM_RADIUS * np.column_stack([np.cos(angles), np.sin(angles)])
    nearness = cdist(rim, places) ** -4.0
    spread = np.vstack([np.eye(len(places)), nearness / nearness.sum(axis=1, keepdims=True)])
    return np.vstack([places, rim]), spread


@lru_cache(maxsize=16)
def _weights(ch_names: tuple[str, ...], size: int) -> np.ndarray:
    """Interpolation is linear in the values, so it is one matrix: a unit image an electrode."""
    centres = (np.arange(size) + 0.5) / size * 2 - 1
    x, y = np.meshgrid(centres, -centres)
    images = LinearNDInterpolator(*with_rim(ch_names))(x, y)
    images[np.hypot(x, y) > 1] = 0
    return np.ascontiguousarray(images.reshape(size * size, -1).T, dtype=np.float32)
