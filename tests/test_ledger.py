"""The ledger's rules, on made-up results whose right verdict is known."""

import itertools
import math
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from eegbook import studies
from eegbook.studies.ledger import PAPERS, reading, rules
from eegbook.studies.ledger.rules import Claim, Estimate, Findings
from eegbook.support import records

ROOT = Path(__file__).parents[1]
E, F = Estimate, Findings


def rows(value, margin=0.002, baseline=0.0, stalled=0.0, **names):
    table = pd.DataFrame({"value": np.atleast_1d(value), **names})
    table = table.assign(low=table["value"] - margin, high=table["value"] + margin)
    return table.assign(baseline=baseline, stalled=stalled)


def cells(values, **more):
    return F(reading.scored(rows(values, cell=range(len(values)), **more), "cell"))


TABLE = pd.Series(np.linspace(0.5, 0.9, 5))


@pytest.mark.parametrize(
    ("published", "found", "more", "expected"),
    [
        (0.9, cells([0.88]), {}, rules.REPRODUCED),
        (0.9, cells([0.93]), {}, rules.NOT_REPRODUCED),
        (0.9, cells([0.93]), {"spread": 0.02}, rules.REPRODUCED),
        (0.9, cells([0.93]), {"departure": "Ours differs."}, rules.INCONCLUSIVE),
        (0.9, cells([0.7], margin=0.25, baseline=0.5), {}, rules.INCONCLUSIVE),
        (0.45, cells([0.45], baseline=0.45), {}, rules.REPRODUCED),
        (0.9, cells([0.5], stalled=0.2), {}, rules.NOT_TESTED),
        (TABLE, cells(TABLE + [0, 0, 0, 0, 0.1]), {}, rules.REPRODUCED),
        (TABLE, cells(TABLE + [0, 0, 0, 0.1, 0.1]), {}, rules.NOT_REPRODUCED),
        (TABLE, cells(TABLE + [0, 0, 0, 0.1, 0.1], stalled=[0, 0, 0, 1, 1]), {}, rules.REPRODUCED),
        (TABLE, cells(TABLE[::-1].to_numpy()), {}, rules.NOT_REPRODUCED),
        (TABLE, cells(TABLE[:2]), {}, rules.NOT_TESTED),
    ],
)
def test_a_score_is_judged_on_its_own_data_alone(published, found, more, expected):
    claim = Claim("", "score", published, "", "", print, **more)
    assert rules.verdict(claim, found, True)[0] == expected
    assert rules.verdict(claim, found, False)[0] == rules.NEEDS_DATA


YES, NO = (rules.REPRODUCED, rules.HOLDS), (rules.NOT_REPRODUCED, rules.UNSUPPORTED)
OPEN, UNTESTED = (rules.INCONCLUSIVE,) * 2, (rules.NOT_TESTED,) * 2


@pytest.mark.parametrize(
    ("kind", "found", "more", "expected"),
    [
        ("gain", F(E(0.06, 0.05)), {}, YES),
        ("gain", F(E(0.044, 0.095)), {}, OPEN),
        ("gain", F(E(0.01, 0.05)), {}, NO),
        ("gain", F(E(0.01, 0.05)), {"spread": 0.05}, OPEN),
        ("gain", F(E(-0.1, 0.05)), {"spread": 0.3}, NO),
        ("gain", F(E(0.2, 0.05, stalled=True)), {}, UNTESTED),
        ("gain", F(E(math.nan)), {}, UNTESTED),
        ("gain", F(E(0, 0.05), learnable=False), {}, (NO[0], rules.NOT_TESTED)),
        ("gain", F(E(0.4, 0.05), E(0, 0.05)), {"unseen": "always"}, NO),
        ("gain", F(E(0.4, 0.05), E(0, 0.05)), {"unseen": "stand-in"}, (YES[0], NO[1])),
        ("gain", F(E(0.4, 0.05)), {"unseen": "always"}, UNTESTED),
        ("gain", F(E(0.4, 0.05)), {"portable": False}, (YES[0], rules.NEEDS_DATA)),
        ("tie", F(E(0.01, 0.03)), {"slack": 0.05}, YES),
        ("tie", F(E(0, 0.1)), {"slack": 0.05}, OPEN),
        ("tie", F(E(-0.2, 0.1)), {"slack": 0.05}, NO),
    ],
)
def test_a_difference_on_the_papers_data_and_on_a_stand_in(kind, found, more, expected):
    claim = Claim("", kind, 0.1, "", "", print, **more)
    assert tuple(rules.verdict(claim, found, own)[0] for own in (True, False)) == expected


