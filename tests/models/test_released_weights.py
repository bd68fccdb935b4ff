"""Weights saved by the first release still load, and mean what they meant.

Each file holds a ``state_dict`` after three steps of training, an input, and the output in
evaluation mode. To keep the files small, the largest tensors were first rounded to 8 bits. The
metadata hold the constructor's arguments, a checksum of the initial weights for seed 0, and the
tables of ``summary`` and ``count_flops``. Never write these files again.
"""

import json
from pathlib import Path

import pytest
import torch
from safetensors import safe_open
from safetensors.torch import load_file

from eegbook import models

FILES = sorted((Path(__file__).parents[1] / "released" / "1" / "weights").glob("*.safetensors"))
each_file = pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)


def built(path):
    with safe_open(path, "pt") as file:
        facts = json.loads(file.metadata()["facts"])
    torch.manual_seed(0)
    return getattr(models, facts["network"])(*facts["arguments"], **facts["options"]), facts


def test_the_files_are_there():
    assert len(FILES) == 11


@each_file
def test_saved_weights_give_the_same_output(path):
    (model, _), saved = built(path), load_file(path)
    x, expected = saved.pop("input"), saved.pop("output")
    model.load_state_dict(saved)
    torch.testing.assert_close(model.eval()(x), expected, atol=1e-5, rtol=1e-4)


@each_file
def test_a_seed_gives_the_same_initial_weights(path):
    model, facts = built(path)
    weights = torch.cat([p.detach().flatten() for p in model.parameters()]).double()
    checksum = weights @ torch.arange(len(weights)).double().cos()
    assert checksum.item() == pytest.approx(facts["checksum"], abs=1e-3)


# The release's graph network did not call its layers on joined pairs, as the paper does.
@pytest.mark.parametrize("path", [p for p in FILES if "gnn" not in p.stem], ids=lambda p: p.stem)
def test_tables_describe_the_papers_layers(path):
    (model, facts), shape = built(path), load_file(path)["input"].shape[1:]
    for table in (models.summary, models.count_flops):
        assert table(model, shape).to_csv(lineterminator="\n") == facts[table.__name__]
