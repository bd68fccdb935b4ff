"""The ``eegbook`` command. Handlers import what they need, so that ``--help`` is instant."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from eegbook import __version__, cli_data, cli_store, cli_values
from eegbook._project import project_root


def _count(text: str) -> int | None:
    return None if text == "all" else int(text)


def _build(args: argparse.Namespace) -> int:
    from eegbook.publish.build import Build

    Build(project_root(), args.profile, args.data, args.record, args.jobs, args.scheduler).book(
        args.only
    )
    return 0


def _run(args: argparse.Namespace) -> int:
    from eegbook.publish.build import Build

    values = {
        name: text if name == "root" else cli_values.value(text) for name, text in args.parameter
    }
    Build(project_root(), args.profile, args.data, scheduler=args.scheduler).one(
        args.chapter, values, args.output
    )
    return 0


def _init(args: argparse.Namespace) -> int:
    from eegbook.publish.folders import init

    init(args.folder)
    print(f"The book's sources are in {args.folder}. Run `eegbook build` there.")
    return 0


def _course(args: argparse.Namespace) -> int:
    from eegbook.publish import course

    n = course.write(project_root(to_read=True), args.folder, args.solutions)
    print(f"{n} notebooks are in {args.folder}. Run `jupyter lab` there.")
    return 0


def _evaluate(args: argparse.Namespace) -> int:
    from eegbook import data, evaluation
    from eegbook._csv import write_csv

    if args.output and (args.output.is_dir() or args.output.suffix != ".csv"):
        raise ValueError(f"--output must name a .csv file, got {args.output}.")
    method = evaluation.method(args.method, **cli_values.options(args.set))
    options = cli_values.options(args.option)
    trials = data.load(args.dataset, args.root, cli_values.subjects(args.subjects), **options)
    names = ("n_folds", "test_share", "control", "task", "seed", "device")
    settings = {name: getattr(args, name) for name in names}
    settings["scheduler"] = args.scheduler or args.jobs
    experiment = evaluation.Experiment(trials, method, args.label, args.hold_out, **settings)
    if args.dry_run:
        print(plan := evaluation.plan([experiment], args.folds))
        plan.require_disk()
        return 0
    (predictions,) = evaluation.run_all([experiment], args.folds, announce=True)
    if args.output:
        write_csv(predictions.assign(format_version=1), args.output)

    scores = evaluation.score(predictions)
    first = predictions["fold"].iloc[0]
    shared = evaluation.audit(experiment.windows, experiment.folds[first])
    print(experiment.trials)
    print(
        f"{method.name} on {args.label}{' (control: labels reassigned)' * args.control}, "
        f"hold-out: {args.hold_out}, {predictions['fold'].nunique()} of {len(experiment.folds)} "
        f"folds, seed {args.seed}\n"
    )
    columns = ["metric", "value", "low", "high", "baseline"]
    print(scores[columns].to_string(index=False, float_format="{:.3f}".format))
    print(f"\n95% intervals over {scores['n_units'][0]} {scores['over'][0]}s.")
    counts = (f"{shared[f'shared_{u}']} of {shared[f'test_{u}']} {u}" for u in _AUDITED)
    print(f"Fold {first} shares with training: {', '.join(counts)}.")
    if predictions["shares_recordings"].any():
        print("Test and training sets share recordings: this score does not hold for new trials.")
    return 0


_AUDITED = ("samples", "trials", "people")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("eegbook", description="Build the book, or test a method.")
    parser.add_argument("--version", action="version", version=f"eegbook {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    pair: dict[str, Any] = {"nargs": 2, "action": "append", "default": []}
    pair["metavar"] = ("NAME", "VALUE")

    build = commands.add_parser("build", help="run the chapters that changed; write _build/html")
    run = commands.add_parser("run", help="run one chapter with your own parameters")
    for command in (build, run):
        command.add_argument("--profile", default="quick", help="smoke, quick, open or paper")
        command.add_argument("--data", type=Path, metavar="DIR", help="the folder of data sets")
        command.add_argument(
            "--scheduler",
            metavar="ADDRESS",
            help="fit folds on a Dask cluster, or in so many processes",
        )
    build.add_argument("--record", action="store_true", help="write tables to book/recorded")
    build.add_argument(
        "--only", nargs="+", default=[], metavar="CHAPTER", help="run these and render nothing"
    )
    build.add_argument("--jobs", type=int, default=1, help="chapters to run at once")
    build.set_defaults(handler=_build)
    run.add_argument("chapter")
    run.add_argument("-p", "--parameter", **pair, help="set a parameter; may be repeated")
    run.add_argument("--output", type=Path, help="default: _build/runs/CHAPTER.ipynb")
    run.set_defaults(handler=_run)

    init = commands.add_parser("init", help="lay out the book's sources in a new folder")
    course = commands.add_parser("course", help="write the chapters as notebooks for students")
    for command, handler in ((init, _init), (course, _course)):
        command.add_argument("folder", type=Path, metavar="DIR")
        command.set_defaults(handler=handler)
    course.add_argument("--solutions", action="store_true", help="keep the solutions")

    evaluate = commands.add_parser("evaluate", help="cross-validate one method on one data set")
    add = evaluate.add_argument
    add("--dataset", required=True)
    add("--method", required=True, help="such as plv-cnn2, or your own as file.py:function")
    add("--label", required=True, help="a metadata column, or a rule such as 'liking>5'")
    add(
        "--hold-out",
        default="trial",
        choices=["window", "segment", "trial", "stimulus", "subject", "official"],
    )
    add("--root", help="the data set's folder or file")
    add("--subjects", nargs="+", metavar="ID")
    add("-o", "--option", **pair, help="an option of the data set")
    add("-s", "--set", **pair, help="an option of the method, such as: -s epochs 5")
    add("--task", default="auto", choices=["auto", "classification", "regression"])
    add("--control", action="store_true", help="deal the labels to trials at random first")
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
    cli_data.register(commands)
    cli_store.register(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    args = _parser().parse_args(argv)
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print(
            f"Warning: {message}", file=sys.stderr
        )
        try:
            return args.handler(args)
        except (ValueError, OSError) as error:
            print(f"Error: {error}", file=sys.stderr)
            return 1
        except KeyboardInterrupt:
            print("Stopped. Finished chapters and folds are kept.", file=sys.stderr)
            return 130
