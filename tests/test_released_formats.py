"""Files that released code wrote still open whole, and what it offered is still on offer."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch

import surface
from eegbook import evaluation, page
from eegbook.runs import inventory, store
from eegbook.runs.checkpoints import Checkpoint
from eegbook.support import records
from eegbook.training.devices import seeded
from eegbook.training.examples import Examples
from eegbook.training.loop import TrainingState, train
from eegbook.training.recipe import Loss

FOLDER = Path(__file__).parent / "released" / "1"


def test_predictions_and_the_store(tmp_path, monkeypatch):
    monkeypatch.setenv("EEGBOOK_STORE", str(shutil.copytree(FOLDER / "store", tmp_path / "store")))
    written, paths = (
        pd.read_csv(FOLDER / "predictions.csv"),
        inventory.entries().set_index("kind")["path"],
    )
    assert evaluation.score(written)["value"][0] == (written["true"] == written["predicted"]).mean()
    table, seconds, _ = store.read_table(paths["folds"])
    pd.testing.assert_frame_equal(
        table, written.drop(columns="format_version"), check_dtype=False, atol=1e-6
    )
    assert seconds > 0 and store.read_array(paths["features"]).shape == (24, 5, 2)
    assert inventory.prunable(None, None).empty


@pytest.mark.parametrize("release", ["1", "ba879d9"])
def test_released_predictions_are_read_whole_and_join_todays(release):
    path = FOLDER.parent / release / "predictions.csv"
    table, written = evaluation.read_predictions(path), pd.read_csv(path)
    written = written.drop(columns="format_version")
    pd.testing.assert_frame_equal(table[written.columns], written, check_dtype=False)
    scores = evaluation.score(pd.concat([written, table.assign(settings="today")]))
    assert scores["value"][0] == (written["true"] == written["predicted"]).mean()
    assert scores["value"][:3].tolist() == scores["value"][3:].tolist()


def test_a_recorded_run():
    table = records.read_table(FOLDER / "recorded", "counts")
    assert table["count"].sum() == 360 and table.attrs["source"].startswith("sam40 (real EEG)")


def test_a_record_in_instalments(monkeypatch):
    monkeypatch.setenv("EEGBOOK_PROJECT", str(FOLDER.parent / "ba879d9"))
    scores = page.recorded("example", "scores")
    assert scores.groupby("instalment")["method"].first().tolist() == ["power-linear", "small-cnn"]
    assert len(scores) == 6 and "small-cnn in two folds" in scores.attrs["source"]
    assert page.recorded("example", "fits")["epochs"].tolist() == [0, 0, 3, 3]
    assert page.recorded("example", "curves")["epoch"].tolist() == [1, 2, 3] * 2


def test_a_checkpoint_of_two_epochs_goes_on_as_an_unbroken_fit(tmp_path):
    x = np.linspace(-1, 1, 48, dtype=np.float32).reshape(16, 3)
    examples = Examples(x, np.arange(16), (x[:, 0] > 0).astype(np.int64))
    (saved,) = FOLDER.glob("store/v1/checkpoints/*")
    histories = []
    for seed, path in ((0, None), (1, Path(shutil.copy(saved, tmp_path)))):
        with seeded(seed):
            recipe = evaluation.Recipe(4, 4, 0.1)
            state = TrainingState.start(torch.nn.Linear(3, 2), recipe, torch.device("cpu"))
            Checkpoint(path).restore(state)
            assert len(list(train(state, examples, examples, recipe, Loss()))) == (2 if path else 4)
            histories.append(state.table(4))
    pd.testing.assert_frame_equal(*histories, rtol=1e-4)


@pytest.mark.parametrize("path", sorted(FOLDER.parent.glob("surface-*.json")), ids=lambda p: p.stem)
def test_every_released_name_argument_flag_and_parameter_remains_or_has_an_upgrade_step(path):
    upgraded = path.read_text().replace("hold_out='trial'", "hold_out='auto'")  # see CHANGELOG.md
    now, released = surface.surface(Path(__file__).parents[1]), json.loads(upgraded)
    changelog = (Path(__file__).parents[1] / "CHANGELOG.md").read_text(encoding="utf-8")
    # Only the library makes a Fit, so its constructor's defaults are no promise.
    released = {k: v for k, v in released.items() if not re.search(r"Fit(\.predictor)?$", k)}
    for name in released.keys() - now.keys():
        assert f"`{name.removeprefix('eegbook.')}" in changelog
        del released[name]
    now["eegbook.page.check"].append("2 on=None")  # its upgrade step is with that of page.keep
    table = changelog.split("### Parameters of chapters that have gone")[1]
    for chapters, removed in re.findall(r"^\| (.*?) \| (.*?) \|", table, re.MULTILINE):
        for chapter in re.findall(r"`(\w+)`", chapters):
            now[f"chapter {chapter}"] += re.findall(r"`(\w+)`", removed)
    assert not {name: lost for name in released if (lost := set(released[name]) - set(now[name]))}
