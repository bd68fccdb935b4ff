"""The papers' networks in plain layers. No file imports another, so each can be copied out."""

from eegbook.models.connectivity_gnn import ConnectivityGNN, sample_graph
from eegbook.models.eegnet import EEGNet
from eegbook.models.fbcsp import FBCSP, ParzenBayes
from eegbook.models.flops import count_flops
from eegbook.models.four_cnn import Autoencoder, FourCNN
from eegbook.models.graph_baselines import DGCNN, IAG, RACNN, STGCN, ChebNet
from eegbook.models.gru import GRUNet
from eegbook.models.log_power import PowerNet, ShallowConvNet
from eegbook.models.per_channel import PerChannelCNN
from eegbook.models.preference import CNN1, CNN2, CNN3
from eegbook.models.shared_encoder import EncoderClassifier, SharedEncoder
from eegbook.models.small import SmallCNN
from eegbook.models.summary import summary
from eegbook.models.templates import Templates
from eegbook.models.too import TOO, Stream, WindowConvNet

__all__ = [
    "Autoencoder",
    "CNN1",
    "CNN2",
    "CNN3",
    "ChebNet",
    "ConnectivityGNN",
    "DGCNN",
    "EEGNet",
    "EncoderClassifier",
    "FBCSP",
    "FourCNN",
    "GRUNet",
    "IAG",
    "ParzenBayes",
    "PerChannelCNN",
    "PowerNet",
    "RACNN",
    "STGCN",
    "ShallowConvNet",
    "SharedEncoder",
    "SmallCNN",
    "Stream",
    "TOO",
    "Templates",
    "WindowConvNet",
    "count_flops",
    "sample_graph",
    "summary",
]
