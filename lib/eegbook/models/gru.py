"""The GRU network of Jolly et al., as the paper describes it and as its code was released."""

import torch
from torch import nn

UNITS = 30
ENCODING = 100


class GRUNet(nn.Module):
    """From windows ``(batch, n_channels, n_times)`` to logits ``(batch, n_outputs)``.

    Parameters
    ----------
    n_channels, n_times, n_outputs
        The electrodes, the samples in a window, and the classes.
    variant
        ``"paper"``: the first three layers of the four-layer CNN, then a GRU run over each of the
        50 maps. The maps share its weights, on which the paper is silent. ``"released"``: the
        authors' code, in which one GRU reads 8 maps from a front end like EEGNet's.
    pool
        Max-pooling in time before the GRU. The default is the variant's own: none, or 3.
    """

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_outputs: int,
        *,
        variant: str = "paper",
        pool: int | None = None,
    ) -> None:
        super().__init__()
        if variant not in ("paper", "released"):
            raise ValueError(f"Unknown variant {variant!r}. Choose from: paper, released.")
        self.each_map = variant == "paper"
        pool = pool or (1 if self.each_map else 3)
        shortest = pool + 6 if self.each_map else pool
        if n_times < shortest:
            raise ValueError(f"GRUNet needs at least {shortest} samples, got {n_times}.")
        if self.each_map:
            layers = [
                nn.BatchNorm2d(1),
                nn.Conv2d(1, 32, (1, 4)),  # (batch, 32, n_channels, n_times - 3)
                nn.ReLU(),
                nn.Conv2d(32, 25, (n_channels, 1)),  # (batch, 25, 1, n_times - 3)
                nn.ReLU(),
                nn.Flatten(2),
                nn.Conv1d(25, 50, 4),  # (batch, 50, n_times - 6)
                nn.ReLU(),
            ]
        else:
            layers = [
                nn.ZeroPad2d((15, 16, 0, 0)),
                nn.Conv2d(1, 4, (1, 32), bias=False),  # (batch, 4, n_channels, n_times)
                nn.BatchNorm2d(4),
                nn.Conv2d(4, 8, (n_channels, 1), groups=4, bias=False),  # (batch, 8, 1, n_times)
                nn.BatchNorm2d(8),
                nn.ELU(),
                nn.Flatten(2),
            ]
        self.convolutions = nn.Sequential(*layers, nn.MaxPool1d(pool))
        self.gru = nn.GRU(1 if self.each_map else 8, UNITS, batch_first=True)
        n_states = 50 * UNITS if self.each_map else UNITS
        # The states vary little, so the running variance must quickly forget its start at 1.
        self.dense = nn.Sequential(
            nn.BatchNorm1d(n_states, momentum=0.3), nn.Linear(n_states, ENCODING), nn.ReLU()
        )
        self.head = nn.Sequential(
            nn.Dropout(0.25), nn.BatchNorm1d(ENCODING), nn.Linear(ENCODING, n_outputs)
        )

    @torch.no_grad()
    def constrain(self) -> None:
        """In the released variant, scale down each spatial filter that is longer than 1."""
        if not self.each_map:
            self.convolutions.get_parameter("3.weight").renorm_(2, 0, 1.0)

    def encode(self, x: torch.Tensor) -> torch.Tensor:
        """The dense layer over the GRU's last states, ``(batch, 100)``."""
        maps = self.convolutions(x[:, None]).to(x.dtype)  # (batch, maps, steps)
        # Each map is a sequence of single numbers, or all maps together are one of vectors.
        sequences = maps.flatten(0, 1).unsqueeze(-1) if self.each_map else maps.transpose(1, 2)
        # In bfloat16 the states could not be told apart.
        with torch.autocast("cpu", enabled=False), torch.autocast("cuda", enabled=False):
            _, states = self.gru(sequences)  # (1, sequences, 30)
        return self.dense(states.reshape(len(x), -1))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return self.head(self.encode(x))
