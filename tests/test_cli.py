import pandas as pd
import pytest

from eegbook import evaluation
from eegbook.cli import main, values

EVALUATE = (
    "evaluate --dataset simulated -o n_subjects 3 -o duration 5 --method power-linear".split()
)


@pytest.mark.parametrize(("hold_out", "shares"), [("window", True), ("subject", False)])
def test_evaluate_prints_the_score_of_the_table_it_writes(hold_out, shares, tmp_path, capsys):
    path = tmp_path / "out.csv"
    assert (
        main([*EVALUATE, "--label", "liking>5", "--hold-out", hold_out, "--output", str(path)]) == 0
    )
    out, table = capsys.readouterr().out, pd.read_csv(path)
    assert len(table) == 3 * 12 * 5
    assert f"accuracy {(table['true'] == table['predicted']).mean():.3f}" in " ".join(out.split())
    assert f"{evaluation.score(table)['low'][0]:.3f}" in out
    assert ("share recordings" in out) == shares == table["shares_recordings"].all()


def test_evaluate_says_which_unit_it_held_out_and_why(capsys):
    assert main([*EVALUATE, "-o", "n_subjects", "4", "--label", "subject>2"]) == 0
    out = capsys.readouterr().out
    assert "hold-out: subject" in out and "recognising the person" in out and "4 people" in out
    assert main([*EVALUATE, "--label", "liking>5", "--per-subject", "--n-folds", "2"]) == 0
    out = capsys.readouterr().out
    assert "hold-out: trial, a model for each person, 6 of 6 folds" in out


@pytest.mark.parametrize("content", [b"file,subject,y\na.edf,1,0\n", b"\xff\x00 my notes"])
def test_the_output_replaces_earlier_predictions_and_nothing_else(content, tmp_path, capsys):
    command = [*EVALUATE, "--label", "liking>5", "--output", str(path := tmp_path / "out.csv")]
    assert main(command) == 0 and main([*command, "--seed", "1"]) == 0
    assert set(evaluation.read_predictions(path)["seed"]) == {1}
    path.write_bytes(content)
    assert main(command) == 1 and "will not be overwritten" in capsys.readouterr().err
    assert path.read_bytes() == content


def test_absent_data_stop_with_the_way_to_get_them(tmp_path, capsys):
    arguments = ["--dataset", "deap", "--root", str(tmp_path), "--method", "plv-cnn1"]
    assert main(["evaluate", *arguments, "--label", "liking>5"]) == 1
    error = capsys.readouterr().err
    assert str(tmp_path) in error and "qmul.ac.uk" in error and "Traceback" not in error


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1e-3", 0.001),
        ("1,None", [1, None]),
        ("(1, 40)", [1, 40]),
        ("Fz,Cz", ["Fz", "Cz"]),
        ("[[8, 12]]", [[8, 12]]),
        (",", ","),
        ("on,off", ["on", "off"]),
        ("{1: left, 2: no}", {1: "left", 2: "no"}),
    ],
)
def test_options_are_typed(text, expected):
    assert values.options([["x", text]]) == {"x": expected}


def test_a_chapters_parameter_with_commas_stays_text():
    assert values.value("thirds(stress, 1, 10)") == "thirds(stress, 1, 10)"
