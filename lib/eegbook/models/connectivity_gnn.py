"""The network of Jang et al., which infers a graph for each window and classifies on it.

In the margin, N is the number of electrodes and E = N (N - 1) the number of directed edges. An
edge runs from a sender i to a receiver j, and ``|`` joins two vectors.
"""

import torch
from torch import nn

SAMPLERS = ("sto", "det", "con")
DILATIONS = (1, 2, 4, 8)
MAPS = 8  # for each dilation
N_FEATURES = len(DILATIONS) * MAPS
POOL = 4


def edges(n_channels: int, device: torch.device) -> tuple[torch.Tensor, torch.Tensor]:
    """The receiver and the sender of each edge, both ``(E,)``, in order of the receivers."""
    receivers = torch.arange(n_channels, device=device).repeat_interleave(n_channels - 1)
    others = torch.arange(n_channels - 1, device=device).repeat(n_channels)
    return receivers, others + (others >= receivers).long()


class Block(nn.Module):
    """Linear, ELU, Linear, ELU, and batch normalisation over everything but the last axis."""

    def __init__(self, n_in: int, width: int) -> None:
        super().__init__()
        self.first = nn.Linear(n_in, width)
        self.second = nn.Linear(width, width)
        self.norm = nn.BatchNorm1d(width)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        hidden = nn.functional.elu(self.second(nn.functional.elu(self.first(x))))
        return self.norm(hidden.flatten(0, -2)).view(hidden.shape)


class Membership(nn.Module):
    """From windows ``(batch, N, n_times)`` to logits ``(batch, sender, receiver, n_layers)``."""

    def __init__(self, n_times: int, width: int, n_layers: int) -> None:
        super().__init__()
        self.f1 = Block(n_times, width)
        self.f2 = Block(2 * width, width)
        self.f3 = Block(width, width)
        self.f4 = Block(3 * width, width)
        self.out = nn.Linear(width, n_layers)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        batch, n, _ = x.shape
        j, i = edges(n, x.device)
        a = self.f1(x)  # (batch, N, width)
        e = self.f2(torch.cat([a[:, j], a[:, i]], dim=-1))  # Eq. (2): (batch, E, width)
        v = self.f3(e.view(batch, n, n - 1, -1).sum(dim=2) / n)  # Eq. (3): (batch, N, width)
        h = self.out(self.f4(torch.cat([v[:, j], v[:, i], e], dim=-1)))  # Eq. (4)
        square = h.new_zeros(batch, n * n, h.shape[-1]).index_copy(1, i * n + j, h)
        return square.view(batch, n, n, -1)


def sample_graph(
    logits: torch.Tensor, sampler: str = "con", temperature: float = 0.5, threshold: float = 0.5
) -> torch.Tensor:
    """Turn membership logits into edge weights.

    Parameters
    ----------
    logits
        Any shape, with the graph's layers on the last axis.
    sampler
        ``sto`` draws one layer for each edge, ``con`` keeps the noisy softmax, and ``det``
        thresholds each layer's sigmoid. The binary ones pass back their smooth form's gradient.
    temperature
        For ``sto`` and ``con``. The lower it is, the closer the softmax comes to a single choice.
    threshold
        For ``det``: the sigmoid from which an edge is on.

    Returns
    -------
    Tensor
        Weights from 0 to 1, in the shape of ``logits``.
    """
    if sampler == "det":
        smooth = logits.sigmoid()
        return (smooth >= threshold).to(smooth.dtype) + (smooth - smooth.detach())  # Eq. (7)
    gumbel = -logits.new_empty(logits.shape).exponential_().log()
    smooth = ((logits + gumbel) / temperature).softmax(dim=-1)  # Eq. (5)
    if sampler == "con":
        return smooth
    if sampler == "sto":
        chosen = nn.functional.one_hot(smooth.argmax(dim=-1), smooth.shape[-1])
        return chosen.to(smooth.dtype) + (smooth - smooth.detach())  # Eq. (6)
    raise ValueError(f"Unknown sampler '{sampler}'. Choose from: sto, det, con.")


