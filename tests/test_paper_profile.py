"""The paper profiles, shortened, from files in the publishers' layouts to the ledger."""

import re
import shutil
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
import yaml

import layouts
from eegbook import studies
from eegbook.cli import main
from eegbook.publish.chapters import read_profile
from eegbook.support import records

pytestmark = pytest.mark.usefixtures("forked_kernels")
ROOT = Path(__file__).parents[1]
EIGHT = "Fp1 Fp2 C3 C4 T5 T6 O1 O2".split()
MOON = {"epochs": 1, "options": {"step": 30.0}, "load_options": {"channels": EIGHT}}
GRID = MOON | {"hold_out": "window", "main_method": "plv-cnn1"}
CORNER = {"features": ["psd", "plv", "te"], "networks": ["cnn1", "cnn3"]}
GRAPH = {"load_options": {"channels": ["F3", "F4", "O1", "O2"]}, "subjects": [1]}
NARROW = {"epochs": 1, "width": 2, "step": 12.0}
CELLS = GRAPH | {"options": NARROW | {"validation": 0, "patience": None}}
CELLS |= {"planted": {"n_subjects": 5, "duration": 2}}
CELLS |= {"cells": ["sto 1+skip", "det 3+skip", "con 3+skip"]}
SHORTER = {
    "preference_classification": GRID | {"grid": CORNER, "hold_out": ["window", "trial"]},
    "score_regression": GRID | {"grid": CORNER},
    "misclassification_histograms": MOON | {"classifier": "plv-cnn1", "regressor": "plv-cnn1"},
    "too_accuracy": {"epochs": 1},
    "video_identification": GRAPH
    | {"options": NARROW, "folds": [0, 1], "hold_out": "segment", "recognition": None},
    "graph_ablation": CELLS | {"folds": [0, 1]},
    "graph_consistency_analysis": CELLS | {"n_seeds": 2},
    "statistical_features": {},
    "wavelet_features": {},
    "per_channel_cnn": {
        "load_options": {"channels": ["F3", "F4"]},
        "maps": 1,
        "epochs": 1,
        "more_changes": [],
    },
    "unified_evaluation": {"maps": 1, "epochs": 1},
    "five_tasks": {},
    "encoder_comparison": {"options": {"epochs": 1}, "n_seeds": 1},
    "universal_transfer": {
        "pretraining_steps": 1,
        "n_steps": 1,
        "sizes": [4],
        "n_seeds": 1,
        "targets": ["smr", "seed"],
    },
}
PARTS = {
    "Moon": list(SHORTER)[:3],
    "Xu": ["too_accuracy"],
    "Jang": list(SHORTER)[4:7],
    "Aracena": list(SHORTER)[7:11],
    "Jolly": list(SHORTER)[11:],
}


def write_xu(folder):
    rows = []
    for person, state in np.ndindex(23, 2):
        name = f"{person}_{state}.edf"
        x = layouts.noise((8, 250 * (5 + person % 2)), person, state)
        layouts.write_edf(folder / name, x, EIGHT, 250)
        rows.append({"file": name, "subject": person, "state": ["guess", "understood"][state]})
    pd.DataFrame(rows).to_csv(folder / "trials.csv", index=False)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    root = tmp_path_factory.mktemp("paper")
    for folder in ("book", "notebooks"):
        shutil.copytree(ROOT / folder, root / folder)
    shutil.copy(ROOT / "_config.yml", root)
    profiles = {}
    for profile in ("paper", "paper-dreamer"):
        full = read_profile(ROOT, profile)
        profiles[profile] = {name: full[name] | less for name, less in SHORTER.items()}
    (root / "book/profiles.yml").write_text(yaml.safe_dump(profiles))
    data = root / "data"
    layouts.write_deap(data / "deap", subjects=(1, 2, 3, 4), n_videos=10)
    layouts.write_dreamer(data / "dreamer", n_subjects=1, n_clips=6, seconds=60)
    (data / "files").mkdir()
    write_xu(data / "files")
    layouts.write_inria_ern(data / "inria_ern")
    layouts.write_bci_iv_2a(data / "bci_iv_2a", subjects=(1, 3), form="mat")
    layouts.write_mindbigdata(data / "mindbigdata", n_events=33)
    layouts.write_seed(data / "seed", subjects=(1, 2), n_sessions=2, seconds=1)
    layouts.write_thoughtviz(data / "thoughtviz")
    return root


