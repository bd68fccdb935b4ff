"""Frequency bands, and a filter bank that takes one FFT of a trial and inverts it for each band."""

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
FILTER_ORDER = 4
PAD_SECONDS = 2.0


def check_bands(bands: Bands, sfreq: float) -> list[Band]:
    """Return the bands as a list of pairs. None means one band, up to the Nyquist frequency."""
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


def band_pass(x: ArrayLike, sfreq: float, bands: Bands = MOON_BANDS) -> np.ndarray:
    """Remove each channel's mean, and filter the signal to each band.

    Away from the ends, the result equals that of a fourth-order Butterworth filter run forwards
    and backwards, so it shifts no phase.

    Parameters
    ----------
    x
        One trial, ``(n_channels, n_times)``.
    sfreq
        The sampling rate in Hz.
    bands
        ``(low, high)`` pairs in Hz, as a list or by name. None leaves the signal unfiltered.

    Returns
    -------
    array
        ``(n_bands, n_channels, n_times)``, in the unit of ``x``.
    """
    signal = as_signal(x, sfreq)
    return np.stack(list(each_band(signal, sfreq, bands)))


def each_band(signal: np.ndarray, sfreq: float, bands: Bands) -> Iterator[np.ndarray]:
    """Yield a signal from :func:`as_signal` filtered to each band in turn."""
    for padded, pad in padded_bands(signal, sfreq, bands):
        yield padded[:, pad : pad + signal.shape[1]]


def padded_bands(
    signal: np.ndarray, sfreq: float, bands: Bands, analytic: bool = False
) -> Iterator[tuple[np.ndarray, int]]:
    """Yield each band with its padding, and the index at which the signal starts within it.

    The arrays are contiguous. With ``analytic``, they hold the complex analytic signal.
    """
    edges = check_bands(bands, sfreq)
    if bands is None:
        unfiltered = scipy.signal.hilbert(signal) if analytic else signal
        yield np.ascontiguousarray(unfiltered), 0
        return
    import torch  # its FFT is several times as fast as SciPy's, but it is slow to import

    # An FFT joins the end of a signal to its start. Mirrored padding keeps that jump away from it.
    n_channels, n_times = signal.shape
    pad = round(PAD_SECONDS * sfreq)
    n_fft = scipy.fft.next_fast_len(n_times + 2 * pad, real=True)
    padded = np.pad(signal, [(0, 0), (pad, n_fft - n_times - pad)], "reflect")
    spectrum = torch.fft.rfft(torch.from_numpy(padded), norm="forward").numpy()
    n_bins = spectrum.shape[1]
    if analytic:  # double the positive frequencies, and leave the negative ones at zero
        spectrum[:, 1 : (n_fft + 1) // 2] *= 2
    inverse_fft = torch.fft.ifft if analytic else torch.fft.irfft

    # The gains are real, so we multiply the real and imaginary parts as plain floats.
    filtered = np.zeros((n_channels, n_fft if analytic else n_bins), dtype=np.complex64)
    filtered_parts = filtered.view(np.float32)[:, : 2 * n_bins]
    spectrum_parts = np.ascontiguousarray(spectrum).view(np.float32)
    for band in edges:
        np.multiply(spectrum_parts, _gains(band, sfreq, n_fft), out=filtered_parts)
        in_time = inverse_fft(torch.from_numpy(filtered), n_fft, norm="forward")
        yield in_time.contiguous().numpy(), pad


@lru_cache(maxsize=128)
def _gains(band: Band, sfreq: float, n_fft: int) -> np.ndarray:
    """Return the gain at each FFT bin of a Butterworth filter run forwards and backwards.

    Each gain appears twice, once for the real part and once for the imaginary part.
    """
    low, high = band
    freqs = scipy.fft.rfftfreq(n_fft, 1 / sfreq)
    if low == 0 and high == sfreq / 2:
        return np.ones(2 * len(freqs), dtype=np.float32)
    if low == 0:
        sections = scipy.signal.butter(FILTER_ORDER, high, "lowpass", fs=sfreq, output="sos")
    elif high == sfreq / 2:
        sections = scipy.signal.butter(FILTER_ORDER, low, "highpass", fs=sfreq, output="sos")
    else:
        sections = scipy.signal.butter(FILTER_ORDER, band, "bandpass", fs=sfreq, output="sos")
    _, response = scipy.signal.freqz_sos(sections, freqs, fs=sfreq)
    gain = abs(response) ** 2
    # Smaller gains change no float32 sum, and would make subnormal numbers, which are slow.
    return np.where(gain > 1e-12, gain, 0).astype(np.float32).repeat(2)
