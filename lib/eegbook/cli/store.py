"""``eegbook store``."""

import argparse
from typing import Any

from humanize import naturalsize


def _show(table: Any) -> None:
    summary = table.groupby(["kind", "about"], as_index=False).agg(
        entries=("bytes", "size"), size=("bytes", "sum"), days=("days", "min")
    )
    for row in summary.itertuples():
        unused = f"unused for {max(row.days, 0):.0f} days"
        print(
            f"{row.kind:<12}{row.entries:>4} {naturalsize(row.size):>10}  {unused:<21}{row.about}"
        )


def _list(_args: argparse.Namespace) -> int:
    from eegbook.runs import inventory, store

    _show(table := inventory.entries())
    print(f"{len(table)} entries, {naturalsize(table['bytes'].sum())}, in {store.store_dir()}")
    return 0


def _prune(args: argparse.Namespace) -> int:
    from eegbook.runs import inventory

    if args.older_than is not None and not args.older_than >= 0:
        raise ValueError(f"--older-than takes a number of days, 0 or more; got {args.older_than}.")
    _show(table := inventory.prunable(0 if args.all else args.older_than, args.kind))
    for path in [] if args.dry_run else table["path"]:
        path.unlink(missing_ok=True)
    verb = "Would remove" if args.dry_run else "Removed"
    print(f"{verb} {len(table)} entries, {naturalsize(table['bytes'].sum())}.")
    if not (args.all or args.kind or args.older_than is not None):
        print("Sound entries stay unless you give --older-than, --kind or --all.")
    return 0


def register(commands: Any) -> None:
    """Add the command to the parser."""
    parser = commands.add_parser("store", help="list or prune stored features and folds")
    actions = parser.add_subparsers(required=True, metavar="ACTION")
    actions.add_parser("list", help="what is stored, and its size").set_defaults(handler=_list)
    prune = actions.add_parser(
        "prune", help="remove damaged and abandoned files, and what you name"
    )
    age = prune.add_mutually_exclusive_group()
    age.add_argument("--older-than", type=float, metavar="DAYS", help="entries unused for so long")
    age.add_argument("--all", action="store_true", help="entries of any age")
    prune.add_argument(
        "--kind",
        nargs="+",
        choices=["features", "folds", "inspections", "checkpoints"],
        help="only these",
    )
    prune.add_argument("--dry-run", action="store_true", help="list, and remove nothing")
    prune.set_defaults(handler=_prune)
