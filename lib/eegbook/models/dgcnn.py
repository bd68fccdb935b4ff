"""DGCNN, which learns one graph for all data, as a baseline of Jang et al."""

from collections.abc import Sequence

import torch
from torch import nn

from eegbook.models.fixed_graphs import chebyshev, neighbour_graph

N_TERMS = 4


class DGCNN(nn.Module):
    """Differential entropies ``(batch, n_bands, n_channels)`` to logits."""

    def __init__(
        self, ch_names: Sequence[str], n_bands: int, n_outputs: int, *, width: int = 256
    ) -> None:
        super().__init__()
        # A small weight on every edge: at exactly zero, the ReLU would let no new edge grow.
        self.graph = nn.Parameter(neighbour_graph(ch_names) + 0.01)
        self.coefficients = nn.Parameter(0.5 ** torch.arange(N_TERMS))
        self.mix = nn.Linear(n_bands, width)  # a 1 x 1 convolution over the electrodes
        self.head = nn.Linear(width * len(ch_names), n_outputs)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        weights = ((self.graph + self.graph.T) / 2).relu()
        laplacian = torch.diag(weights.sum(dim=1)) - weights
        finite = laplacian.detach().cpu().nan_to_num(0, 0, 0)  # divergence is the loop's to report
        top = torch.linalg.eigvalsh(finite)[-1].clamp(min=1e-6).item()
        operator = 2 * laplacian / top - torch.eye(len(weights), device=x.device)
        filtered = (
            torch.stack(chebyshev(operator, x.mT, N_TERMS), dim=-1) * self.coefficients
        ).sum(-1)
        return self.head(self.mix(filtered).relu().flatten(1))