class Inception(nn.Module):
    """From ``(signals, n_in, 1, times)`` to ``(signals, 32, 1, times // 4)``.

    It has four dilated convolutions side by side, max-pooling, ReLU and batch normalisation.
    """

    def __init__(self, n_in: int) -> None:
        super().__init__()
        self.pool = POOL
        self.branches = nn.ModuleList(
            nn.Conv2d(n_in, MAPS, (1, 3), padding=(0, d), dilation=(1, d)) for d in DILATIONS
        )
        self.norm = nn.BatchNorm2d(N_FEATURES)
        self.to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        pooled = [nn.functional.max_pool2d(branch(x), (1, self.pool)) for branch in self.branches]
        return self.norm(torch.cat(pooled, dim=1).relu())


class MessageLayer(nn.Module):
    """Eq. (8), ``m_j = sum_i w_ij g(u_j | u_i)``, where ``g`` is Linear, ReLU, Linear, ReLU."""

    def __init__(self, n_features: int, width: int) -> None:
        super().__init__()
        self.first = nn.Linear(2 * n_features, width)
        self.second = nn.Linear(width, width)

    def forward(self, u: torch.Tensor, graph: torch.Tensor) -> torch.Tensor:
        """``u`` is ``(batch, steps, N, features)``, and ``graph`` ``(batch, sender, receiver)``."""
        batch, n_steps, n, _ = u.shape
        j, i = edges(n, u.device)
        pairs = torch.cat([u[:, :, j], u[:, :, i]], dim=-1)  # (batch, steps, E, 2 * features)
        messages = self.second(self.first(pairs).relu()).relu()  # (batch, steps, E, width)
        weighted = messages * graph[:, i, j].view(batch, 1, -1, 1)
        return weighted.view(batch, n_steps, n, n - 1, -1).sum(dim=3)  # (batch, steps, N, width)


