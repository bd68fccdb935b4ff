import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn import metrics

from eegbook import evaluation, studies
from eegbook.evaluation import intervals
from eegbook.support import safe_csv

ABOUT = {"dataset": "d", "method": "m", "label": "l", "hold_out": "trial", "control": False}


def table(true, predicted, task="classification", **columns):
    rows = {"trial": np.arange(len(true)), "subject": np.arange(len(true)) % 7, "baseline": true[0]}
    return pd.DataFrame(
        ABOUT | rows | {"task": task, "seed": 0, "true": true, "predicted": predicted} | columns
    )


def scored(predictions, **options):
    return evaluation.score(predictions, **options).set_index("metric")


def test_class_scores_match_scikit_learn():
    true, said = np.random.default_rng(0).choice(list("abc"), (2, 200), p=[0.6, 0.3, 0.1])
    ours = scored(table(true, said, baseline="a"))
    for column, answers in (("value", said), ("baseline", np.full(200, "a"))):
        assert ours[column].to_dict() == pytest.approx(
            {
                "accuracy": metrics.accuracy_score(true, answers),
                "balanced_accuracy": metrics.balanced_accuracy_score(true, answers),
                "macro_f1": metrics.f1_score(true, answers, average="macro"),
            }
        )


def test_rating_scores_match_scikit_learn():
    true, said = np.random.default_rng(0).normal(size=(2, 100))
    ours = scored(table(true, said, "regression"))["value"]
    assert ours["rmse"] == pytest.approx(metrics.root_mean_squared_error(true, said))
    assert ours["mae"] == pytest.approx(metrics.mean_absolute_error(true, said))


def test_the_interval_is_binomial_in_trials_however_many_windows_each_has():
    once = table(np.arange(400) % 2, np.arange(400) % 2 ^ (np.arange(400) < 120))
    row = scored(once).loc["accuracy"]
    assert row["high"] - row["low"] == pytest.approx(2 * 1.96 * np.sqrt(0.21 / 400), rel=0.1)
    pd.testing.assert_frame_equal(scored(pd.concat([once] * 20)), scored(once))


def test_people_are_resampled_when_people_are_held_out():
    predictions = table(np.arange(70) % 2, np.zeros(70, int), hold_out="subject")
    assert scored(predictions).loc["accuracy", ["over", "n_units"]].tolist() == ["subject", 7]
    with pytest.raises(ValueError, match="not independent"):
        evaluation.score(predictions, over="window")


def test_runs_in_a_group_are_averaged_not_pooled():
    true = np.zeros(10)
    runs = [table(true, true + error, "regression", seed=error) for error in (1, 3)]
    assert scored(pd.concat(runs)).loc["rmse", "value"] == pytest.approx(2)


def people(rng, n, gain=0.0, ability=None, **columns):
    """Each of ``n`` people has 40 trials, and an accuracy of their own around 0.7."""
    ability = rng.beta(14, 6, n) if ability is None else ability
    true = np.arange(40 * n) % 2
    wrong = rng.random(40 * n) > ability.repeat(40) + gain
    return table(true, true ^ wrong, hold_out="subject", subject=np.arange(n).repeat(40), **columns)


@pytest.mark.parametrize("n", [5, 7, 8, 11])
def test_intervals_over_few_people_cover_the_truth(n):
    """The same resampling as `score`, without the cost of its tables; the next test ties them."""
    rng, weights = np.random.default_rng(n), list(intervals.resamples(n, seed=0))[1] / n
    accuracies = rng.binomial(40, rng.beta(14, 6, (4000, n))) / 40
    low, high = np.transpose([intervals.bootstrap_interval(weights @ a, n) for a in accuracies])
    assert 0.93 <= np.mean((low <= 0.7) & (high >= 0.7)) <= 0.97


def test_score_uses_that_interval_and_keeps_it_within_range():
    run = people(np.random.default_rng(0), 5)
    each = (run["true"] == run["predicted"]).groupby(run["subject"]).mean().to_numpy()
    _, weights = intervals.resamples(5, 0)
    expected = intervals.bootstrap_interval(weights @ each / 5, 5)
    np.testing.assert_allclose(scored(run).loc["accuracy", ["low", "high"]].astype(float), expected)
    nearly_perfect = people(np.random.default_rng(0), 5, ability=np.array([1, 1, 1, 1, 0.5]))
    assert scored(nearly_perfect).loc["accuracy", "high"] == 1


def accuracy(predictions):
    return evaluation.score(predictions, spread=True).query("metric == 'accuracy'")


def test_a_contrast_over_people_is_the_paired_t_interval(tmp_path):
    rng = np.random.default_rng(0)
    ability = rng.uniform(0.4, 0.9, 9)
    runs = [people(rng, 9, gain, ability) for gain in (0.08, 0)]
    each = [(run["true"] == run["predicted"]).groupby(run["subject"]).mean() for run in runs]
    safe_csv.write_csv(pd.concat(map(accuracy, runs)), tmp_path / "scores.csv", digits=6)
    rows = safe_csv.read_csv(tmp_path / "scores.csv")
    paired = evaluation.contrast(rows[:1], rows[1:])
    np.testing.assert_allclose(paired[1:], stats.ttest_rel(*each).confidence_interval(), atol=1e-3)
    unpaired = evaluation.contrast(*(one.drop(columns="influence") for one in (rows[:1], rows[1:])))
    assert unpaired["low"] < 0 < paired["low"]


def test_other_data_sets_are_independent():
    one = people(np.random.default_rng(0), 30)
    same, other = (accuracy(one.assign(dataset=name)) for name in "de")
    alone = np.ptp(evaluation.contrast(same))
    assert np.ptp(evaluation.contrast(pd.concat([same, same]))) == pytest.approx(alone)
    together = np.ptp(evaluation.contrast(pd.concat([same, other])))
    assert together == pytest.approx(alone / np.sqrt(2), rel=0.03)


def test_seeds_that_disagree_widen_a_contrast():
    rng, ability = np.random.default_rng(0), np.full(20, 0.7)
    steady, shaky = (
        accuracy(pd.concat(people(rng, 20, g, ability, seed=s) for s, g in enumerate(gains)))
        for gains in ([0, 0, 0], [-0.15, 0, 0.15])
    )
    assert np.ptp(evaluation.contrast(shaky)) > 4 * np.ptp(evaluation.contrast(steady))


def test_the_spread_over_folds():
    fold = np.arange(40) // 10
    true = np.arange(40) % 2
    row = accuracy(table(true, true ^ (np.arange(40) % 10 < fold), fold=fold))
    assert row["fold_sd"].item() == pytest.approx(np.std([1, 0.9, 0.8, 0.7], ddof=1))
    assert studies.over_folds(row, 100, 1).tolist() == ["85.0 ± 12.9"]
