"""The samples of many trials, which are read only when they are asked for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eegbook.data.filters import Band

Reader = Callable[[], np.ndarray]


@dataclass(eq=False, repr=False)
class Signals(Sequence[np.ndarray]):
    """Arrays of shape ``(n_channels, n_times)``, each read when it is asked for.

    Attributes
    ----------
    readers, lengths
        ``readers[i]()`` returns array ``i``, and ``lengths[i]`` is its ``n_times``.
    sources
        The files and folders that the readers read. While those are unchanged, so are the arrays.
        None promises nothing, as for arrays in memory, which their owner can edit at any time.
    original
        The arrays before they were filtered or resampled one by one, and their rate in Hz. Two
        trials that overlap have equal samples only there.
    """

    readers: Sequence[Reader]
    lengths: Any
    sources: tuple[Path, ...] | None = None
    original: tuple["Signals", float] | None = None

    def __post_init__(self) -> None:
        self.lengths = np.asarray(self.lengths, dtype=int)

    def __len__(self) -> int:
        return len(self.readers)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, int | np.integer):
            # A copy, so that editing the result cannot reach a reader's cache.
            return np.array(self.readers[int(index)](), dtype=np.float32, order="C")
        rows = np.arange(len(self))[index]
        original = self.original and (self.original[0][rows], self.original[1])
        readers = [self.readers[row] for row in rows]
        return Signals(readers, self.lengths[rows], self.sources, original)

    def map(self, function: Callable[[np.ndarray], np.ndarray], lengths: ArrayLike) -> "Signals":
        """Apply ``function`` to each array when it is read; ``lengths`` are the new lengths."""
        readers = [partial(_apply, function, read) for read in self.readers]
        return replace(self, readers=readers, lengths=lengths)

    def filtered(
        self, function: Callable[[np.ndarray], np.ndarray], lengths: ArrayLike, sfreq: float
    ) -> "Signals":
        """:meth:`map` for a function that mixes samples over time. ``sfreq`` is the old rate."""
        return replace(self.map(function, lengths), original=self.original or (self, sfreq))

    def filtered_in_recording(self, band: Band) -> "Signals | None":
        """The arrays as ``load(band=)`` would give them; None if their recordings are not at hand.

        A reader that cuts a trial from a recording has the keyword ``band``.
        """
        if any(getattr(read, "keywords", {}).get("band") != (None, None) for read in self.readers):
            return None
        filterable: Sequence[Callable[..., np.ndarray]] = self.readers
        return replace(self, readers=[partial(read, band=band) for read in filterable])

    def cropped(self, lengths: np.ndarray) -> "Signals":
        """The first ``lengths[i]`` samples of each array."""
        pairs = zip(self.readers, lengths, strict=True)
        readers = [partial(_apply, partial(cut, columns=slice(n)), read) for read, n in pairs]
        return replace(self, readers=readers, lengths=lengths)


def as_signals(arrays: Sequence[np.ndarray]) -> Signals:
    """Wrap arrays that are already in memory, without copying them."""
    if isinstance(arrays, Signals):
        return arrays
    return Signals([partial(np.asarray, x) for x in arrays], [np.shape(x)[-1] for x in arrays])


def cut(x: np.ndarray, rows: Any = slice(None), columns: slice = slice(None)) -> np.ndarray:
    """Some channels and samples of an array."""
    return x[rows, columns]


def _apply(function: Callable[[np.ndarray], np.ndarray], read: Reader) -> np.ndarray:
    return function(read())
