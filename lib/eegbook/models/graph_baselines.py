"""The five networks that Jang et al. compare theirs with, all built on the electrodes' places.

They take 10-05 names such as ``Fp1`` or ``Cz``, and read their positions from MNE.
"""

import re
from collections.abc import Sequence

import mne
import numpy as np
import torch
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist, pdist, squareform
from torch import nn

OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
#: Sites outside the 10-05 system, placed roughly: between these neighbours, and this much lower.
OUTSIDE = {
    "CB1": (["PO9", "I1"], 0.0),
    "CB2": (["PO10", "I2"], 0.0),
    "A1": (["T9"], 0.2),
    "A2": (["T10"], 0.2),
    "M1": (["TP9"], 0.2),
    "M2": (["TP10"], 0.2),
}
#: The rows of RACNN's grid, from the nose back.
GRID_ROWS = ("FP", "AF", "F", "FC", "C", "CP", "P", "PO", "O")
#: DEAP's electrodes in 15 regions, in the order that IAG's LSTM reads them.
DEAP_REGIONS = (
    "FP1 FP2 AF3 AF4, F7 F3, FC5, T7 C3, CP5, P7 P3, PO3 PO4 O1 OZ O2, P4 P8, CP6, C4 T8, FC6, "
    "F4 F8, FZ FC1 FC2, CZ, CP1 CP2 PZ"
).split(", ")


def sites(ch_names: Sequence[str]) -> list[str]:
    """The names in capitals, and as the 10-05 system spells them."""
    return [OLD_NAMES.get(name.upper(), name.upper()) for name in ch_names]


def positions(ch_names: Sequence[str]) -> np.ndarray:
    """Unit vectors ``(n_channels, 3)``: x to the right ear, y to the nose, z to the vertex."""
    montage = mne.channels.make_standard_montage("spherical_1005").get_positions()["ch_pos"]
    places = {name.upper(): xyz for name, xyz in montage.items()}
    for name, (neighbours, drop) in OUTSIDE.items():
        between = np.mean([places[other] for other in neighbours], axis=0)
        places[name] = between / np.linalg.norm(between) - [0, 0, drop]
    names = sites(ch_names)
    if odd := [name for name in names if name not in places or names.count(name) > 1]:
        raise ValueError(
            f"No known position of its own for electrode {', '.join(odd)}. Use 10-05 names such "
            "as Fp1, Cz or PO7, or leave these channels out."
        )
    return np.array([places[name] / np.linalg.norm(places[name]) for name in names])


def neighbour_graph(ch_names: Sequence[str], k: int = 4) -> torch.Tensor:
    """Each electrode joined to its ``k`` nearest by a Gaussian of distance, then symmetrised."""
    distance = squareform(pdist(positions(ch_names))).round(5)
    weights = np.exp(-(distance**2) / (2 * distance.var()))
    graph = np.zeros_like(weights)
    nearest = distance.argsort(axis=1, kind="stable")[:, 1 : k + 1]
    np.put_along_axis(graph, nearest, np.take_along_axis(weights, nearest, axis=1), axis=1)
    return torch.tensor((graph + graph.T) / 2, dtype=torch.float32)


def normalised(graph: torch.Tensor) -> torch.Tensor:
    """Each edge divided by the roots of its row's and its column's sums."""
    rows = graph.sum(dim=-1, keepdim=True)
    columns = graph.sum(dim=-2, keepdim=True)
    return graph * (rows + 1e-4).rsqrt() * (columns + 1e-4).rsqrt()


def chebyshev(operator: torch.Tensor, x: torch.Tensor, n_terms: int) -> list[torch.Tensor]:
    """``T_k(operator) @ x`` for the first ``n_terms`` Chebyshev polynomials."""
    terms = [x, operator @ x]
    while len(terms) < n_terms:
        terms.append(2 * operator @ terms[-1] - terms[-2])
    return terms[:n_terms]


