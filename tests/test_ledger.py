"""The ledger's rules, where it takes its numbers from, and the benchmark's design."""

import math
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

from eegbook import data, evaluation, page, studies
from eegbook.publish.build import Build
from eegbook.studies.ledger import claims, rules
from eegbook.studies.ledger.rules import Claim, Estimate, Findings
from eegbook.support import records

ROOT = Path(__file__).parents[1]
TABLE = pd.Series({"a": 0.5, "b": 0.9})
of = Estimate.of


def cells(**values):
    return Estimate(pd.Series(values), pd.Series(0.01, list(values)))


@pytest.mark.parametrize(
    ("kind", "published", "found", "own", "expected"),
    [
        ("score", 0.9, [of(0.9, 0.01)], False, rules.NEEDS_DATA),
        ("score", 0.9, [of(0.875, 0.01)], True, rules.REPRODUCED),
        ("score", 0.9, [of(0.935, 0.01)], True, rules.NOT_REPRODUCED),
        ("score", TABLE, [cells(b=0.9, a=0.5)], True, rules.REPRODUCED),
        ("score", TABLE, [cells(a=0.9, b=0.5)], True, rules.NOT_REPRODUCED),
        ("score", TABLE, [cells(a=0.5)], True, rules.NEEDS_DATA),
        ("gain", 0.1, [of(0.1, 0.05), of(0.06, 0.05)], False, rules.HOLDS),
        ("gain", 0.1, [of(0.1, 0.05), of(0.04, 0.05)], False, rules.UNSUPPORTED),
        ("gain", 0.1, [of(0.1, 0.05), of(0.04, 0.05)], True, rules.REPRODUCED),
        ("gain", 0.1, [of(-0.1, 0.05)], True, rules.NOT_REPRODUCED),
        ("gain", 0.1, [of(math.nan)], True, rules.NEEDS_DATA),
        ("tie", 0.0, [of(-0.1, 0.05)], False, rules.UNSUPPORTED),
        ("floor", 0.1, [of(0.2)], False, rules.MISCOUNTED),
        ("ceiling", 0.1, [of(0.2)], False, rules.ADDS_UP),
        ("count", 5, [of(6)], False, rules.MISCOUNTED),
    ],
)
def test_a_status_follows_from_the_numbers(kind, published, found, own, expected):
    assert (
        rules.status(Claim("", kind, published, "", "", print), Findings(*found), own) == expected
    )


KEEPS = """# %% tags=["parameters"]
dataset = "simulated"

# %%
from eegbook import page

scores = page.recorded("preference_classification", "main").assign(value=0.96, low=0.95, high=0.97)
page.keep("main", scores, f"{dataset} (real EEG)", "made up for a test")
"""


@pytest.mark.parametrize(
    ("dataset", "status"), [("deap", rules.REPRODUCED), ("sam40", rules.NEEDS_DATA)]
)
def test_a_build_of_the_paper_profile_fills_in_its_rows(dataset, status, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "book", tmp_path / "book")
    (tmp_path / "notebooks/part").mkdir(parents=True)
    (tmp_path / "notebooks/part/preference_classification.py").write_text(KEEPS)
    (tmp_path / "book/profiles.yml").write_text(
        f"paper: {{preference_classification: {{dataset: {dataset}}}}}"
    )
    shutil.copy(ROOT / "_config.yml", tmp_path)
    monkeypatch.chdir(tmp_path)
    before = studies.claims_ledger()
    Build(tmp_path, "paper").book(["preference_classification"])
    after = studies.claims_ledger()
    assert rules.REPRODUCED not in set(before["status"])
    assert after.loc[0, ["paper's protocol", "data", "status"]].tolist() == [0.96, dataset, status]
    assert after[after["paper"] != "Moon"].equals(before[before["paper"] != "Moon"])
    assert not (tmp_path / "book/recorded/paper").exists()


def test_our_tables_have_every_cell_that_a_paper_printed():
    """Otherwise a run on the paper's data could never be judged."""
    for paper in ("Moon", "Xu", "Jang"):  # the stand-ins of Jolly et al. have other tasks
        for claim in claims.PAPERS[paper]():
            if isinstance(claim.published, pd.Series):
                table = records.read_table(ROOT / "book/recorded/open" / claim.chapter, claim.table)
                assert set(claim.find(table).protocol.values.index) == set(claim.published.index)


def test_the_readme_quotes_the_recorded_run():
    main = records.read_table(ROOT / "book/recorded/open/preference_classification", "main")
    f1 = main.query("metric == 'macro_f1'").set_index("test")["value"]
    tests = ["random windows", "random windows, control", "held-out trials", "held-out people"]
    caption = (
        (ROOT / "README.md").read_text(encoding="utf-8").split("*One network")[1].split("*")[0]
    )
    assert re.findall(r"0\.\d\d", caption) == [f"{f1[test]:.2f}" for test in tests]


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
