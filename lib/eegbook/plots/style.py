"""The style that all figures share."""

import matplotlib as mpl
from cycler import cycler

#: The Okabe-Ito palette, which stays distinct under colour blindness.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")


def literal(value: object) -> str:
    """Escape a label, so that Matplotlib does not read its dollar signs as mathematics.

    Parameters
    ----------
    value
        The label. Anything but a string is converted to one.

    Returns
    -------
    str
        Text that Matplotlib shows exactly as ``value`` is written.
    """
    return str(value).replace("$", r"\$")


def use_style() -> None:
    """Make the book's style Matplotlib's default."""
    mpl.rcParams.update(
        {
            "axes.prop_cycle": cycler(color=COLORS),
            "axes.spines.right": False,
            "axes.spines.top": False,
            "axes.titlesize": 10,
            "figure.constrained_layout.use": True,
            "figure.figsize": (7.5, 3.2),
            "font.size": 9,
            "image.cmap": "viridis",
            "legend.frameon": False,
            "lines.linewidth": 1.3,
            "savefig.facecolor": "white",
        }
    )
