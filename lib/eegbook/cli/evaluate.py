"""``eegbook evaluate``."""

import argparse
from pathlib import Path
from typing import Any

from eegbook.cli import values

_AUDITED = ("samples", "trials", "people")


def _count(text: str) -> int | None:
    return None if text == "all" else int(text)


def _evaluate(args: argparse.Namespace) -> int:
    from eegbook import data, evaluation
    from eegbook.evaluation import tables, units
    from eegbook.support.choices import counted

    if args.output:
        tables.require_replaceable(args.output)
    method = evaluation.method(args.method, **values.options(args.set))
    options = values.options(args.option)
    trials = data.load(args.dataset, args.root, values.subjects(args.subjects), **options)
    names = ("per_subject", "n_folds", "test_share", "control", "task", "seed", "device")
    settings = {name: getattr(args, name) for name in names}
    settings["scheduler"] = args.scheduler or args.jobs
    experiment = evaluation.Experiment(trials, method, args.label, args.hold_out, **settings)
    if args.dry_run:
        print(plan := evaluation.plan([experiment], args.folds))
        plan.require_disk()
        return 0
    (predictions,) = evaluation.run_all([experiment], args.folds, announce=True)
    if args.output:
        tables.write_predictions(predictions, args.output)

    scores = evaluation.score(predictions)
    first = predictions["fold"].iloc[0]
    shared = evaluation.audit(experiment.windows, experiment.folds[first])
    fits = evaluation.fits(experiment, args.folds)
    print(experiment.trials)
    print(
        f"{method.name} on {args.label}{' (control: labels reassigned)' * args.control}, "
        f"hold-out: {experiment.hold_out}{', a model for each person' * args.per_subject}, "
        f"{len(fits)} of {len(experiment.folds)} folds, seed {args.seed}"
    )
    why = "That unit was chosen because" if args.hold_out == "auto" else "In these data"
    print(f"{why} {experiment.reason}.\n")
    columns = ["metric", "value", "low", "high", "baseline"] + ["stalled"] * bool(
        scores["stalled"].any()
    )
    print(scores[columns].to_string(index=False, float_format="{:.3f}".format))
    n_units = scores["n_units"][0]
    tested = counted(n_units, *units.NOUNS[scores["over"][0]])
    print(f"\n95% intervals over {tested}." if n_units > 1 else f"\nNo interval from {tested}.")
    updates = f", after {fits['updates'].mean():,.0f} updates" if fits["updates"].any() else ""
    print(
        f"Training score ({fits['metric'][0]}): {fits['training_score'].mean():.3f}{updates}; a "
        f"constant answer's is {fits['constant_score'].mean():.3f}. Stalled: "
        f"{fits['stalled'].sum()} of {len(fits)} fits."
    )
    for fit in fits.itertuples() if method.candidates else []:
        print(f"Fold {fit.fold} chose {fit.chosen} on validation data ({fit.tried}).")
    counts = (f"{shared[f'shared_{u}']} of {shared[f'test_{u}']} {u}" for u in _AUDITED)
    print(f"Fold {first} shares with training: {', '.join(counts)}.")
    if predictions["shares_recordings"].any():
        print(
            "Test and training sets share recordings, so this score leaks and does not hold for "
            "new data. Leave out --hold-out for a sound one."
        )
    return 0


def register(commands: Any) -> None:
    """Add the command to the parser."""
    evaluate = commands.add_parser("evaluate", help="cross-validate one method on one data set")
    add = evaluate.add_argument
    add("--dataset", required=True)
    add("--method", required=True, help="such as plv-cnn2, or your own as file.py:function")
    add("--label", required=True, help="a metadata column, or a rule such as 'liking>5'")
    add(
        "--hold-out",
        default="auto",
        choices="auto window segment trial block file stimulus session subject official".split(),
        help="the unit to test on; by default the largest within which the label never changes",
    )
    add("--per-subject", action="store_true", help="fit a model for each person")
    add("--root", help="the data set's folder or file")
    add("--subjects", nargs="+", metavar="ID")
    add("-o", "--option", **values.PAIR, help="an option of the data set")
    add("-s", "--set", **values.PAIR, help="an option of the method, such as: -s epochs 5")
    add("--task", default="auto", choices=["auto", "classification", "regression"])
    add("--control", action="store_true", help="shuffle the labels first")
    add("--n-folds", type=_count, default=5, metavar="N", help="or all, to leave one out")
    add("--test-share", type=float, metavar="SHARE", help="one split in place of folds")
    add("--folds", type=int, nargs="+", metavar="K", help="run only these, counted from 0")
    add("--seed", type=int, default=0)
    add("--device", default="auto", help="auto, cpu, cuda or mps")
    where = evaluate.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=int, metavar="N", help="fit folds in N local processes")
    where.add_argument("--scheduler", metavar="ADDRESS", help="or on a Dask cluster")
    add("--dry-run", action="store_true", help="print the fits, disk and time needed, and stop")
    add("--output", type=Path, metavar="CSV", help="write the predictions here")
    evaluate.set_defaults(handler=_evaluate)
