"""The head as seen from above, with the nose at the top."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.patches import Circle

from eegbook.features import scalp_positions


def head(ax: Axes, ch_names: Sequence[str] = (), labels: bool = False) -> None:
    """Draw the outline of the head, with radius 1, and a dot for each electrode.

    Parameters
    ----------
    ax
        The axes to draw on.
    ch_names
        The names of the electrodes in the 10-05 system. By default none is drawn.
    labels
        Whether to write each electrode's name above its dot.
    """
    ax.add_patch(Circle((0, 0), 1, fill=False, color="0.3", linewidth=1))
    ax.plot([-0.12, 0, 0.12], [0.993, 1.12, 0.993], color="0.3", linewidth=1)
    if len(ch_names):
        positions = scalp_positions(ch_names)
        ax.scatter(positions[:, 0], positions[:, 1], s=6, color="0.15", zorder=3)
        if labels:
            for name, xy in zip(ch_names, positions, strict=True):
                ax.annotate(name, xy, (0, 3), textcoords="offset points", ha="center", fontsize=7)
    ax.set(xlim=(-1.08, 1.08), ylim=(-1.08, 1.15), aspect="equal")
    ax.set_axis_off()


def scalp_image(
    ax: Axes, image: np.ndarray, ch_names: Sequence[str] = (), **options: Any
) -> AxesImage:
    """Draw an image of the scalp inside the outline of the head.

    Parameters
    ----------
    ax
        The axes to draw on.
    image
        ``(size, size)``, from ``features.topography``.
    ch_names
        The electrodes to mark with dots.
    **options
        Passed to ``imshow``. By default the colours run from blue to red, centred on zero.

    Returns
    -------
    AxesImage
        The drawn image, for use with ``colorbar``.
    """
    limit = float(abs(image).max()) or 1.0
    options = {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit, **options}
    drawn = ax.imshow(image, extent=(-1, 1, -1, 1), interpolation="nearest", **options)
    head(ax, ch_names)
    return drawn