def grid_cells(ch_names: Sequence[str]) -> np.ndarray:
    """Each electrode's flat index in a 9 x 9 grid. If two want one cell, one takes a near one."""
    if len(ch_names) > 81:
        raise ValueError(f"A 9 x 9 grid cannot hold {len(ch_names)} electrodes; pick 81 or fewer.")
    x, y, z = positions(ch_names).T
    radius = np.arccos(np.clip(z, -1, 1)) / (np.pi / 2)
    azimuth = np.arctan2(y, x)
    wanted = 4 + 5 * np.column_stack([-radius * np.sin(azimuth), radius * np.cos(azimuth)])
    for index, name in enumerate(sites(ch_names)):
        match = re.fullmatch(r"(\D+?)(Z|\d+)", name.replace("T", "C"))
        if match and match[1] in GRID_ROWS:
            number = 0 if match[2] == "Z" else int(match[2])
            aside = (number + 1) // 2
            if match[1] in ("AF", "PO") and aside > 1:  # these rows are short
                aside -= 1
            wanted[index] = GRID_ROWS.index(match[1]), 4 + (-aside if number % 2 else aside)
    return linear_sum_assignment(cdist(wanted, np.argwhere(np.ones((9, 9))), "sqeuclidean"))[1]


class RACNN(nn.Module):
    """The regional-asymmetric CNN: from ``(batch, n_channels, n_times)`` to logits.

    Temporal filters feed a regional branch on a grid of electrodes, and a left-minus-right branch.

    Parameters
    ----------
    ch_names, n_times, n_outputs
        The electrodes' names, the samples in a window (at least 89), and the classes.
    width
        The maps of each convolution.
    normalise_head
        Our repair, which batch-normalises what the head reads. The head has only 20 ReLUs, and
        from some starting weights the first updates switch them all off.
    """

    cells: torch.Tensor

    def __init__(
        self,
        ch_names: Sequence[str],
        n_times: int,
        n_outputs: int,
        *,
        width: int = 32,
        normalise_head: bool = False,
    ) -> None:
        super().__init__()
        if n_times < 89:
            raise ValueError(f"RACNN needs at least 89 samples, got {n_times}.")
        self.register_buffer("cells", torch.tensor(grid_cells(ch_names)))
        self.temporal = nn.Sequential()
        n_in = 1
        for kernel, stride, padding in ((5, 2, 2), (3, 2, 1), (3, 2, 1), (16, 16, 2)):
            self.temporal.extend([nn.Conv1d(n_in, width, kernel, stride, padding), nn.ReLU()])
            n_in = width
            n_times = (n_times + 2 * padding - kernel) // stride + 1
        self.regional = nn.Sequential(
            nn.Conv2d(width * n_times, width, 3, padding=1),
            nn.ReLU(),
            nn.Conv2d(width, width, 3, padding=1),
            nn.ReLU(),
        )
        self.asymmetric = nn.Sequential(nn.Conv2d(width * n_times, 2 * width, 1), nn.ReLU())
        n_flat = 81 * width + 36 * 2 * width
        self.head_norm = nn.BatchNorm1d(n_flat, affine=False) if normalise_head else nn.Identity()
        self.head = nn.Sequential(nn.Linear(n_flat, 20), nn.ReLU(), nn.Linear(20, n_outputs))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        batch, n_channels, n_times = x.shape
        maps = self.temporal(x.reshape(-1, 1, n_times))
        maps = maps.view(batch, n_channels, -1).transpose(1, 2)  # (batch, features, n_channels)
        grid = maps.new_zeros(batch, maps.shape[1], 81).index_copy(2, self.cells, maps)
        grid = grid.view(batch, -1, 9, 9)
        differences = (grid - grid.flip(-1))[:, :, :, :4]  # (batch, features, 9, 4)
        branches = [self.regional(grid).flatten(1), self.asymmetric(differences).flatten(1)]
        return self.head(self.head_norm(torch.cat(branches, dim=1)))


class GraphTimeBlock(nn.Module):
    """A convolution over a fixed graph, then one in time, on ``(batch, maps, channels, times)``."""

    def __init__(self, n_in: int, n_out: int, stride: int, residual: bool) -> None:
        super().__init__()
        self.mix = nn.Conv2d(n_in, n_out, 1)
        self.temporal = nn.Sequential(
            nn.BatchNorm2d(n_out),
            nn.ReLU(),
            nn.Conv2d(n_out, n_out, (1, 9), (1, stride), (0, 4)),
            nn.BatchNorm2d(n_out),
        )
        shortcut = nn.Sequential(nn.Conv2d(n_in, n_out, 1, (1, stride)), nn.BatchNorm2d(n_out))
        self.shortcut = shortcut if residual else None

    def forward(self, x: torch.Tensor, graph: torch.Tensor) -> torch.Tensor:
        maps = self.temporal(graph @ self.mix(x))
        if self.shortcut is not None:
            maps = maps + self.shortcut(x)
        return maps.relu()


