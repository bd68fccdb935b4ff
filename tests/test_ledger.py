"""The ledger's rules, the figures in its claims, and how it reads results."""

import math
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from eegbook import models, page, studies
from eegbook.publish.chapters import find_chapters
from eegbook.studies import ledger, verdicts
from eegbook.studies.verdicts import Claim
from eegbook.support import records

ROOT = Path(__file__).parents[1]
PAPERS = yaml.safe_load((ROOT / "book/claims.yml").read_bytes())
TABLES = PAPERS.pop("tables")
CLAIMS = {entry["claim"]: Claim(**entry) for entries in PAPERS.values() for entry in entries}


def starting(words):
    (claim,) = (one for text, one in CLAIMS.items() if text.startswith(words))
    return claim


@pytest.mark.parametrize(
    ("more", "interval", "expected"),
    [
        ({}, (0.01, 0.05, 0.09), verdicts.HOLDS),
        ({"published": [0.7, 0.62]}, (0.01, 0.05, 0.09), verdicts.HOLDS),
        ({"published": [0.7, 0.55]}, (0.01, 0.05, 0.09), verdicts.SMALLER),
        ({}, (0.0001, 0.004, 0.008), verdicts.UNSUPPORTED),  # real, and of no interest
        ({}, (0.001, 0.015, 0.03), verdicts.INCONCLUSIVE),
        # A large published effect is not asked of other data.
        ({"published": [0.64, 0.49]}, (-0.008, 0.035, 0.079), verdicts.INCONCLUSIVE),
        # Nor is more than the paper found.
        ({"published": [0.924, 0.919]}, (-0.01, 0, 0.01), verdicts.INCONCLUSIVE),
        ({}, (-0.09, -0.05, -0.01), verdicts.UNSUPPORTED),
        ({"kind": "tie"}, (-0.01, 0, 0.01), verdicts.HOLDS),
        ({"kind": "tie"}, (-0.01, 0.01, 0.03), verdicts.INCONCLUSIVE),
        ({"kind": "tie"}, (0.03, 0.08, 0.13), verdicts.UNSUPPORTED),
        ({"kind": "no loss"}, (0.03, 0.08, 0.13), verdicts.HOLDS),
        ({"kind": "no loss"}, (-0.04, 0, 0.04), verdicts.INCONCLUSIVE),
        ({"kind": "no loss"}, (-0.13, -0.08, -0.03), verdicts.UNSUPPORTED),
    ],
)
def test_the_status_of_an_interval(more, interval, expected):
    assert verdicts.judge(Claim("c", "s", **more), *interval) == expected


def rows_of(values, chance=0.25, margin=0.01, stalled=0):
    value = np.array(values, dtype=float)
    ends = {"low": value - margin, "high": value + margin}
    names = list("abcde")[: len(value)]
    return pd.DataFrame(
        {"name": names, "value": value, **ends, "baseline": chance, "stalled": stalled}
    )


@pytest.mark.parametrize(
    ("rows", "more", "on_stand_in", "on_own"),
    [
        (rows_of([0.5, 0.4]), {}, verdicts.HOLDS, verdicts.REPRODUCED),
        (rows_of([0.5, 0.25]), {}, verdicts.HOLDS, verdicts.REPRODUCED),
        (rows_of([0.4, 0.5]), {}, verdicts.UNSUPPORTED, verdicts.NOT_REPRODUCED),
        # A third method finds the label, but neither of the two compared does.
        (rows_of([0.25, 0.25, 0.9]), {}, verdicts.NOT_TESTED, verdicts.NOT_REPRODUCED),
        (rows_of([0.5, 0.4], stalled=[0, 0.2]), {}, verdicts.NOT_TESTED, verdicts.NOT_TESTED),
        (rows_of([0.5]), {}, verdicts.NOT_TESTED, verdicts.NOT_TESTED),
        (rows_of([1, 1.5], chance=2), {"metric": "rmse"}, verdicts.HOLDS, verdicts.REPRODUCED),
        (rows_of([2.1, 3], chance=2), {"metric": "rmse"}, verdicts.NOT_TESTED, verdicts.REPRODUCED),
        (rows_of([0.5]), {"second": "chance"}, verdicts.HOLDS, verdicts.REPRODUCED),
        (
            rows_of([0.5, 0.1, 0.6]),
            {"second": {"name": ["b", "c"]}, "best_of_second": True},
            verdicts.UNSUPPORTED,
            verdicts.NOT_REPRODUCED,
        ),
    ],
)
def test_a_comparison(rows, more, on_stand_in, on_own):
    claim = Claim("c", "s", **{"first": {"name": "a"}, "second": {"name": "b"}} | more)
    found = [verdicts.comparison(claim, rows, is_own)[0] for is_own in (False, True)]
    assert found == [on_stand_in, on_own]


