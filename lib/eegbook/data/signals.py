"""A lazy sequence of signals: each trial is read only when it is indexed."""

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
        The files and folders that the readers read. The arrays change only if these do. It is None
        if that is not known, as for arrays in memory, which their owner can edit at any time.
    original
        The arrays before each was filtered or resampled separately, and their sampling rate in Hz.
        Overlapping trials are found in these, since filtering makes their shared samples differ.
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
        original = None
        if self.original is not None:
            unfiltered, sfreq = self.original
            original = (unfiltered[rows], sfreq)
        readers = [self.readers[row] for row in rows]
        return Signals(readers, self.lengths[rows], self.sources, original)

    def map(self, function: Callable[[np.ndarray], np.ndarray], lengths: ArrayLike) -> "Signals":
        """Apply ``function`` to each array when it is read; ``lengths`` are the new lengths."""
        readers = [partial(_apply, function, read) for read in self.readers]
        return replace(self, readers=readers, lengths=lengths)

    def filtered(
        self, function: Callable[[np.ndarray], np.ndarray], lengths: ArrayLike, sfreq: float
    ) -> "Signals":
        """Like :meth:`map`, but keep the unfiltered arrays and their ``sfreq`` in ``original``."""
        return replace(self.map(function, lengths), original=self.original or (self, sfreq))

    def filtered_in_recording(self, band: Band) -> "Signals | None":
        """Filter each array's recording, as ``load(band=)`` does; return None if it cannot.

        It needs readers that cut a trial from an unfiltered recording. Those are partial functions
        with the keyword ``band=(None, None)``.
        """
        if any(getattr(read, "keywords", {}).get("band") != (None, None) for read in self.readers):
            return None
        filterable: Sequence[Callable[..., np.ndarray]] = self.readers
        return replace(self, readers=[partial(read, band=band) for read in filterable])

    def cropped(self, lengths: np.ndarray) -> "Signals":
        """Keep the first ``lengths[i]`` samples of array ``i``."""
        pairs = zip(self.readers, lengths, strict=True)
        readers = [partial(_apply, partial(cut, columns=slice(n)), read) for read, n in pairs]
        return replace(self, readers=readers, lengths=lengths)


def as_signals(arrays: Sequence[np.ndarray]) -> Signals:
    """Wrap arrays that are already in memory, without copying them."""
    if isinstance(arrays, Signals):
        return arrays
    return Signals([partial(np.asarray, x) for x in arrays], [np.shape(x)[-1] for x in arrays])


def cut(x: np.ndarray, rows: Any = slice(None), columns: slice = slice(None)) -> np.ndarray:
    """Select channels (``rows``) and samples (``columns``) of an array."""
    return x[rows, columns]


def _apply(function: Callable[[np.ndarray], np.ndarray], read: Reader) -> np.ndarray:
    return function(read())
