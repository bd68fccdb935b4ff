"""Diagrams of networks and of graphs on the scalp."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch

from eegbook.features import scalp_positions
from eegbook.plots.scalp import head
from eegbook.plots.style import COLORS, literal

#: A layer is of one of these kinds if the name of its class contains the key.
LAYER_KINDS = {"Conv": "convolution", "Pool": "pooling", "GRU": "GRU", "Linear": "dense"}
KIND_COLORS = dict(zip(LAYER_KINDS.values(), COLORS, strict=False))


def architecture(ax: Axes, layers: pd.DataFrame, input_shape: Sequence[int]) -> None:
    """Draw a network's input and the output of each main layer as boxes, with their shapes.

    A box's width grows with the first axis of its shape, and its height with the other axes.

    Parameters
    ----------
    ax
        The axes to draw on.
    layers
        A table from ``models.summary``. Its convolutions, pooling, GRUs and dense layers are drawn.
    input_shape
        The shape of one example, without the batch axis.
    """
    boxes = [("input", tuple(input_shape))]
    for class_name, shape in zip(layers["kind"], layers["output"], strict=True):
        boxes += [(kind, shape) for key, kind in LAYER_KINDS.items() if key in class_name]
    heights = np.array([np.log2(1 + np.prod(shape[1:] or shape)) for _, shape in boxes])
    heights /= heights.max()

    in_legend = set()
    for x, (kind, shape) in enumerate(boxes):
        width = 0.08 * np.log2(1 + shape[0]) if len(shape) > 1 else 0.08
        color = KIND_COLORS.get(kind, "0.6")
        label = None if kind in in_legend else kind
        in_legend.add(kind)
        ax.bar(x, heights[x], width, bottom=-heights[x] / 2, color=color, label=label)
        other_axes = "×".join(map(str, shape[1:]))
        ax.text(x, -0.56, f"{shape[0]}\n{other_axes}", ha="center", va="top", fontsize=7.5)
    ax.set(xlim=(-0.6, max(len(boxes), 8) - 0.4), ylim=(-1.05, 0.55))
    ax.set_axis_off()


def diagram(
    ax: Axes, boxes: Mapping[str, tuple[float, float, str, str]], paths: Sequence[str]
) -> None:
    """Draw labelled boxes, joined by arrows.

    Parameters
    ----------
    ax
        The axes to draw on.
    boxes
        Maps each box's name to ``(x, y, text, kind)``. The kinds ``convolution``, ``pooling``,
        ``GRU`` and ``dense`` have the colours of :func:`architecture`. The kind ``data`` has no
        frame, and any other is grey.
    paths
        Each path is a string of names separated by spaces. An arrow leads from each to the next.
    """
    frames = {}
    for name, (x, y, text, kind) in boxes.items():
        color = "none" if kind == "data" else KIND_COLORS.get(kind, "0.5")
        frame = {"boxstyle": "round,pad=0.4", "facecolor": (color, 0.15), "edgecolor": color}
        label = ax.text(x, y, text, ha="center", va="center", fontsize=8.5, bbox=frame)
        frames[name] = label.get_bbox_patch()
    for path in paths:
        for start, end in pairwise(path.split()):
            arrow = FancyArrowPatch(
                boxes[start][:2], boxes[end][:2], patchA=frames[start], patchB=frames[end]
            )
            # A frame has no position until it is drawn, so zorder puts the arrows after it.
            arrow.set(arrowstyle="-|>", mutation_scale=9, color="0.3", zorder=4, in_layout=False)
            ax.add_artist(arrow)
    xs, ys = np.transpose([box[:2] for box in boxes.values()])
    ax.set(xlim=(xs.min() - 0.5, xs.max() + 0.5), ylim=(ys.min() - 0.5, ys.max() + 0.5))
    ax.set_axis_off()


def graph(
    ax: Axes,
    edges: np.ndarray,
    ch_names: Sequence[str],
    color: str = COLORS[0],
    labels: Sequence[object] = (),
) -> None:
    """Draw a directed graph as arrows between electrodes on the head.

    Parameters
    ----------
    ax
        The axes to draw on.
    edges
        ``(n_channels, n_channels)``. Each nonzero entry ``[sender, receiver]`` gets an arrow.
    ch_names
        The names of the electrodes in the 10-05 system.
    color
        The colour of the arrows.
    labels
        Something to write in each node. The nodes are then large, and each arrow is as thick as its
        entry, which suits a graph of a few electrodes.
    """
    positions = scalp_positions(ch_names)
    arrow = {
        "arrowstyle": "-|>",
        "connectionstyle": "arc3,rad=0.12",
        "mutation_scale": 7,
        "color": color,
        "linewidth": 0.6,
        "alpha": 0.8,
    }
    for sender, receiver in np.argwhere(edges):
        if len(labels):
            width = 2.5 * float(edges[sender, receiver])
            arrow |= {"linewidth": width, "mutation_scale": 12, "shrinkA": 12, "shrinkB": 12}
        ax.annotate("", positions[receiver], positions[sender], arrowprops=dict(arrow))
    head(ax, ch_names)
    if len(labels):
        ax.scatter(
            positions[:, 0], positions[:, 1], s=520, color="white", edgecolor="0.15", zorder=4
        )
        for (x, y), label in zip(positions, labels, strict=True):
            ax.text(x, y, literal(label), ha="center", va="center", zorder=5)
