"""The ``eegbook`` command. Handlers import what they need, so that ``--help`` is instant."""

import argparse
import sys
import warnings
from collections.abc import Sequence

from eegbook import __version__
from eegbook.cli import book, data, evaluate, store


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("eegbook", description="Build the book, or test a method.")
    parser.add_argument("--version", action="version", version=f"eegbook {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (book, evaluate, data, store):
        module.register(commands)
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
