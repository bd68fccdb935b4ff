"""About the smallest network that learns from raw EEG."""

from torch import nn


class SmallCNN(nn.Sequential):
    """From windows ``(batch, n_channels, n_times)`` to logits: spatial filters, then temporal ones.

    It does not pool, so its head has a weight for each moment. That suits an evoked response.

    Parameters
    ----------
    n_channels, n_times, n_outputs
        The electrodes, the samples in a window, and the classes.
    maps, kernel
        The filters of each kind, and the length of a temporal one in samples.
    dropout
        The share of the head's inputs that is dropped.
    """

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_outputs: int,
        *,
        maps: int = 4,
        kernel: int = 9,
        dropout: float = 0.5,
    ) -> None:
        super().__init__(
            nn.Conv1d(n_channels, maps, 1),  # (batch, maps, n_times)
            nn.BatchNorm1d(maps),
            nn.Conv1d(maps, maps, kernel, padding=kernel // 2),
            nn.ELU(),
            nn.Dropout(dropout),
            nn.Flatten(),
            nn.Linear(maps * (n_times + 1 - kernel % 2), n_outputs),
        )
