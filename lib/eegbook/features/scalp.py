"""Values at electrodes, rendered as images of the scalp."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial.distance import cdist

from eegbook.data import electrode_positions

RIM_POINTS = 24
RIM_RADIUS = 1.2  # the head has radius 1


def scalp_positions(ch_names: Sequence[str]) -> np.ndarray:
    """Project electrodes onto a plane, as the head is seen from above.

    The projection is azimuthal equidistant about Cz. Its scale depends on the head alone, so an
    electrode keeps its position when others are left out.

    Parameters
    ----------
    ch_names
        The names of the electrodes in the 10-05 system.

    Returns
    -------
    array
        ``(n_channels, 2)``, with x towards the right ear and y towards the nose. The circle
        through nasion, ears and inion has radius 1.
    """
    x, y, z = electrode_positions(ch_names).T
    radius = np.arccos(np.clip(z, -1, 1)) / (np.pi / 2)
    azimuth = np.arctan2(y, x)
    return np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth)])


def topography(values: ArrayLike, ch_names: Sequence[str], size: int = 32) -> np.ndarray:
    """Interpolate values at electrodes to images of the scalp.

    The interpolation is linear within triangles between electrodes, so no pixel of the head leaves
    the range of the values. Cubic interpolation would overshoot by 30% on 32 electrodes, and by up
    to 90% on eight.

    Parameters
    ----------
    values
        ``(..., n_channels)``, in any unit.
    ch_names
        The names of the electrodes in the 10-05 system.
    size
        The width and height of an image in pixels.

    Returns
    -------
    array
        ``(..., size, size)``, in the unit of ``values`` and zero outside the head. The nose is at
        row 0 and the left ear at column 0.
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
    size = int(size)
    images = array.reshape(-1, len(ch_names)) @ _pixel_weights(tuple(ch_names), size)
    return images.reshape(*array.shape[:-1], size, size)


def with_rim(ch_names: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """Return the points to interpolate between, and the matrix from electrodes' values to theirs.

    Triangles between electrodes end at the outermost ones, so we add a rim of points outside the
    head. Each of those takes a mean of the electrodes, weighted towards the nearest.
    """
    positions = scalp_positions(ch_names)
    angles = np.linspace(0, 2 * np.pi, RIM_POINTS, endpoint=False)
    rim = RIM_RADIUS * np.column_stack([np.cos(angles), np.sin(angles)])
    rim_weights = cdist(rim, positions) ** -4.0
    rim_weights /= rim_weights.sum(axis=1, keepdims=True)
    points = np.vstack([positions, rim])
    weights = np.vstack([np.eye(len(positions)), rim_weights])
    return points, weights


@lru_cache(maxsize=16)
def _pixel_weights(ch_names: tuple[str, ...], size: int) -> np.ndarray:
    """Return the matrix ``(n_channels, size * size)`` that does the interpolation.

    Row ``c`` is the image of a value of 1 at electrode ``c`` and 0 at the others.
    """
    centres = (np.arange(size) + 0.5) / size * 2 - 1
    x, y = np.meshgrid(centres, -centres)
    points, weights = with_rim(ch_names)
    images = LinearNDInterpolator(points, weights)(x, y)
    images[np.hypot(x, y) > 1] = 0
    return np.ascontiguousarray(images.reshape(size * size, -1).T, dtype=np.float32)