def test_one_lucky_method_among_many_does_not_make_a_label_learnable():
    scores = rows([0.56] + [0.5] * 26, 0.05, 0.5, metric="balanced_accuracy")
    assert reading.learnable(scores[:1]) and not reading.learnable(scores)


def as_ours(leak=False):
    """Each chapter's tables, filled with its paper's own numbers. Held out, a leak is at chance."""

    def paper(name, column="value", **wanted):
        table = reading.where(records.read_published(name), **wanted).drop(columns="source")
        return table[column].to_numpy(), {c: table[c].to_numpy() for c in table if c != column}

    tests = ["random windows", "random windows, control", "held-out trials", "held-out people"]
    for chapter, name, metric, best, chance in (
        ("preference_classification", "moon_f1", "macro_f1", 0.969, 0.5),
        ("score_regression", "moon_rmse", "rmse", 1.228, 2.3),
    ):
        values = [best, best, chance, chance] if leak else [best, chance, best, best]
        yield "deap", chapter, "main", rows(values, 0.01, chance, test=tests, metric=metric)
        values, names = paper(name)
        grid = rows(values, 0.001, chance, **names, metric=metric, hold_out="window")
        yield "deap", chapter, "grid", grid
    xu = records.read_published("xu_accuracy").melt("method", ["cell", "trial"], "level")
    xu = rows(xu["value"] / 100, 0.01, 0.5, method=xu["method"], level=xu["level"])
    yield "files", "too_accuracy", "scores", xu.assign(metric="accuracy")
    for data in ("DEAP", "DREAMER"):
        values, names = paper("jang_accuracy", dataset=data)
        table = rows(values / 100, **names, metric="accuracy", test="held-out segments")
        yield data.lower(), "video_identification", "scores", table
        values, names = paper("jang_ablation", dataset=data)
        yield (
            data.lower(),
            "graph_ablation",
            "scores",
            rows(values / 100, **names, metric="accuracy"),
        )
        values, names = paper("jang_consistency", dataset=data)
        table = pd.DataFrame({"cell": names["sampler"] + " " + names["layers"], "stalled": 0})
        yield (
            data.lower(),
            "graph_consistency_analysis",
            "consistency",
            table.assign(consistency=values),
        )
    accuracy = {"metric": "accuracy", "baseline": 0.45, "label": "valence"}
    yield (
        "deap",
        "statistical_features",
        "scores",
        rows(0.45, method="stats-svm (sigma 1)", **accuracy),
    )
    names = {"method": ["lree-knn", "lree-lda", "lree-qda"]}
    splits = ["10-fold", "leave one trial out", "leave one trial out"]
    wavelets = rows([0.4102, 0.6336, 0.7023], **names, split=splits, **accuracy)
    yield "deap", "wavelet_features", "scores", wavelets
    settings = ["each fold's winner", "starting point", "n_stages = 1"]
    yield "deap", "per_channel_cnn", "test", rows([0.68, 0.64, 0.49], setting=settings, **accuracy)
    both = rows([0.68, 0.7023], method=["channel-cnn", "lree-qda"], **accuracy)
    yield "deap", "unified_evaluation", "scores", both
    jolly = records.read_published("jolly_scores").rename(columns={"f1": "macro_f1"})
    jolly = jolly.melt(["task", "method"], ["accuracy", "macro_f1"], "metric")
    tasks = ", ".join(jolly["task"].unique())
    table = rows(jolly["value"], name=jolly["task"], **jolly[["method", "metric"]])
    yield tasks, "encoder_comparison", "scores", table
    yield tasks, "five_tasks", "tasks", records.read_published("jolly_tasks")[["task", "examples"]]


@pytest.fixture
def ledger_of(tmp_path, monkeypatch):
    """The ledger of a project in which the paper profile has left these tables."""
    shutil.copytree(ROOT / "book/published", tmp_path / "book/published")

    def ledger(tables):
        for data, chapter, name, table in list(tables):
            profile = "paper-dreamer" if data == "dreamer" else "paper"
            folder = tmp_path / records.RESULTS / profile / chapter
            records.update_provenance(folder, date="2026-01-01", commit="unknown")
            records.write_table(folder, name, table, f"{data} (real EEG), 23 people", "made up")
        monkeypatch.setenv("EEGBOOK_PROJECT", str(tmp_path))
        return studies.claims_ledger().set_index("claim")

    return ledger


def test_each_papers_own_numbers_reproduce(ledger_of):
    ledger = ledger_of(as_ours())
    assert not ledger["status"].str.startswith("needs").any()
    others = ledger[ledger["own data"] & (ledger["status"] != rules.REPRODUCED)]
    # The paper gives no chance level for this one.
    assert list(others.index) == ["Repeated runs agree on their graphs beyond chance"]
    assert ledger.groupby("paper")["own data"].sum().min() >= 5


