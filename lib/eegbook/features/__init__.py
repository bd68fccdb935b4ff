"""Features of EEG signals. The functions work on arrays, read no files and train nothing."""

from eegbook.features.bands import MOON_BANDS, band_pass
from eegbook.features.connectivity import pcc, plv
from eegbook.features.information import transfer_entropy
from eegbook.features.ordering import electrode_order
from eegbook.features.scalp import scalp_positions, topography
from eegbook.features.spectral import band_power, differential_entropy
from eegbook.features.statistics import statistical_features
from eegbook.features.wavelets import wavelet_energies, wavelet_levels

__all__ = [
    "MOON_BANDS",
    "band_pass",
    "band_power",
    "differential_entropy",
    "electrode_order",
    "pcc",
    "plv",
    "scalp_positions",
    "statistical_features",
    "topography",
    "transfer_entropy",
    "wavelet_energies",
    "wavelet_levels",
]
