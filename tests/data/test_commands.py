import argparse

import numpy as np
import pytest

from eegbook import data
from eegbook.cli.data import register
from eegbook.data.catalogue import DATA_SETS
from layouts import noise, write_edf, write_seed


@pytest.fixture
def run(capsys):
    parser = argparse.ArgumentParser()
    register(parser.add_subparsers())

    def command(*words):
        args = parser.parse_args(["data", *map(str, words)])
        assert args.handler(args) == 0
        return capsys.readouterr().out

    return command


def test_list_shows_what_is_there(run, tmp_path, monkeypatch):
    monkeypatch.setenv("EEGBOOK_DATA", str(tmp_path))
    write_seed(tmp_path / "seed", [1], 1, 1)
    lines = {line.split()[0]: line for line in run("list").splitlines()[1:]}
    assert list(lines) == list(DATA_SETS)
    assert lines["seed"].endswith(str(tmp_path / "seed"))
    assert lines["deap"].endswith("-")


@pytest.mark.parametrize("name", ["deap", "dreamer", "seed", "inria_ern"])
def test_download_says_where_to_apply(run, name):
    with pytest.raises(ValueError, match=f"{name} cannot be downloaded.* at https://"):
        run("download", name)


def test_check_reports_the_contents(run, tmp_path):
    write_seed(tmp_path, (1, 2, 3), 1, 3, 1)
    options = ["-o", "channels", "Fz,cz", "-o", "band", "None,30", "-o", "sfreq", "100"]
    text = run("check", "seed", "--root", tmp_path, "--subjects", 1, 3, *options)
    for fact in (
        "2 (1, 3)",
        "6, 3 a person",
        "2 (Fz Cz)",
        "100 Hz",
        "neutral: 2 (33%)",
        "Nothing odd",
    ):
        assert fact in text


def test_check_reports_what_is_odd(run, tmp_path):
    x = noise((3, 500), 1) * np.array([[1], [1], [0]])
    for name in "ab":
        write_edf(tmp_path / f"{name}.edf", x, ["Cz", "mine", "Pz"], 100)
    rows = "file,subject,onset,duration\na.edf,1,0,3\na.edf,1,2,3\nb.edf,2,0,3\n"
    (tmp_path / "trials.csv").write_text(rows)
    text = run("check", "files", "--root", tmp_path)
    assert "position for mine" in text
    assert "Pz is flat in 3 trials" in text
    assert "copy of an earlier trial in 1 trial: rows 2" in text
    assert "shared with an earlier trial in 1 trial: rows 1" in text


@pytest.mark.parametrize("name", [name for name in DATA_SETS if name != "simulated"])
def test_an_empty_folder_is_named(tmp_path, name):
    with pytest.raises(FileNotFoundError, match=tmp_path.name):
        data.load(name, tmp_path)


def test_unknown_names_get_the_choices(tmp_path):
    with pytest.raises(ValueError, match="'daep'.*deap"):
        data.load("daep")
    with pytest.raises(ValueError, match="'bands'.*band, sfreq"):
        data.load("seed", bands=(1, 2))
    with pytest.raises(ValueError, match="no subject 9. Choose from: 1"):
        data.load("seed", write_seed(tmp_path, [1], 1, 1), [9])


def test_linked_folders_are_followed_and_hidden_twins_ignored(tmp_path):
    real = write_seed(tmp_path / "disk", [1], 1, 2) / "Preprocessed_EEG"
    (real / "._1_20131101.mat").write_bytes(b"x")
    (tmp_path / "seed").mkdir()
    try:
        (tmp_path / "seed" / real.name).symlink_to(real, target_is_directory=True)
    except OSError:
        pytest.skip("this user may not make links, as is usual on Windows")
    assert len(data.load("seed", tmp_path / "seed")) == 2


def test_a_failed_check_still_shows_its_warnings(run, tmp_path, capsys):
    (tmp_path / "trials.csv").write_text("file,,subject\na.edf,note,1")
    with pytest.raises(FileNotFoundError, match="no recording"):
        run("check", "files", "--root", tmp_path)
    assert "a column without a name" in capsys.readouterr().err


def test_two_copies_in_one_folder_are_refused(tmp_path):
    for copy in "ab":
        write_seed(tmp_path / copy, [1], 1, 1)
    with pytest.raises(ValueError, match="two copies"):
        data.load("seed", tmp_path)
