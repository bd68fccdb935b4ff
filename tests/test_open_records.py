"""The committed records rest on networks that trained, with the settings that validation chose."""

from pathlib import Path

import pandas as pd
import pytest

from eegbook import page
from eegbook.publish.build import Build
from eegbook.publish.chapters import find_chapters, read_instalments, read_profile
from eegbook.support import records

ROOT = Path(__file__).parents[1]
RECORDS = ROOT / "book" / "recorded" / "open"
#: Shown beside their repairs, where their failing to train is the point.
ORIGINALS = ["channel-cnn", "gnn-complete"]


def winners(study):
    tried = pd.read_csv(ROOT / "book" / "tuning" / f"{study}.csv")
    best = tried[tried["chosen"]]
    tried["method"] = tried["method"].str.replace(r" \(sigma \d+\)", "", regex=True)
    assert set(tried.groupby("method").size()) == {3}
    top = tried.groupby("method", sort=False)["validation_score"].max()
    assert list(best["validation_score"]) == list(top)
    return tried[tried["chosen"]].itertuples()


@pytest.mark.parametrize("path", sorted(RECORDS.rglob("fits.csv")), ids=lambda p: p.parent.name)
def test_under_a_tenth_of_the_fits_are_stalled(path):
    fits = pd.read_csv(path).query("not control and method not in @ORIGINALS")
    assert fits["stalled"].sum() <= len(fits) / 10


@pytest.mark.parametrize("name", [n for n, c in find_chapters(ROOT).items() if c.experiment_names])
def test_a_page_stands_on_its_records_and_the_quick_ones_can_be_made_again(
    name, tmp_path, real_data
):
    settings = read_profile(ROOT, "quick")[name]
    real_data(settings["dataset"])
    variables = {records.BOOK: name, records.RECHECK: "45"}
    Build(ROOT).execute(
        find_chapters(ROOT)[name].notebook(), name, tmp_path / "a", settings, variables
    )
    assert "was computed again, and agrees" in (tmp_path / "a").read_text(encoding="utf-8")


def test_the_benchmark_runs_with_its_winners():
    options = read_profile(ROOT, "open")["one_benchmark"]["options"]
    for row in winners("benchmark"):
        assert options[row.method.split(",")[0]][row.option] == row.setting, row.method


@pytest.mark.parametrize("study", ["recognition", "flicker"])
def test_table_one_runs_with_its_winners(study):
    instalments = read_instalments(ROOT, "open")["video_identification"]
    runs = [one.parameters["tuned"] for name, one in instalments.items() if name.startswith(study)]
    assert runs
    for row in winners(study):
        fixed_length = {"epochs": row.kept_epoch} if study == "recognition" and row.epochs else {}
        for tuned in runs:
            assert tuned[row.method] == {row.option: row.setting} | fixed_length, row.method


def test_curves_name_their_fit_across_instalments():
    fits, curves = (page.result("encoder_comparison", name) for name in ("fits", "curves"))
    assert fits["fit"].duplicated().any()
    named = fits.iloc[curves["fit"]]
    for column in ("instalment", "method", "seconds"):
        assert named[column].tolist() == curves[column].tolist()


def test_curves_describe_their_data_as_the_scores_do():
    curves = page.result("video_identification", "curves", "flicker")
    assert curves.attrs["data"] == "thielen2021 (real EEG), 5 people, 500 trials, 8 channels"
