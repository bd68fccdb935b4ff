"""The README's figures, the benchmark's design, and what pages show."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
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


def test_methods_meet_the_same_new_people_after_learning_from_as_many_others(monkeypatch):
    trials = data.load("simulated", n_subjects=10, n_stimuli=4, duration=2, state=1.0)
    methods = studies.benchmark_methods(["power-linear", "dgcnn"], epochs=2, patience=1)
    monkeypatch.setattr("eegbook.studies.all_papers.run_marked", lambda marked, folds: marked)
    marked = studies.benchmark_people(trials, "state", methods, [4, None])
    tested, given = [], {}
    for marks, experiment in marked:
        person = experiment.windows["subject"].to_numpy()
        tested.append([sorted(set(person[fold.test])) for fold in experiment.folds])
        for k, fold in enumerate(experiment.folds):
            train, aside = set(person[fold.train]), set(person[fold.validation])
            assert len(train) + len(aside) == len(train | aside) == marks["n_people"]
            assert bool(aside) == (marks["name"] == "dgcnn")
            assert given.setdefault((k, marks["n_people"]), train | aside) == train | aside
    assert all(one == tested[0] for one in tested) and len(set(sum(tested[0], []))) == 10
    assert all(given[k, 4] < given[k, 8] for k in range(5))
    assert [e.method.recipe.epochs for m, e in marked if m["name"] == "dgcnn"] == [4, 2]
    with pytest.raises(ValueError, match="from 2 to the 8 training people, not 9"):
        studies.benchmark_people(trials, "state", methods, [9])


def test_the_benchmark_gives_all_methods_the_same_windows_and_peeking_only_helps():
    trials = data.load("simulated", n_subjects=3, n_stimuli=6, duration=6.0)
    methods = studies.benchmark_methods(["power-linear", "dgcnn"], epochs=3)
    table = studies.benchmark(trials, "liking>5", methods, [18, 12, 12], folds=[0], device="cpu")
    for _, rows in table.groupby("test"):
        one, other = (
            part[["trial", "start", "true"]].to_numpy() for _, part in rows.groupby("method")
        )
        assert len(one) == 12 and (one == other).all()
    honest, peeked = (
        evaluation.score(t).query("metric == 'balanced_accuracy'").set_index("method")["value"]
        for t in (table, evaluation.peek(table))
    )
    assert peeked["power-linear"].equals(honest["power-linear"])
    assert (peeked["dgcnn"] >= honest["dgcnn"]).all() and (peeked["dgcnn"] > honest["dgcnn"]).any()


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
        pd.DataFrame([dict.fromkeys("status chapter claim data source why".split(), '"><b>')]),
        "<b>",
    )
    assert "<b>" not in shown[0] and shown[0].count("&lt;b&gt;") == 5


def test_prose_is_checked_in_the_default_build_and_against_the_record(monkeypatch):
    page.check("false", lambda: False)
    record = page.result("graph_ablation", "scores")
    with pytest.raises(AssertionError, match="The page says 'false'"):
        page.check("false", lambda: False, record)
    monkeypatch.setenv(records.BOOK, "graph_ablation")
    for table in (None, pd.concat([record, record.assign(x=1)[["x"]]]), pd.DataFrame()):
        with pytest.raises(AssertionError):
            page.check("false", lambda: False, table)


def test_dealt_stimuli_are_even_fixed_and_unrelated_to_the_real_ones():
    trials = data.load("simulated", n_subjects=6, n_stimuli=4)
    one, again = (studies.dealt_stimuli(trials, 4).metadata["stimulus"] for _ in range(2))
    assert one.equals(again) and set(one.value_counts()) == {6}
    assert (one.groupby(trials.metadata["stimulus"]).nunique() > 1).all()
    with pytest.raises(ValueError, match="from 2 to 24"):
        studies.dealt_stimuli(trials, 25)


@pytest.fixture(scope="module")
def graph_runs():
    channels = ["F3", "F4", "P3", "P4"]
    trials = data.load("simulated", n_subjects=2, n_stimuli=3, duration=15.0, ch_names=channels)
    methods = studies.graph_cells(["det 2"], width=8, epochs=3, learning_rate=0.003, step=0.5)
    return studies.graph_experiments(trials, methods, [0, 1, 2], device="cpu")["det 2"]


def test_a_network_handed_its_own_graphs_answers_as_usual(graph_runs):
    swaps = studies.graph_swaps(graph_runs[0], [0]).groupby("graphs")["predicted"]
    assert swaps.get_group("its own").tolist() == graph_runs[0].run([0])["predicted"].tolist()
    network, x = graph_runs[0].fit().model[1], torch.randn(2, 4, 384)
    assert not torch.allclose(network(x), network(x, graphs=1 - network.graphs(x)))


def test_untrained_graphs_are_those_of_the_same_start(graph_runs):
    run = graph_runs[0]
    still = studies.graph_cells(["det 2"], width=8, epochs=3, learning_rate=1e-12, step=0.5)
    (unmoved,) = studies.graph_experiments(run.trials, still, [0], device="cpu")["det 2"]
    same, other = (
        studies.untrained_graphs(one) == unmoved.inspected()[1] for one in graph_runs[:2]
    )
    assert same.mean() > other.mean() + 0.1


def test_the_lead_in_consistency_is_over_chance_and_over_untrained_networks(graph_runs):
    row = studies.consistency_scores(graph_runs)
    graphs = np.array([run.inspected()[1] for run in graph_runs])
    assert row["consistency"] == pytest.approx(100 * evaluation.graph_consistency(graphs))
    before = row["consistency, untrained"] - row["chance, untrained"]
    assert row["lead"] == pytest.approx(row["consistency"] - row["chance"] - before)
    assert row["margin"] > 0 and len(row["influence"].split()) == 3
    assert not studies.consistency_scores(graph_runs[:2])["influence"]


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
