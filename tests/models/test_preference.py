import pytest
import torch

from eegbook import models
from eegbook.methods.preference import Reorder


@pytest.mark.parametrize(
    ("network", "flattened", "in_convolutions"),
    [(models.CNN1, 8192, 2_912), (models.CNN2, 8192, 95_264), (models.CNN3, 512, 1_570_592)],
)
def test_sizes_follow_from_the_papers_description(network, flattened, in_convolutions):
    layers = models.summary(network(), (10, 32, 32))
    assert layers.query("kind == 'Conv2d'")["parameters"].sum() == in_convolutions
    assert layers.query("kind == 'Flatten'")["output"].item() == (flattened,)
    assert layers["parameters"].sum() == sum(p.numel() for p in network().parameters())


@pytest.mark.parametrize("network", [models.CNN1, models.CNN2, models.CNN3])
@pytest.mark.parametrize("size", [4, 19])
def test_any_number_of_electrodes_fits(network, size):
    assert network(5, size, 3)(torch.randn(2, 5, size, size)).shape == (2, 3)


def test_reorder_permutes_rows_and_columns_alike():
    x, order = torch.randn(2, 3, 4, 4), [2, 0, 3, 1]
    assert torch.equal(Reorder(order)(x), x[:, :, order][..., order])