class STGCN(nn.Module):
    """The spatial-temporal graph network: from ``(batch, n_channels, n_times)`` to logits.

    All electrodes share the filters, and the head reads each map's mean over time and electrodes.
    So it hardly knows *where* anything happened, and a narrow one cannot fit a label that lies in
    a pattern over the scalp.

    Parameters
    ----------
    ch_names, n_times, n_outputs
        The electrodes' names, the samples in a window, and the classes.
    width
        The maps of the first of three blocks. Each later block doubles them.
    keep_electrodes
        Our repair, which averages over time alone.
    """

    graph: torch.Tensor

    def __init__(
        self,
        ch_names: Sequence[str],
        n_times: int,
        n_outputs: int,
        *,
        width: int = 32,
        keep_electrodes: bool = False,
    ) -> None:
        super().__init__()
        with_loops = neighbour_graph(ch_names) + torch.eye(len(ch_names))
        self.register_buffer("graph", normalised(with_loops))
        self.blocks = nn.ModuleList(
            [
                GraphTimeBlock(1, width, stride=1, residual=False),
                GraphTimeBlock(width, 2 * width, stride=2, residual=True),
                GraphTimeBlock(2 * width, 4 * width, stride=2, residual=True),
            ]
        )
        self.keep_electrodes = keep_electrodes
        self.head = nn.Linear(4 * width * (len(ch_names) if keep_electrodes else 1), n_outputs)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        maps = x[:, None]
        for block in self.blocks:
            maps = block(maps, self.graph)
        means = maps.mean(dim=3)  # (batch, 4 * width, n_channels)
        return self.head(means.flatten(1) if self.keep_electrodes else means.mean(dim=2))


def matched_pairs(graph: torch.Tensor) -> torch.Tensor:
    """``(n / 2, 2)``: vertices matched along their heaviest edges; an odd one out pairs itself."""
    free = set(range(len(graph)))
    pairs = []
    for cell in normalised(graph).flatten().argsort(descending=True, stable=True).tolist():
        a, b = divmod(cell, len(graph))
        if a != b and {a, b} <= free:
            free -= {a, b}
            pairs.append([a, b])
    return torch.tensor(pairs + [[last, last] for last in free])


class ChebyshevLevel(nn.Module):
    """A Chebyshev convolution, ReLU, and max-pooling onto a graph of half the size."""

    operator: torch.Tensor
    pairs: torch.Tensor

    def __init__(self, graph: torch.Tensor, n_in: int, n_out: int, n_terms: int) -> None:
        super().__init__()
        self.n_terms = n_terms
        self.weights = nn.Linear(n_terms * n_in, n_out, bias=False)
        # The normalised Laplacian minus I, which is its rescaling for a top eigenvalue of 2.
        self.register_buffer("operator", -normalised(graph))
        self.register_buffer("pairs", matched_pairs(graph))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        terms = torch.cat(chebyshev(self.operator, x, self.n_terms), dim=-1)
        maps = self.weights(terms).relu()  # (batch, vertices, n_out)
        return maps[:, self.pairs].amax(dim=2)  # (batch, vertices / 2, n_out)


class ChebNet(nn.Module):
    """From band powers ``(batch, n_bands, n_channels)`` to logits, with a vertex for each value.

    Parameters
    ----------
    ch_names, n_bands, n_outputs
        The electrodes' names, the frequency bands, and the classes.
    width
        The units of the dense layer.
    """

    def __init__(
        self, ch_names: Sequence[str], n_bands: int, n_outputs: int, *, width: int = 256
    ) -> None:
        super().__init__()
        same_band = torch.kron(torch.eye(n_bands), neighbour_graph(ch_names))
        same_electrode = torch.kron(1 - torch.eye(n_bands), torch.eye(len(ch_names)))
        graph = same_band + same_electrode
        self.levels = nn.Sequential()
        for n_in, n_out, n_terms in ((1, 16, 2), (16, 32, 3)):
            level = ChebyshevLevel(graph, n_in, n_out, n_terms)
            self.levels.append(level)
            graph = graph[level.pairs].sum(dim=1)[:, level.pairs].sum(dim=2).fill_diagonal_(0)
        self.head = nn.Sequential(
            nn.Linear(32 * len(graph), width),
            nn.BatchNorm1d(width),
            nn.ReLU(),
            nn.Linear(width, n_outputs),
        )

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        vertices = x.flatten(1).unsqueeze(-1)  # (batch, n_bands * n_channels, 1)
        return self.head(self.levels(vertices).flatten(1))


