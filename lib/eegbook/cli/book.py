"""``eegbook build``, ``run``, ``init`` and ``course``."""

import argparse
import os
import secrets
from functools import partial
from pathlib import Path
from typing import Any

from eegbook.cli import values
from eegbook.support.project import project_root


def _device(args: argparse.Namespace) -> str:
    """Chosen once for all chapters. The default profile's prose is checked against CPU results."""
    named = args.device or os.environ.get("EEGBOOK_DEVICE")
    if named == "cpu" or (not named and args.profile in ("quick", "")):
        return "cpu"
    from eegbook.training.devices import choose_device

    return str(choose_device(args.device or "auto"))


def _build(args: argparse.Namespace) -> int:
    from eegbook.publish.build import Build
    from eegbook.publish.preview import preview

    how = args.record, args.jobs, args.scheduler, _device(args)
    build = Build(project_root(), args.profile, args.data, *how)
    (partial(preview, build) if args.dry_run else build.book)(args.only)
    return 0


def _run(args: argparse.Namespace) -> int:
    from eegbook.publish.build import Build

    overrides = {
        name: text if name == "root" else values.value(text) for name, text in args.parameter
    }
    build = Build(
        project_root(), args.profile, args.data, scheduler=args.scheduler, device=_device(args)
    )
    build.one(args.chapter, overrides, args.output)
    return 0


def _init(args: argparse.Namespace) -> int:
    from eegbook.publish.folders import init

    init(args.folder)
    print(f"The book's sources are in {args.folder}. Run `eegbook build` there.")
    return 0


def _course(args: argparse.Namespace) -> int:
    from eegbook.publish import course, kit

    if args.instructor:
        seed = secrets.randbits(64) if args.seed is None else args.seed
        if seed < 0:
            raise ValueError(f"--seed must be zero or more, got {seed}.")
        kit.write(project_root(to_read=True), args.folder, seed, args.profile, args.jobs)
        print(f"The kit is in {args.folder}. Start with its README.md, and keep it private.")
        if seed < 10**12:
            print("A student could find so short a seed by trying them all. For a class, omit it.")
        return 0
    if args.seed is not None:
        raise ValueError("--seed makes the homework, so it needs --instructor.")
    n = course.write(project_root(to_read=True), args.folder, args.solutions)
    print(f"{n} notebooks are in {args.folder}. Run `jupyter lab` there.")
    return 0


def register(commands: Any) -> None:
    """Add the commands to the parser."""
    build = commands.add_parser("build", help="run the chapters that changed; write _build/html")
    run = commands.add_parser("run", help="run one chapter with your own parameters")
    for command, profile in ((build, "quick"), (run, "")):
        command.add_argument("--profile", default=profile, help="smoke, quick, open or paper")
        command.add_argument("--data", type=Path, metavar="DIR", help="the folder of data sets")
        command.add_argument(
            "--scheduler",
            metavar="ADDRESS",
            help="fit folds on a Dask cluster, or in so many processes",
        )
        command.add_argument(
            "--device", help="auto, cpu, cuda or mps (default: cpu, or auto with another profile)"
        )
    build.add_argument(
        "--record",
        nargs="?",
        const="all",
        default="",
        choices=["all", "missing"],
        help="run all experiments, or those without a record, and write them to book/recorded",
    )
    build.add_argument(
        "--only",
        nargs="+",
        default=[],
        metavar="CHAPTER",
        help="run these and render nothing",
    )
    build.add_argument(
        "--dry-run", action="store_true", help="list the data, fits, disk and time; fit nothing"
    )
    build.add_argument("--jobs", type=int, default=1, help="chapters to run at once")
    build.set_defaults(handler=_build)
    run.add_argument("chapter")
    run.add_argument("-p", "--parameter", **values.PAIR, help="set a parameter; may be repeated")
    run.add_argument("--output", type=Path, help="default: _build/runs/CHAPTER.ipynb")
    run.set_defaults(handler=_run)

    init = commands.add_parser("init", help="lay out the book's sources in a new folder")
    course = commands.add_parser("course", help="write the chapters as notebooks for students")
    for command, handler in ((init, _init), (course, _course)):
        command.add_argument("folder", type=Path, metavar="DIR")
        command.set_defaults(handler=handler)
    course.add_argument("--solutions", action="store_true", help="keep the solutions")
    course.add_argument(
        "--instructor",
        action="store_true",
        help="write the lecturer's kit: slides and homework too",
    )
    course.add_argument("--seed", type=int, help="the homework's secret (default: a random one)")
    course.add_argument("--profile", default="quick", help="of the build behind the slides")
    course.add_argument(
        "--jobs", type=int, default=1, help="chapters to run at once for the slides"
    )
