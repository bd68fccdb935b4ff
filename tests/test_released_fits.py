"""Fits that a release saved still load, and give the answers that they gave then.

Each was fitted to 24 trials of noise. Beside it lie its predictions for ``new_trials.npy``, as the
release computed them. Never write these files again.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from torch import nn

from eegbook import data, evaluation

FOLDER = Path(__file__).parent / "released" / "ba879d9" / "fits"
FILES = sorted(FOLDER.glob("*.safetensors"))


def network():
    return nn.Sequential(nn.Conv1d(4, 2, 64, 64), nn.Flatten(), nn.Linear(20, 2))


def test_the_files_are_there():
    assert len(FILES) == 42


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_released_fit_gives_the_same_answers_also_when_saved_again(path, tmp_path):
    rate = 160 if path.stem.endswith("160") else 128
    new = data.Trials(np.load(FOLDER / "new_trials.npy"), rate, ["F3", "C4", "P3", "O2"], {})
    expected = pd.read_csv(path.with_suffix(".csv"))
    method = network if path.stem == "own-network" else None
    evaluation.load_fit(path, method).save(tmp_path / "again.safetensors")
    for file in (path, tmp_path / "again.safetensors"):
        said = evaluation.load_fit(file, method).predict(new)
        pd.testing.assert_frame_equal(
            said[expected.columns], expected, check_dtype=False, atol=1e-4
        )