class DGCNN(nn.Module):
    """From differential entropies ``(batch, n_bands, n_channels)`` to logits, on one learned graph.

    Parameters
    ----------
    ch_names, n_bands, n_outputs
        The electrodes' names, the frequency bands, and the classes.
    width
        The maps of the 1 x 1 convolution over the electrodes.
    """

    def __init__(
        self, ch_names: Sequence[str], n_bands: int, n_outputs: int, *, width: int = 256
    ) -> None:
        super().__init__()
        # A small weight on every edge: at exactly zero, the ReLU would let no new edge grow.
        self.graph = nn.Parameter(neighbour_graph(ch_names) + 0.01)
        self.coefficients = nn.Parameter(0.5 ** torch.arange(4))  # of the Chebyshev terms
        self.mix = nn.Linear(n_bands, width)
        self.head = nn.Linear(width * len(ch_names), n_outputs)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        weights = ((self.graph + self.graph.T) / 2).relu()
        laplacian = torch.diag(weights.sum(dim=1)) - weights
        finite = laplacian.detach().cpu().nan_to_num(0.0, 0.0, 0.0)  # the loop reports divergence
        top = torch.linalg.eigvalsh(finite)[-1].clamp(min=1e-6).item()
        operator = 2 * laplacian / top - torch.eye(len(weights), device=x.device)
        terms = chebyshev(operator, x.transpose(1, 2), len(self.coefficients))
        filtered = (torch.stack(terms, dim=-1) * self.coefficients).sum(-1)  # (batch, N, n_bands)
        return self.head(self.mix(filtered).relu().flatten(1))


class IAG(nn.Module):
    """The instance-adaptive graph network: from ``(batch, n_bands, n_channels)`` to logits.

    It reads differential entropies, and makes a graph for each band of each example. In training
    it leaves the graphs' size in its attribute ``penalty``, which is to be added to the loss.

    Parameters
    ----------
    ch_names, n_bands, n_outputs
        The electrodes' names, the frequency bands, and the classes. In a montage other than
        DEAP's, each electrode is a region of its own.
    width
        The units of the LSTM that runs over the regions.
    """

    regions: torch.Tensor
    penalty: torch.Tensor | None

    def __init__(
        self, ch_names: Sequence[str], n_bands: int, n_outputs: int, *, width: int = 64
    ) -> None:
        super().__init__()
        names = sites(ch_names)
        n = len(names)
        member = torch.eye(n)
        if set(names) == set(" ".join(DEAP_REGIONS).split()):
            member = torch.tensor([[name in one.split() for name in names] for one in DEAP_REGIONS])
        self.register_buffer("regions", member / member.sum(dim=1, keepdim=True))
        self.spatial = nn.Linear(n, n)  # P and b
        self.spectral = nn.Sequential(  # Q and Theta
            nn.Linear(n_bands, n_bands, bias=False), nn.Linear(n_bands, n_bands * n, bias=False)
        )
        self.mix = nn.Linear(n_bands, 32)
        self.lstm = nn.LSTM(32, width, batch_first=True)
        self.head = nn.Linear(width * len(self.regions), n_outputs)
        self.penalty = None

    def graphs(self, x: torch.Tensor) -> torch.Tensor:
        """Edge weights ``(batch, n_bands, n_channels, n_channels)``, before normalisation."""
        weights = self.spectral(self.spatial(x).transpose(1, 2)).relu()
        return weights.unflatten(2, x.shape[1:]).transpose(1, 2)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        graphs = self.graphs(x)
        if self.training:
            sizes = graphs.sum(dim=(2, 3)).mean(dim=0)
            self.penalty = 1e-4 * sizes[0] + 1e-5 * sizes[1:].sum()
        operator = normalised(graphs)
        powers = [x.unsqueeze(-1)]
        while len(powers) < 8:
            powers.append(operator @ powers[-1])
        filtered = torch.stack(powers).sum(dim=0).squeeze(-1).transpose(1, 2)  # (batch, N, n_bands)
        states, _ = self.lstm(self.regions @ self.mix(filtered).relu())  # (batch, regions, width)
        return self.head(states.flatten(1))
