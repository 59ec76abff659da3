"""The ``gauss2pos`` command."""

import argparse
import contextlib
import signal
import sys
import threading
from collections.abc import Iterator, Sequence

from .. import __version__
from ..checks import Gauss2PosError
from . import approaches, convert, ephemeris, fit, identify, positions
from .console import Parser, complain, stop_printing

__all__ = ["main"]

_DESCRIPTION = """\
Determine orbits from positions or from observations, and make predictions
from orbits. Run gauss2pos COMMAND --help for the options of a command."""
_EXAMPLES = """\
examples:
  gauss2pos positions examples/mars.csv
  gauss2pos fit examples/ceres_1801.csv
  gauss2pos ephemeris examples/asteroids.csv --time now
  gauss2pos approaches examples/asteroids.csv --body mars
  gauss2pos identify examples/tracklets.csv --catalogue examples/asteroids.csv
  gauss2pos convert examples/asteroids.csv -o asteroids.edb

exit status:
  0    everything was solved
  1    some pairs or objects were not solved, and the others were
  2    an argument or a file is wrong
  130  the command was stopped by Ctrl-C"""


def _parser() -> argparse.ArgumentParser:
    parser = Parser(
        prog="gauss2pos",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
    )
    parser.add_argument("--version", action="version", version=f"gauss2pos {__version__}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    positions.register(commands)
    fit.register(commands)
    ephemeris.register(commands)
    approaches.register(commands)
    identify.register(commands)
    convert.register(commands)
    return parser


class _Terminated(KeyboardInterrupt):
    """SIGTERM, which ends the workers and removes unfinished files as Ctrl-C does."""


def _terminate(*_: object) -> None:
    raise _Terminated


@contextlib.contextmanager
def _stopping_on_sigterm() -> Iterator[None]:
    ours = threading.current_thread() is threading.main_thread()
    if ours := ours and signal.getsignal(signal.SIGTERM) is signal.SIG_DFL:
        signal.signal(signal.SIGTERM, _terminate)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. Return 0, 1 if some objects were not solved, or 2 for any other error."""
    if getattr(signal.getsignal(signal.SIGINT), "__name__", "") == "_leave":
        signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        options = _parser().parse_args(arguments)
        with _stopping_on_sigterm():
            status = options.run(options)
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # the reader has seen enough, as with `| head`
        stop_printing()
        return 141
    except _Terminated:
        complain("terminated")
        return 128 + signal.SIGTERM
    except KeyboardInterrupt:
        complain("interrupted")
        return 130
    except OSError as error:
        complain(
            f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}"
        )
    except MemoryError:
        complain("error: out of memory; split the input into smaller files")
    except Gauss2PosError as error:
        complain(f"error: {error}")
    return 2
