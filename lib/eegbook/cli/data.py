"""The ``eegbook data`` commands."""

import argparse
import sys
import warnings
from typing import Any

from eegbook.cli import values


def register(commands: "argparse._SubParsersAction[Any]") -> None:
    """Add ``data list``, ``data download`` and ``data check``."""
    parser = commands.add_parser("data", help="list, download and check data sets")
    actions = parser.add_subparsers(dest="action", required=True)
    list_sets = actions.add_parser("list", help="show the data sets and where they are")
    list_sets.set_defaults(handler=_list)
    download = actions.add_parser("download", help="fetch an open set, or say where to apply")
    check = actions.add_parser("check", help="read a set and report what is in it")
    for action, handler in ((download, _download), (check, _check)):
        action.add_argument("name", help="a name from `eegbook data list`")
        action.add_argument("--root", help="its place (default: $EEGBOOK_DATA/NAME or data/NAME)")
        action.add_argument("--subjects", nargs="+", metavar="ID", help="only these people")
        action.set_defaults(handler=handler)
    download.add_argument("more", nargs="*", metavar="name", help="further sets")
    about = "of eegmmidb, only these runs; the book reads 4 8 12"
    download.add_argument("--runs", nargs="+", type=int, metavar="N", help=about)
    about = "a reader's option, such as -o band 1,40 or -o channels Fz,Cz"
    check.add_argument("-o", "--option", **values.PAIR, help=about)


def _list(args: argparse.Namespace) -> int:
    from eegbook.data.catalogue import DATA_SETS, status

    rows = [("name", "contents", "obtained", "folder")]
    rows += [(name, entry.summary, *status(name)) for name, entry in DATA_SETS.items()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    return 0


def _download(args: argparse.Namespace) -> int:
    from eegbook.data.catalogue import download

    if args.more and args.root:
        raise ValueError("--root is one set's folder. For several sets, set $EEGBOOK_DATA.")
    names = [args.name, *args.more]
    subjects = values.subjects(args.subjects)
    if args.runs and "eegmmidb" not in names:
        raise ValueError("Only eegmmidb is published in runs. Leave out --runs.")
    for name in names:
        options = {}
        if name == "eegmmidb":
            options["runs"] = args.runs
            if not args.runs:
                print("Fetching all 14 runs of eegmmidb. The book needs only: --runs 4 8 12")
        folder = download(name, args.root, subjects, **options)
        print(f"{name} is in {folder}")
    return 0


def _check(args: argparse.Namespace) -> int:
    from eegbook.data import load, quality

    options = values.options(args.option)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            trials = load(args.name, args.root, values.subjects(args.subjects), **options)
            problems = quality.oddities(trials)
        except (ValueError, OSError):
            for warning in caught:  # one of them may explain the error
                print(warning.message, file=sys.stderr)
            raise
    facts = quality.describe(trials)
    width = max(map(len, facts))
    for heading, text in facts.items():
        print(f"{heading:{width}}  {text}")
    notes = list(dict.fromkeys([*(str(warning.message) for warning in caught), *problems]))
    print("\nTo look at:" if notes else "\nNothing odd found.")
    for note in notes:
        print(f"- {note}")
    return 0
