"""Files that commit 65edffd wrote, in version 1 of each format, still open whole."""

import shutil
from pathlib import Path

import pandas as pd

from eegbook import _records, evaluation
from eegbook.evaluation import inventory, store

FOLDER = Path(__file__).parent / "released" / "1"


def test_predictions_and_the_store(tmp_path, monkeypatch):
    monkeypatch.setenv("EEGBOOK_STORE", str(shutil.copytree(FOLDER / "store", tmp_path / "store")))
    written, paths = (
        pd.read_csv(FOLDER / "predictions.csv"),
        inventory.entries().set_index("kind")["path"],
    )
    assert evaluation.score(written)["value"][0] == (written["true"] == written["predicted"]).mean()
    table, seconds = store.read_table(paths["folds"])
    pd.testing.assert_frame_equal(
        table, written.drop(columns="format_version"), check_dtype=False, atol=1e-6
    )
    assert seconds > 0 and store.read_array(paths["features"]).shape == (24, 5, 2)
    assert inventory.prunable(None, None).empty


def test_a_recorded_run():
    table = _records.read_table(FOLDER / "recorded", "counts")
    assert table["count"].sum() == 360 and table.attrs["source"].startswith("sam40 (real EEG)")
