"""Faster ways for a CPU to get the result of a network's layers. Skip them on a first reading.

Each model's file holds its plain layers, which define it and own every weight. The functions here
read those weights and give the same outputs, gradients and running statistics, up to rounding.
"""

from eegbook.models.fast.dense import wide_linear
from eegbook.models.fast.filters import filter_pair
from eegbook.models.fast.front import normalise_then_pair, normalise_within_pair
from eegbook.models.fast.graph_blocks import pooled_blocks
from eegbook.models.fast.inception import inception_maps
from eegbook.models.fast.narrow_pairs import NARROW, narrow_messages
from eegbook.models.fast.pairs import summed_messages
from eegbook.models.fast.recurrence import last_state
from eegbook.models.fast.separable import separable_half
from eegbook.models.fast.switch import applies, enabled, layout, plain_layers

__all__ = [
    "NARROW",
    "applies",
    "enabled",
    "filter_pair",
    "last_state",
    "layout",
    "narrow_messages",
    "normalise_then_pair",
    "normalise_within_pair",
    "plain_layers",
    "pooled_blocks",
    "inception_maps",
    "separable_half",
    "summed_messages",
    "wide_linear",
]