def test_a_row_gives_both_scores_and_chance():
    claim = Claim("c", "s", first={"name": "a"}, second={"name": "b"}, published=[0.9, 0.7])
    why = verdicts.comparison(claim, rows_of([0.5, 0.4]), False)[1]
    assert "0.500 against 0.400, where chance is 0.250" in why and "0.900 against 0.700" in why


def test_measurements_without_intervals_get_students():
    rows = rows_of([0.01, 0.02, 0.03, 0.04, 0.05], chance=np.nan, margin=0)
    why = verdicts.comparison(Claim("c", "s", second=0), rows, False)[1]
    assert "+0.030, between +0.010 and +0.050" in why  # 2.776 x 0.0158 / 5 ** 0.5


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (rows_of([0.8, 0.8, 0.8, 0.82, 0.5]), verdicts.REPRODUCED),
        (rows_of([0.8, 0.8, 0.8, 0.5, 0.5]), verdicts.NOT_REPRODUCED),
        (rows_of([0.8, 0.8]), verdicts.NOT_TESTED),
        (rows_of([0.8] * 5, stalled=[1, 1, 1, 0, 0]), verdicts.NOT_TESTED),
        (rows_of([0.5] * 5, margin=0.3), verdicts.INCONCLUSIVE),  # it admits chance too
    ],
)
def test_a_table_of_scores(rows, expected):
    printed = pd.DataFrame({"name": list("abcde"), "published": 0.8, "margin": 0})
    assert verdicts.scores(Claim("c", "s"), rows, printed)[0] == expected


@pytest.mark.parametrize("claim", CLAIMS.values(), ids=CLAIMS)
def test_a_claim_names_a_section_and_an_experiment_that_exist(claim):
    table = TABLES.get(claim.table, {})
    chapter = find_chapters(ROOT)[claim.chapter or table["chapter"]]
    assert f"# ## {claim.section}\n" in chapter.path.read_text(encoding="utf-8")
    assert not table or table["experiment"] in chapter.experiment_names


def test_published_tables_are_read_whole():
    sizes = {"21": 21, "nine": 9, "fifteen": 15, "ten": 10, "five": 5, "by": 5}
    for text, claim in CLAIMS.items():
        if text.startswith("Table"):
            (n,) = (sizes[word] for word in text.split() if word in sizes)
            assert len(ledger._printed(claim).dropna()) == n, text
    headline = ledger._printed(starting("The graph network names")).iloc[0]
    assert headline[["published", "margin"]].tolist() == pytest.approx([0.735, 0.1002], abs=1e-4)


def test_the_published_sides_of_a_comparison_are_the_papers_means():
    for claim in CLAIMS.values():
        if claim.table.endswith("grid") and claim.kind == "gain":
            table = page.published("moon_rmse" if claim.metric == "rmse" else "moon_f1")
            table = verdicts.where(table, claim.rows)
            means = [verdicts.where(table, s)["value"].mean() for s in (claim.first, claim.second)]
            assert means == pytest.approx(claim.published, abs=6e-4), claim.claim


def test_the_figures_of_the_sums_that_need_no_data():
    assert starting("There are").figures[2] == 32 * 40 * ((60 - 3) / 0.5 + 1)
    assert starting("Trial lengths").figures[2] == round(math.sqrt(4.43 * 5.57), 2)
    windows = 4194 / 294
    seconds = (windows + 7) / 2
    assert starting("One pass cuts").figures[2] == round(seconds / (4 * windows), 3)
    network = models.TOO(8, 250, 2)
    whole, one = (
        models.count_flops(network, (8, round(250 * s)))["by_output"].sum() for s in (seconds, 4)
    )
    assert starting("One pass needs").figures[0] == pytest.approx(whole / (windows * one), abs=2e-3)


def test_the_papers_data_take_the_place_of_a_stand_in_and_other_data_do_not(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "book/published", tmp_path / "book/published")
    shutil.copy(ROOT / "book/claims.yml", tmp_path / "book")
    monkeypatch.setenv("EEGBOOK_PROJECT", str(tmp_path))
    (call, *_) = (ROOT / "book/recorded/open/statistical_features").glob("cross_validate-*")
    account, tables = records.read_call(call)
    found = []
    for dataset in ("sam40", "deap"):
        result = tables["result"].assign(dataset=dataset, method="stats-svm (sigma 1)")
        result = result.assign(predicted=result["true"], stalled=False)
        folder = tmp_path / records.RESULTS / "paper/statistical_features" / call.name
        records.write_call(folder, account, {"result": result})
        found.append(studies.claims_ledger().set_index("claim").loc[starting("Six stat").claim])
    assert [row["status"] for row in found] == [verdicts.NEEDS_DATA, verdicts.NOT_REPRODUCED]
    assert found[1]["data"] == "deap" and re.match(r"We get 1\.000", found[1]["why"])