@pytest.fixture
def build(project, monkeypatch, capsys):
    monkeypatch.setenv("EEGBOOK_PROJECT", str(project))

    def run(*arguments, profile="paper", data=project / "data"):
        status = main(["build", "--profile", profile, "--data", str(data), "--only", *arguments])
        printed = capsys.readouterr()
        assert status == 0, printed.err
        return printed.out

    return run


def page_of(project, chapter, profile="paper"):
    notebook = nbformat.read(project / "_build/executed" / profile / f"{chapter}.ipynb", 4)
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    return "".join(output.get("data", {}).get("text/html", "") for output in outputs)


def test_a_dry_run_counts_the_fits_that_the_build_then_makes(project, build):
    chapters = ["video_identification", "per_channel_cnn"]
    planned = build(*chapters, "--dry-run")
    assert "Data that are here: deap." in planned and not (project / "_build/results").exists()
    build(*chapters)
    for chapter in chapters:
        fits = records.read_table(project / "_build/results/paper" / chapter, "fits")
        fits = fits[~fits["call"].str.startswith("winning")]  # it asks for the same fits again
        assert re.search(
            rf"{chapter} +{len(fits)} +0 +[\d.]+ .B +\w+ (moment|second|minute)", planned
        )


@pytest.mark.parametrize("paper", PARTS)
def test_a_part_fills_in_its_rows_from_its_own_data(project, build, paper):
    build(*PARTS[paper])
    if paper == "Jang":
        build("video_identification", profile="paper-dreamer")
    ledger = studies.claims_ledger()
    rows = ledger[(ledger["paper"] == paper) & ledger["chapter"].isin(PARTS[paper])]
    rows = rows[rows["kind"].isin(["score", "gain", "tie", "no loss"])]
    rows = rows[~rows["claim"].str.contains("III?'s fifteen .* DREAMER|only edges|people are")]
    rows = rows[~rows["claim"].str.startswith("EEG ")]  # those need new people, whom we skip
    assert len(rows) >= 5 and rows["own data"].all(), rows.loc[~rows["own data"], "claim"]
    assert not rows["why"].str.contains("It was not run").any(), rows.set_index("claim")["why"]
    assert not rows["status"].str.contains("needs|stand-in").any()
    for chapter in PARTS[paper]:
        assert "Recorded run of" not in page_of(project, chapter), chapter
    if paper == "Jang":
        page = page_of(project, "video_identification")
        assert re.search(r"73\.5 ± 8\.1.*?\d ± \d", page, re.S) and "epoch chosen on the" in page
    if paper == "Jolly":
        sizes = records.read_table(
            project / "_build/results/paper/five_tasks", "describe"
        ).set_index("name")
        assert sizes["examples"]["seed"] == 2 * 15 * 6  # one session a person


def test_with_some_of_the_data_the_rest_is_listed(project, build, tmp_path):
    shutil.copytree(project / "data/mindbigdata", tmp_path / "mindbigdata")
    printed = build("five_tasks", "too_accuracy", "--dry-run", data=tmp_path)
    assert "lacks inria_ern, bci_iv_2a, seed, thoughtviz" in printed and "lacks files" in printed
    assert "eegbook data download bci_iv_2a" in printed.split("Missing:")[1]
    assert "signed licence" in build("five_tasks", data=tmp_path).split("are missing:")[1]
    assert "for want of data: ern, smr, seed, thoughtviz." in page_of(project, "five_tasks")
