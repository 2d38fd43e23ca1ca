"""The entry point. Commands import NumPy and the rest only when run, so `--help` is quick."""

import argparse
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from typing import Any, NoReturn

from .. import __version__
from ..exceptions import SobolMatrixWarning, on_command_line
from . import analyze, classical, demo, predict, sample, show, suggest
from .arguments import tell
from .streams import forgiving_streams

_EXAMPLE = """example:
  salib-sobolmatrix sample -p params.txt -n 200 -o X.txt
  (run your model on each row of X.txt, and write its outputs to Y.txt)
  salib-sobolmatrix analyze -p params.txt -X X.txt -Y Y.txt --plot result.png"""

_NEWER = {
    "--failures",
    "--full",
    "--kind",
    "--limit",
    "--replicates",
    "--scatter",
    "--set",
    "--title",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, **options)

    def _get_option_tuples(self, option_string: str) -> list[Any]:
        """An abbreviation keeps its meaning when a newer flag begins in the same way."""
        found = super()._get_option_tuples(option_string)
        return [own for own in found if own[1] not in _NEWER] or found

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {message}. See {self.prog} --help.\n")


class _Terminated(KeyboardInterrupt):
    """SIGTERM, which stops the workers and removes unfinished files just as Ctrl-C does."""


def main(argv: Sequence[str] | None = None) -> int:
    parser = _Parser(
        prog="salib-sobolmatrix",
        description="Sobol' matrices with error bars, from few runs of a multi-output model.",
        epilog=_EXAMPLE,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for module in (demo, sample, analyze, classical, show, predict, suggest):
        name = module.__name__.rpartition(".")[2]
        summary = str(module.__doc__)
        example = f"example:\n  salib-sobolmatrix {module.EXAMPLE}"
        command = commands.add_parser(name, help=summary, description=summary, epilog=example)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    args = parser.parse_args(argv)

    try:
        with _ending_in_order(), forgiving_streams(), on_command_line(), warnings.catch_warnings():
            warnings.simplefilter("always", SobolMatrixWarning)
            if hasattr(args, "full") and not args.json and sys.stdout.isatty():
                warnings.filterwarnings("ignore", "Do not trust the results")  # the findings say so
            warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
            args.run(args)
    except _Terminated:
        return _end("terminated", 143)
    except KeyboardInterrupt:
        return _end("interrupted", 130)
    except MemoryError:
        return _end("error: Out of memory. Use fewer runs or outputs, or --max-order 1.", 2)
    except BrokenExecutor:
        return _end(
            "error: A worker process was killed, most likely for lack of memory. Use fewer with "
            "--processors, or 1 for none.",
            2,
        )
    except (ValueError, OSError) as error:
        named = isinstance(error, OSError) and error.filename
        return _end(
            f"error: Cannot use {named}: {error.args[-1]}." if named else f"error: {error}", 2
        )
    return 0


@contextmanager
def _ending_in_order() -> Iterator[None]:
    """Turn SIGTERM into an exception, unless the caller ignores or handles it already."""

    def stop(*_: Any) -> NoReturn:
        raise _Terminated

    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _end(message: str, status: int) -> int:
    with forgiving_streams():
        tell(message)
    return status
