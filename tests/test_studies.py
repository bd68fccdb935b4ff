"""The README's figures, what Part III's chapters share, and what pages show."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import front_page
from eegbook import data, evaluation, page, studies
from eegbook.support import records

ROOT = Path(__file__).parents[1]


def test_the_front_page_and_the_readme_show_the_recorded_run():
    rows = front_page.recorded()
    with Image.open(front_page.FIGURE) as figure:
        assert figure.text["Description"] == front_page.stamp(rows), "run tests/front_page.py"
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    caption = readme.split("*One network")[1].split("*")[0]
    assert re.findall(r"[01]\.\d\d", caption) == [f"{value:.2f}" for value in rows["value"]]


def test_noting_each_epoch_does_not_steer_training():
    trials = data.load("simulated", n_subjects=2, n_stimuli=6, duration=4.0, ch_names=["F3", "F4"])
    method = evaluation.method("gnn", width=4, epochs=3)  # it draws noise even when predicting
    plain, watched = (
        evaluation.evaluate(trials, method, "liking>5", folds=[0], every_epoch=flag)
        for flag in (False, True)
    )
    pd.testing.assert_frame_equal(watched[plain.columns], plain, check_exact=True)
    assert watched["epoch_3"].tolist() == plain["predicted"].tolist()


def test_linked_cells_stay_text(monkeypatch):
    shown = []
    monkeypatch.setattr(page, "display", lambda html: shown.append(html.data))
    page.table(pd.DataFrame({"to": ['"><b>x'], "note": "<i>"}), "", "", links={"to": "{}.html"})
    assert (
        '<a href="%22%3E%3Cb%3Ex.html">&quot;&gt;&lt;b&gt;x</a>' in shown[0]
        and "<i>" not in shown[0]
    )


def test_a_claim_stays_text(monkeypatch):
    shown = []
    monkeypatch.setattr(page, "display", lambda html: shown.append(html.data))
    page.claims(
        pd.DataFrame([dict.fromkeys("status chapter section claim data why".split(), '"><b>')]),
        "<b>",
    )
    assert "<b>" not in shown[0] and shown[0].count("&lt;b&gt;") == 5


def test_prose_is_checked_in_the_default_build_alone(monkeypatch):
    page.check("false", lambda: False)
    monkeypatch.setenv(records.BOOK, "graph_ablation")
    with pytest.raises(AssertionError, match="The page says 'false'"):
        page.check("false", lambda: False)


def test_only_edges_carry_the_planted_label():
    trials = studies.graph_trials("simulated", n_subjects=30, duration=4, seed=1)
    found = {}
    for name in ("power-linear", "plv-linear"):
        method = evaluation.method(name, **studies.graph_windows(trials))
        found[name] = evaluation.score(evaluation.evaluate(trials, method, "stimulus", "subject"))
    assert found["plv-linear"]["value"][0] > 0.95
    assert found["power-linear"]["low"][0] < 0.25 < found["power-linear"]["high"][0]


def graph_runs(learning_rate):
    trials = studies.graph_trials("simulated", n_subjects=5, duration=4)
    options = studies.graph_windows(trials) | {"width": 8, "epochs": 2}
    method = studies.graph_cells(["det 2"], learning_rate=learning_rate, **options)["det 2"]
    return studies.repeats(trials, method, "stimulus", "subject", [0, 1], device="cpu")


def test_repeats_test_the_same_windows_with_other_weights():
    (rows, graphs), (same_rows, other_graphs) = (run.inspected() for run in graph_runs(0.003))
    pd.testing.assert_frame_equal(rows[["trial", "start"]], same_rows[["trial", "start"]])
    assert (graphs != other_graphs).mean() > 0.1


def test_untrained_graphs_are_those_of_the_same_start():
    unmoved = graph_runs(1e-12)[0].inspected()[1]
    same, other = (studies.untrained_graphs(run) == unmoved for run in graph_runs(0.003))
    assert same.mean() > other.mean() + 0.1


def test_only_the_probabilities_of_two_classes_are_kept():
    table = pd.DataFrame(columns=["group", "p_a", "p_b", "p_c"])
    assert list(studies.answers_only(table)) == ["group"]
    assert list(studies.answers_only(table.drop(columns="p_c"))) == ["group", "p_a", "p_b"]


def test_the_differences_between_cells_are_those_of_their_means():
    cells = pd.DataFrame(
        [
            ("cnn1", "map", 0.5),
            ("cnn1", "distance", 0.8),
            ("cnn1", "random", 0.7),
            ("cnn3", "map", 0.7),
            ("cnn3", "distance", 0.9),
            ("cnn3", "random", 0.6),
        ],
        columns=["network", "order", "value"],
    )
    pairs = {"depth": ("network == 'cnn3'", "network == 'cnn1'")}
    pairs["absent"] = ("network == 'cnn2'", "network == 'cnn1'")
    bare = studies.preference_differences(cells, pairs)
    scored = cells.assign(low=cells["value"] - 0.03, high=cells["value"] + 0.03)
    found = studies.preference_differences(scored, pairs)
    margin = 0.03 * 2**0.5  # two independent sides
    assert list(found.loc["depth"]) == pytest.approx(0.2 / 3 + np.array([0, -margin, margin]))
    assert list(bare.loc["depth"]) == pytest.approx([0.2 / 3, np.nan, np.nan], nan_ok=True)
    assert found.loc["absent"].isna().all()


def test_our_cells_stand_beside_the_papers_own():
    paper = page.published("moon_f1")
    ours = paper.query("feature == 'te' and network == 'cnn2'").assign(value=[0.25, 0.5])
    table = studies.preference_beside(ours, paper)
    assert list(table.loc[("cnn2", "random"), "te"]) == ["0.911", "0.500"]
    assert table.xs("ours", axis=1, level=1).notna().sum().sum() == 2
