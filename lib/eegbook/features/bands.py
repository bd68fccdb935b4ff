"""Frequency bands, and a filter bank that costs one FFT a trial and one inverse a band."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from types import MappingProxyType

import numpy as np
import scipy.fft
import scipy.signal
from numpy.typing import ArrayLike

from eegbook.features.framing import as_signal

Band = tuple[float, float]
Bands = Sequence[Band] | Mapping[str, Band] | None

#: The ten bands of Moon et al., in Hz.
MOON_BANDS: Mapping[str, Band] = MappingProxyType(
    {
        "delta": (0, 3),
        "theta": (4, 7),
        "low alpha": (8, 9.5),
        "high alpha": (10.5, 12),
        "alpha": (8, 12),
        "low beta": (13, 16),
        "mid beta": (17, 20),
        "high beta": (21, 29),
        "beta": (13, 29),
        "gamma": (30, 50),
    }
)
ORDER = 4
PAD_SECONDS = 2.0


def check_bands(bands: Bands, sfreq: float) -> list[Band]:
    """Bands as a list of pairs. None is the one band from zero to the Nyquist frequency."""
    if bands is None:
        return [(0.0, sfreq / 2)]
    try:
        pairs = bands.values() if isinstance(bands, Mapping) else bands
        edges = [(float(low), float(high)) for low, high in pairs]
    except (TypeError, ValueError):
        edges = []
    if not edges:
        raise ValueError(f"bands must list (low, high) pairs, like [(8, 12)]; got {bands!r}.")
    for low, high in edges:
        if not 0 <= low < high:
            raise ValueError(f"A band needs 0 <= low < high, got ({low:g}, {high:g}) Hz.")
        if high > sfreq / 2:
            raise ValueError(
                f"The band ({low:g}, {high:g}) Hz reaches above the Nyquist frequency, "
                f"{sfreq / 2:g} Hz at sfreq={sfreq:g}. Lower its upper edge or leave it out."
            )
    return edges


@lru_cache(maxsize=128)
def _response(band: Band, sfreq: float, n_fft: int) -> np.ndarray:
    """The gain at each FFT bin of a Butterworth filter run forwards and then backwards.

    Each is given twice, for the real and the imaginary part.
    """
    low, high = band
    freqs = scipy.fft.rfftfreq(n_fft, 1 / sfreq)
    if low == 0 and high == sfreq / 2:
        return np.ones(2 * len(freqs), dtype=np.float32)
    edges, kind = (
        (high, "low") if low == 0 else (low, "high") if high == sfreq / 2 else (band, "band")
    )
    sections = scipy.signal.butter(ORDER, edges, kind, fs=sfreq, output="sos")
    gain = abs(scipy.signal.freqz_sos(sections, freqs, fs=sfreq)[1]) ** 2
    # Smaller gains change no float32 sum, and would make subnormal numbers, which are slow.
    return np.where(gain > 1e-12, gain, 0).astype(np.float32).repeat(2)


def each_band(signal: np.ndarray, sfreq: float, bands: Bands) -> Iterator[np.ndarray]:
    """Yield a checked signal filtered to each band."""
    for padded, pad in padded_bands(signal, sfreq, bands):
        yield padded[:, pad : pad + signal.shape[1]]


def padded_bands(
    signal: np.ndarray, sfreq: float, bands: Bands, analytic: bool = False
) -> Iterator[tuple[np.ndarray, int]]:
    """Each band as a contiguous array, complex if ``analytic``, and where the signal starts."""
    edges = check_bands(bands, sfreq)
    if bands is None:
        yield np.ascontiguousarray(scipy.signal.hilbert(signal) if analytic else signal), 0
        return
    import torch  # its FFT is several times as fast as SciPy's, but it is slow to import

    # An FFT joins the end of a signal to its start; mirrored margins keep the seam away.
    n_times, pad = signal.shape[1], round(PAD_SECONDS * sfreq)
    n_fft = scipy.fft.next_fast_len(n_times + 2 * pad, real=True)
    padded = np.pad(signal, [(0, 0), (pad, n_fft - n_times - pad)], "reflect")
    spectrum = torch.fft.rfft(torch.from_numpy(padded), norm="forward").numpy()
    n_bins = spectrum.shape[1]
    if analytic:  # positive frequencies doubled, negative ones left at zero
        spectrum[:, 1 : (n_fft + 1) // 2] *= 2
    inverse = torch.fft.ifft if analytic else torch.fft.irfft
    shaped = np.zeros((len(signal), n_fft if analytic else n_bins), dtype=np.complex64)
    parts = np.ascontiguousarray(spectrum).view(np.float32)
    for band in edges:
        np.multiply(
            parts, _response(band, sfreq, n_fft), out=shaped.view(np.float32)[:, : 2 * n_bins]
        )
        yield inverse(torch.from_numpy(shaped), n_fft, norm="forward").contiguous().numpy(), pad


def band_pass(x: ArrayLike, sfreq: float, bands: Bands = MOON_BANDS) -> np.ndarray:
    """The zero-mean signal in each band, ``(n_bands, n_channels, n_times)``.

    Away from the ends this equals a fourth-order Butterworth filter run forwards and backwards,
    so it shifts no phase.
    """
    return np.stack(list(each_band(as_signal(x, sfreq), sfreq, bands)))
