"""Choose the `open` profile's settings on validation data, and write them to book/tuning.

Every method of a study tries three settings on the first fold, and networks stop when validation
no longer improves. That fold's test windows are never predicted.
"""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from eegbook import data, evaluation, studies
from eegbook.support.safe_csv import read_csv, write_csv

FOLDER = Path(__file__).parents[1] / "book" / "tuning"
RATES = [{"learning_rate": rate} for rate in (0.0003, 0.001, 0.003)]
FOURTEEN = "Fp1 Fp2 F7 F3 F4 F8 T3 T4 C3 C4 T5 T6 O1 O2".split()
Row = tuple[data.Trials, str, str, str, dict[str, Any], list[dict[str, Any]]]


def graph_rows(trials: data.Trials, hold_out: str, **shared: Any) -> Iterator[Row]:
    framing = {key: shared[key] for key in ("window", "step") if key in shared}
    yield trials, "stimulus", hold_out, "de-knn", framing, [{"k": k} for k in (5, 15, 45)]
    yield trials, "stimulus", hold_out, "de-svm", framing, [{"penalty": p} for p in (1, 10, 100)]
    shared |= {"keep_by": "accuracy", "validation": 0.2}
    narrow = {"width": 32}
    for name, own in (
        ("gnn", narrow | {"normalise_head": True}),
        ("gnn", narrow),
        ("gnn-complete", narrow | {"normalise_head": True, "equal_mass": True}),
        ("gnn-complete", narrow),
        ("racnn", {"width": 16}),
        ("racnn", {"width": 16, "normalise_head": True}),
        ("st-gcn", {"width": 4}),
        ("st-gcn", {"width": 4, "keep_electrodes": True}),
        *((name, {}) for name in ("chebnet", "dgcnn", "iag")),
    ):
        yield trials, "stimulus", hold_out, name, shared | own, RATES


def recognition() -> Iterator[Row]:
    trials = data.load("eegmat", channels=FOURTEEN, band=(4, 45), sfreq=128).crop(60)
    return graph_rows(studies.dealt_stimuli(trials, 12), "segment", epochs=30, patience=4)


def flicker() -> Iterator[Row]:
    trials = data.load("thielen2021", band=(6, 30), sfreq=120)
    return graph_rows(trials, "trial", window=2.1, step=2.1, epochs=60, patience=6)


def benchmark() -> Iterator[Row]:
    trials = data.load("sam40")
    framing = {"window": 2.0, "step": 2.0}
    for name, option, values in (
        ("power-linear", "penalty", (10, 100, 1000)),
        ("plv-linear", "penalty", (100, 1000, 10000)),
        ("riemann-linear", "penalty", (100, 1000, 10000)),
        ("de-knn", "k", (15, 45, 135)),
        ("stats-svm", "sigma", (5, 10, 20)),
    ):
        yield trials, "task", "subject", name, framing, [{option: value} for value in values]
    shared = framing | {"epochs": 60, "patience": 8, "batch_size": 32, "optimizer": "adam"}
    shared |= {"keep_by": "accuracy", "validation": 0.2, "rate_decay": 0.0}
    for name, own in (
        *((name, {}) for name in ("eegnet", "small-cnn", "dgcnn", "iag", "four-cnn")),
        *((name, {}) for name in ("psd-cnn3", "pcc-cnn2", "plv-cnn2")),
        ("too", {"step": 1.0}),  # its window must span two steps
        ("channel-cnn", {"normalise_head": True}),
        ("gru", {"pool": 8}),
        ("racnn", {"width": 16, "normalise_head": True}),
        ("gnn", {"width": 16, "normalise_head": True}),
    ):
        yield trials, "task", "subject", name, shared | own, RATES


def attempt(row: Row, setting: dict[str, Any]) -> dict[str, Any]:
    trials, label, hold_out, name, options, _ = row
    method = evaluation.method(name, **options | setting)
    table = evaluation.Experiment(trials, method, label, hold_out).windows
    codes = pd.factorize(trials.metadata[label])[0][table["trial"]]
    fold = evaluation.split(table, hold_out, validation=0.25, labels=codes)[0]
    # An experiment keeps its sets apart, so the validation windows become two interleaved halves.
    inner = evaluation.Fold(fold.train, fold.validation[1::2], fold.validation[::2])
    experiment = evaluation.Experiment(trials, method, label, hold_out, folds=[inner])
    scores = evaluation.score(experiment.run()).set_index("metric")["value"]
    fit = evaluation.fits(experiment).iloc[0]
    ((option, value),) = setting.items()
    return {
        "method": method.name,
        "option": option,
        "setting": value,
        "validation_score": scores["balanced_accuracy"],
        **fit[["kept_epoch", "epochs", "training_score", "stalled"]],
        "seconds": round(fit["seconds"]),
    }


def main() -> None:
    all_studies = {study.__name__: study for study in (recognition, flicker, benchmark)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=all_studies)
    parser.add_argument("methods", nargs="*", help="redo only the rows of these names")
    options = parser.parse_args()
    warnings.simplefilter("ignore", evaluation.StalledWarning)
    path = FOLDER / f"{options.study}.csv"
    table = read_csv(path) if options.methods and path.exists() else pd.DataFrame({"method": []})
    for row in all_studies[options.study]():
        if options.methods and evaluation.method(row[3], **row[4]).name not in options.methods:
            continue
        tried = pd.DataFrame([attempt(row, setting) for setting in row[-1]])
        tried["chosen"] = tried.index == tried["validation_score"].idxmax()
        print(tried.to_string(index=False, header=False), flush=True)
        table = pd.concat([table[~table["method"].isin(tried["method"])], tried])
        write_csv(table, path, digits=4)


if __name__ == "__main__":
    main()
