"""Tables of predictions keep their meaning when they are joined, written and read."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

from eegbook import data, evaluation
from eegbook.evaluation import intervals, tables
from layouts import noise

SITES, Y = ["C3", "C4", "Cz", "Pz"], np.arange(60) % 2
X = noise((60, 4, 448), 1) * (1 + 0.1 * np.eye(4)[Y, :, None])
TRIALS = data.Trials(X, 128, SITES, {"y": Y, "subject": np.arange(60) // 20})


def run(trials=TRIALS, method="power-linear", **settings):
    return evaluation.evaluate(trials, method, "y", **settings)


def test_people_who_were_decoded_apart_stay_apart():
    runs = [run(TRIALS.select(TRIALS.metadata["subject"] == person)) for person in range(3)]
    apart = pd.concat(map(evaluation.vote, runs), ignore_index=True)
    pd.testing.assert_frame_equal(evaluation.vote(pd.concat(runs)), apart)
    assert len(apart) == 60 and set(evaluation.score(pd.concat(runs))["n_units"]) == {60}
    with pytest.raises(ValueError, match="number their trials otherwise"):
        evaluation.prediction_matrix(pd.concat(runs), TRIALS)


@pytest.mark.parametrize(
    "methods",
    [
        [evaluation.method("power-linear", bands=[band]) for band in ((8, 9), (30, 60))],
        [evaluation.method(LogisticRegression(C=c), features="power") for c in (0.01, 1)],
    ],
    ids=["options", "estimators"],
)
def test_two_settings_get_a_row_each(methods):
    runs = [run(method=method) for method in methods]
    joined = pd.concat(runs)
    apart = pd.concat(map(evaluation.score, runs), ignore_index=True)
    pd.testing.assert_frame_equal(evaluation.score(joined).drop(columns="settings"), apart)
    assert len(evaluation.vote(joined)) == 120 and len(evaluation.compare(joined)) == 2


@pytest.mark.parametrize("function", [evaluation.score, evaluation.vote, evaluation.compare])
def test_runs_that_no_column_tells_apart_are_refused(function):
    plain, other = run(), run(TRIALS.pick(SITES[2:]))
    with pytest.raises(ValueError, match="answers twice.*assign"):
        function(pd.concat([plain, other]))
    assert len(function(pd.concat([plain, other.assign(dataset="two")]))) == 2 * len(
        function(plain)
    )


def test_compare_averages_over_seeds():
    ours, theirs = (
        [run(method=name, seed=seed) for seed in (0, 1)] for name in ("power-linear", "plv-linear")
    )
    each = [evaluation.compare(*pair)["gain"].item() for pair in zip(ours, theirs, strict=True)]
    both = evaluation.compare(pd.concat(ours), pd.concat(theirs))
    assert each[0] != each[1] and both["gain"].item() == pytest.approx(np.mean(each))


@pytest.mark.parametrize(
    "classes",
    [("None", "pain"), ("+", "-"), ("01", "02"), ("true", "false"), (True, False), (2, 10)],
    ids=str,
)
def test_a_file_scores_as_the_table_that_wrote_it(classes, tmp_path):
    table = run(TRIALS.with_labels(y=np.array(classes)[Y], subject=["01", "1", "NA"] * 20))
    tables.write_predictions(table, path := tmp_path / "predictions.csv")
    expected = evaluation.score(table, auc=True)
    pd.testing.assert_frame_equal(
        evaluation.score(evaluation.read_predictions(path), auc=True), expected
    )
    resaved = path.read_text(encoding="utf-8-sig").replace(",", ";").replace(".", ",")
    path.write_text(resaved, encoding="utf-16", newline="\r\n")
    pd.testing.assert_frame_equal(
        evaluation.score(evaluation.read_predictions(path), auc=True), expected
    )


@pytest.mark.parametrize("classes", [("None", "pain"), ("01", "02")])
def test_classes_that_pandas_has_changed_are_refused(classes, tmp_path):
    tables.write_predictions(run(TRIALS.with_labels(y=np.array(classes)[Y])), tmp_path / "p.csv")
    with pytest.raises(ValueError, match="read_predictions"):
        evaluation.score(pd.read_csv(tmp_path / "p.csv"), auc=True)


def test_few_people_are_still_what_is_resampled():
    table = run(hold_out="subject")
    assert evaluation.score(table)[["over", "n_units"]].iloc[0].tolist() == ["subject", 3]
    assert evaluation.score(table[table["fold"] == 0])[["low", "high"]].isna().all(axis=None)


def test_resamples_of_many_trials_come_in_small_batches():
    batches = [(len(one), one.size) for one in intervals.resamples(3000, seed=0)]
    rows, sizes = np.transpose(batches)
    assert rows.sum() == 1 + intervals.N_RESAMPLES and sizes.max() <= 1_000_000
