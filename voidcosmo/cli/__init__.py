"""The command line. Each command's module is imported only when it runs, so --help is quick."""

import importlib
import sys
import warnings
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from typing import Any

from .parser import build_parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    options = vars(build_parser().parse_args(arguments))
    command, seen = options.pop("command"), set()
    from ..support.checks import Notice

    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")

    def show(message: Any, *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            print(f"note: {message}", file=sys.stderr)

    try:
        with warnings.catch_warnings():
            warnings.showwarning = show
            warnings.simplefilter("always", Notice)
            importlib.import_module(f".{command}", __name__).execute(options)
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    except (ValueError, OSError, ImportError, MemoryError, BrokenExecutor) as error:
        print(f"error: {str(error) or 'out of memory. Use --subsample.'}", file=sys.stderr)
        return 1
    return 0