class ConnectivityGNN(nn.Module):
    """From windows ``(batch, n_channels, n_times)`` to logits ``(batch, n_outputs)``.

    The defaults are the paper's model for DEAP. As written here, it holds a message for every
    edge, which takes several GB at that size; the method ``gnn`` trains a leaner form of it.

    Parameters
    ----------
    n_channels, n_times, n_outputs
        The electrodes, the samples in a window (at least 64), and the classes.
    width
        Units in every hidden layer; the paper has 256 for DEAP and 512 for DREAMER.
    n_layers, skip
        The graph layers that carry messages, and whether an extra one absorbs unused edges.
    sampler, temperature, threshold
        See :func:`sample_graph`. ``sto`` and ``con`` draw noise in evaluation mode too.
    learn_graph
        False is the paper's ablation: every layer is the complete graph.
    edge_weight
        The weight of each edge of that complete graph. A learned graph shares a weight of 1 among
        its layers, so ``1 / (n_layers + skip)`` carries as much as it does before training.
    dense_path
        Let the head also read a block like ``f1``, a dense layer on each electrode's raw samples.
        The ablation removes ``f1`` along with the graph, and this is the control that restores it.
    normalise_head
        Batch-normalise what the head reads, which the paper does not. Those are sums of positive
        messages, large enough for the first updates to switch the head's ReLUs off for good.
    """

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_outputs: int,
        *,
        width: int = 256,
        n_layers: int = 3,
        skip: bool = True,
        sampler: str = "con",
        temperature: float = 0.5,
        threshold: float = 0.5,
        learn_graph: bool = True,
        edge_weight: float = 1.0,
        dense_path: bool = False,
        normalise_head: bool = False,
    ) -> None:
        super().__init__()
        n_steps = n_times // POOL**3
        if n_steps < 1 or n_channels < 2 or n_layers < 1 or temperature <= 0:
            raise ValueError(
                f"ConnectivityGNN needs at least {POOL**3} samples, 2 channels, 1 layer and a "
                f"positive temperature; got {n_times}, {n_channels}, {n_layers} and {temperature}."
            )
        if not 0 <= edge_weight < float("inf"):
            raise ValueError(f"edge_weight must be finite and at least 0, got {edge_weight}.")
        if sampler not in SAMPLERS:
            raise ValueError(f"Unknown sampler {sampler!r}. Choose from: {', '.join(SAMPLERS)}.")
        self.edge_weight = float(edge_weight)
        self.skip = int(skip)
        self.sampling = (sampler, float(temperature), float(threshold))
        self.membership = Membership(n_times, width, n_layers + skip) if learn_graph else None
        self.inception = nn.Sequential(Inception(1), Inception(N_FEATURES), Inception(N_FEATURES))
        self.layers = nn.ModuleList(MessageLayer(N_FEATURES, width) for _ in range(n_layers))
        self.dense_path = Block(n_times, width) if dense_path else None
        n_flat = n_channels * (n_steps * (N_FEATURES + width) + dense_path * width)
        self.head_norm = nn.BatchNorm1d(n_flat, affine=False) if normalise_head else None
        self.head = nn.Sequential(nn.Linear(n_flat, width), nn.ReLU(), nn.Linear(width, n_outputs))
        for name, layer in self.named_modules():
            if isinstance(layer, nn.Linear | nn.Conv2d) and layer.bias is not None:
                nn.init.xavier_normal_(layer.weight)
                nn.init.constant_(layer.bias, 0.1 if name.startswith("membership") else 0.0)

    def graphs(self, x: torch.Tensor) -> torch.Tensor:
        """Edge weights ``(batch, n_layers, sender, receiver)``, with no skip layer or self-loop."""
        others = 1 - torch.eye(x.shape[1], device=x.device, dtype=x.dtype)
        if self.membership is None:
            return (self.edge_weight * others).expand(len(x), len(self.layers), -1, -1)
        weights = sample_graph(self.membership(x), *self.sampling)  # Eqs. (2) to (7)
        return weights.movedim(-1, 1)[:, self.skip :] * others

    def electrode_features(self, x: torch.Tensor) -> torch.Tensor:
        """The features ``u``, ``(batch, steps, N, 32)``, from filters that all electrodes share."""
        batch, n, n_times = x.shape
        maps = self.inception(x.reshape(-1, 1, 1, n_times))  # (batch * N, 32, 1, steps)
        return maps.reshape(batch, n, maps.shape[1], -1).permute(0, 3, 1, 2)

    def encode(self, x: torch.Tensor, graphs: torch.Tensor | None = None) -> torch.Tensor:
        """What the head reads: ``u_j | m_j`` of every step and electrode, in one vector."""
        if graphs is None:
            graphs = self.graphs(x)
        u = self.electrode_features(x)
        messages = []
        for k, layer in enumerate(self.layers):
            messages.append(layer(u, graphs[:, k]))  # Eq. (8)
        m = torch.stack(messages).sum(dim=0)  # Eq. (9): (batch, steps, N, width)
        code = torch.cat([u, m], dim=-1).flatten(1)
        if self.dense_path is not None:
            code = torch.cat([code, self.dense_path(x).flatten(1)], dim=1)
        return code

    def forward(
        self, x: torch.Tensor, return_graphs: bool = False, graphs: torch.Tensor | None = None
    ) -> torch.Tensor | tuple[torch.Tensor, torch.Tensor]:
        """The logits, with the graphs if asked for. Given ``graphs`` replace the network's own."""
        if graphs is None:
            graphs = self.graphs(x)
        code = self.encode(x, graphs)
        if self.head_norm is not None:
            code = self.head_norm(code)
        logits = self.head(code)  # Eq. (10), before the softmax
        if return_graphs:
            return logits, graphs
        return logits