def test_xus_table_with_wide_unpaired_margins_does_not_count_against_it(ledger_of):
    wide = (
        (*names, table.assign(low=table["value"] - 0.07, high=table["value"] + 0.07))
        for *names, table in as_ours()
        if names[1] == "too_accuracy"
    )
    xu = ledger_of(wide).query("paper == 'Xu' and `own data`")["status"]
    assert set(xu) == {rules.REPRODUCED, rules.INCONCLUSIVE}


def test_a_pure_leak_reproduces_the_score_and_no_claim_about_new_data(ledger_of):
    ledger = ledger_of(as_ours(leak=True))
    score = ledger.loc["Its best network has an F1 of 0.969"]
    assert score["status"] == rules.REPRODUCED and "shuffled labels we get 0.969" in score["why"]
    about_new = [claim.text for claim in PAPERS["Moon"].claims() if claim.unseen == "always"]
    assert list(ledger["status"][about_new]) == [rules.NOT_REPRODUCED] * 3


@pytest.mark.parametrize("own", [True, False])
def test_untrained_networks_decide_nothing(ledger_of, own):
    tables = (
        (data if own else "other", chapter, name, table.assign(stalled=1.0))
        for data, chapter, name, table in as_ours()
        if chapter != "five_tasks"
    )
    judged = ledger_of(tables).query("kind in ['score', 'gain', 'tie']")["status"]
    assert set(judged) <= {rules.NOT_TESTED, rules.NEEDS_DATA, rules.NEEDS_DOWNLOAD}


def test_some_of_jollys_data_decide_their_own_columns(ledger_of):
    *_, table = next(one for one in as_ours() if one[1] == "encoder_comparison")
    some = reading.where(table, name=["smr", "bmnist", "bmnist_2"])
    ledger = ledger_of([("smr, bmnist, bmnist_2", "encoder_comparison", "scores", some)])
    columns = ledger["status"].filter(like="Table II's ten scores")
    assert list(columns == rules.REPRODUCED) == [False, True, True, True, False, False]
    # On these three the paper's own GRU trails EEGNet, so they cannot count against it.
    assert ledger["status"]["The GRU network beats EEGNet"] == rules.NOT_TESTED


@pytest.mark.parametrize("both", [False, True])
def test_a_stand_in_task_with_a_stalled_fit_decides_nothing(ledger_of, both):
    names = {"name": ["scp1"] * 3 + ["blink"] * 3, "method": ["gru", "eegnet", "four-cnn"] * 2}
    values, stalled = [0.8, 0.7, 0.7, 0.5, 0.9, 0.9], [both, 0, 0, 0.3, 0, 0]
    table = rows(values, 0.002, 0.5, np.array(stalled, float), metric="balanced_accuracy", **names)
    ledger = ledger_of([("scp1, blink", "encoder_comparison", "scores", table)])
    claim = ledger.loc["The GRU network beats EEGNet"]
    assert claim["status"].startswith("not tested" if both else "holds")
    assert both or "leave out blink" in claim["why"]


def test_a_run_of_the_paper_profile_on_other_data_is_a_stand_in(ledger_of):
    ledger = ledger_of(("sam40", *rest) for _, *rest in itertools.islice(as_ours(), 4))
    assert not ledger["own data"].any() and not ledger["status"].str.contains("reproduced").any()


def test_the_sums_and_readings_that_need_no_data():
    ledger = studies.claims_ledger().set_index("claim")
    assert ledger["status"]["TOO needs 11.16% of the FLOPs"] == rules.ADDS_UP
    assert ledger["status"].value_counts()[[rules.MISCOUNTED, rules.CONTRADICTED]].tolist() == [
        1,
        3,
    ]
    assert not {"universal_transfer"} & set(ledger["chapter"])
    assert ledger.filter(like="margin").max(axis=None) < 1


def test_our_tables_have_every_cell_that_a_paper_printed():
    """Otherwise a run on the paper's data could never be judged."""
    for paper in ("Moon", "Xu", "Jang"):  # the stand-ins of Jolly et al. have other tasks
        for claim in PAPERS[paper].claims():
            if isinstance(claim.published, pd.Series):
                folder = ROOT / "book/recorded/open" / claim.chapter
                *names, summarise = claim.call or (claim.table, lambda table: table)
                table = summarise(*(records.read_table(folder, name) for name in names))
                ours = set(claim.find(table, False).protocol.cells.index)
                assert ours == set(claim.published.index)
