"""Load EEG as :class:`Trials`, from a data set, your own files or a simulator."""

from eegbook.data.catalogue import load
from eegbook.data.electrodes import DEAP_CHANNELS, electrode_positions
from eegbook.data.trials import Trials

__all__ = ["DEAP_CHANNELS", "Trials", "electrode_positions", "load"]
