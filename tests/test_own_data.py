"""Chapters take a trial table of files that mark their own events, whatever their montage."""

import re
from pathlib import Path

import nbformat
import numpy as np
import pytest

from eegbook.publish.build import Build
from eegbook.publish.chapters import find_chapters
from layouts import noise, write_edf

pytestmark = pytest.mark.usefixtures("forked_kernels")
ROOT = Path(__file__).parents[1]
CHAPTERS = {n: c for n, c in find_chapters(ROOT).items() if "load_options" in c.defaults()}
SHORTER = {"label": "event", "epochs": 1, "n_random": 5, "repeats": 1, "n_simulated": 64}
SHORTER |= {"n_epochs": 2, "long_epochs": 3, "n_seeds": 1}
SHORTER |= dict.fromkeys(["n_steps", "tuning_steps", "pretraining_steps"], 4)
SHORTER |= {"planted": {"n_subjects": 5, "duration": 4}, "with_flicker": False}
NETWORKS = {"options": {"epochs": 1}}
FURTHER = {
    "video_identification": NETWORKS,
    "graph_ablation": NETWORKS | {"cells": ["det 3+skip"]},
    "graph_consistency_analysis": NETWORKS | {"cells": ["det 3+skip"], "n_seeds": 2},
    "graph_structure_analysis": NETWORKS,
    "encoder_architectures": {"shape": [4, 64], "budget": 2},
    "encoder_comparison": NETWORKS,
    "universal_transfer": {"tasks": ["scp1"]},  # named in its captions, as what it pretrains on
}


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    """Noise on six electrodes at 100 Hz, from people with names, with two classes of cue."""
    folder = tmp_path_factory.mktemp("study")
    people = ["ana", "ben", "cy", "di", "ed", "flo"]
    for number, name in enumerate(people):
        classes = np.random.default_rng(number).permutation(["left", "right"] * 4)
        cues = [(1 + 4 * k, None, str(code)) for k, code in enumerate(classes)]
        sites = ["F3", "F4", "C3", "C4", "Cz", "Pz"]
        write_edf(folder / f"{name}.edf", noise((6, 3400), number), sites, 100, cues)
    rows = "".join(f"{name}.edf,{name}\n" for name in people)
    (folder / "trials.csv").write_text(f"file,subject\n{rows}")
    return folder / "trials.csv"


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_chapter_draws_only_the_users_data(name, table, tmp_path):
    known = CHAPTERS[name].defaults()
    assert {"dataset", "root", "subjects"} <= set(known)
    given = {"dataset": "files", "root": str(table), "load_options": {"interval": [0, 2.5]}}
    given |= {key: value for key, value in SHORTER.items() if key in known}
    given |= FURTHER.get(name, {})
    output = tmp_path / "run.ipynb"
    Build(ROOT, "").execute(CHAPTERS[name].notebook(), name, output, given, {})
    outputs = (one for cell in nbformat.read(output, 4).cells for one in cell.get("outputs", []))
    shown = "".join(one.get("data", {}).get("text/html", "") for one in outputs)
    assert re.search(r"Data: [^<]*files \(real EEG\)", shown)
    assert set(re.findall(r"(\w+) \(real EEG\)", shown)) == {"files", *given.get("tasks", [])}
    assert "Recorded run" not in shown
    assert "beat a constant answer" not in shown  # these labels cannot be learned
