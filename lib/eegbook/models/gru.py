"""The GRU network of Jolly et al., as described and as released."""

import torch
from torch import nn

from eegbook.models import fast
from eegbook.models.eegnet import limit_norm
from eegbook.models.four_cnn import convolve, front

UNITS, ENCODING = 30, 100


class GRUNet(nn.Module):
    """``(batch, n_channels, n_times)`` to logits.

    Parameters
    ----------
    variant
        ``"paper"``: the first three layers of :class:`FourCNN`, then a GRU run over each of the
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
        if n_times < (shortest := pool + 6 * self.each_map):
            raise ValueError(f"GRUNet needs at least {shortest} samples, got {n_times}.")
        if self.each_map:
            layers = [*front(n_channels), nn.Conv1d(25, 50, 4), nn.ReLU()]
        else:
            layers = [nn.ZeroPad2d((15, 16, 0, 0)), nn.Conv2d(1, 4, (1, 32), bias=False)]
            layers += [nn.BatchNorm2d(4), nn.Conv2d(4, 8, (n_channels, 1), groups=4, bias=False)]
            layers += [nn.BatchNorm2d(8), nn.ELU(), nn.Flatten(2)]
        self.convolutions = nn.Sequential(*layers, nn.MaxPool1d(pool))
        self.gru = nn.GRU(1 if self.each_map else 8, UNITS, batch_first=True)
        n_states = UNITS * (50 if self.each_map else 1)
        # The states vary little, so the running variance must quickly forget its start at 1.
        self.dense = nn.Sequential(
            nn.BatchNorm1d(n_states, momentum=0.3), nn.Linear(n_states, ENCODING), nn.ReLU()
        )
        self.head = nn.Sequential(
            nn.Dropout(0.25), nn.BatchNorm1d(ENCODING), nn.Linear(ENCODING, n_outputs)
        )
        self.as_made = fast.layout(self)

    def constrain(self) -> None:
        """Apply the released variant's max-norm to its spatial filters."""
        if not self.each_map and isinstance(spatial := self.convolutions[3], nn.Conv2d):
            limit_norm(spatial, 1.0)

    def encode(self, x: torch.Tensor) -> torch.Tensor:
        """The dense layer over the GRU's last states."""
        layers = self.convolutions
        if self.each_map:
            maps = convolve(self, x)  # (batch, maps, times)
        elif fast.applies(x, self):
            maps = layers[4:](fast.filter_pair(x, layers[1], layers[2], layers[3]))
        else:
            maps = layers(x[:, None])
        sequences = maps.flatten(0, 1)[..., None] if self.each_map else maps.mT
        with torch.autocast(x.device.type, enabled=False):  # bfloat16 cannot tell the states apart
            sequences = sequences.to(self.gru.get_parameter("weight_ih_l0").dtype)
            if fast.applies(sequences, self):
                states = fast.last_state(self.gru, sequences)
            else:
                states = self.gru(sequences)[1]
        return self.dense(states.reshape(len(x), -1))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return self.head(self.encode(x))
