"""The ``clim923`` command. Each module holds one command and imports heavy libraries only when it runs."""

import gc
import importlib
import os
import signal
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from clim923.cli.console import reporting
from clim923.version import __version__
from pgd.errors import InputError
from pgd.threads import STOPPING

_COMMANDS = (
    "build fetch domain init pgd update compare check diagnose verify check-namelists info plot convert"
)
# Ctrl-C, a closed terminal, and what batch systems send at a job's limits. Windows has only some of them.
_STOP_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGXCPU", "SIGUSR1", "SIGUSR2")
    if hasattr(signal, name)
]

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

for _name in _COMMANDS.split():
    app.command(_name)(importlib.import_module(f"clim923.cli.{_name.replace('-', '_')}").command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"clim923 {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Make and check the surface files of the weather models ALADIN, ALARO and AROME.

    To try it with no download, run:

    clim923 build --centre 46 14 --size 60 50 --dx 4km -o first
    """


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code: 0 done, 1 found something, 2 bad input."""
    try:
        with reporting():
            app(arguments, prog_name="clim923")
    except SystemExit as stop:
        return int(stop.code or 0)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
    except OSError as error:
        print(f"error: {error}. Check the path, its permissions and the free disk space.", file=sys.stderr)
    except MemoryError:
        print("error: out of memory. Use a smaller domain or a larger machine.", file=sys.stderr)
    except ImportError as error:
        if "failed to map segment" not in str(error):
            raise
        print("error: out of memory while loading a library. Raise ulimit -v.", file=sys.stderr)
    return 2


def _reuse_freed_memory() -> None:
    """Have glibc keep freed fields for the next month, instead of faulting in new pages each time."""
    if sys.platform == "linux":
        import ctypes

        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            mmap_threshold, trim_threshold, arena_max = -3, -1, -8
            mallopt(arena_max, 1)  # Otherwise each thread keeps freed fields that the others cannot use.
            mallopt(mmap_threshold, 16 << 20)  # Larger fields go back at once, since gaps cost much.
            mallopt(trim_threshold, 256 << 20)


def _stop(number: int, frame: object) -> None:
    """End the run by an exception, so that its partial outputs are removed on the way out."""
    for other in _STOP_SIGNALS:
        # A second Ctrl-C ends the process at once. Batch systems repeat their signals, and then kill.
        signal.signal(other, signal.SIG_DFL if other == signal.SIGINT else signal.SIG_IGN)
    STOPPING.set()
    sys.exit(128 + number)


def _run_on_a_roomy_stack() -> int:
    """``run``, under a frame so large that Python takes one big piece of memory for all frames below it.

    Otherwise Python takes pieces of 16 kB from the system, and returns each at once. A loop that happens
    to call across the edge of one does so at every call, which has cost an import 0.2 s.
    """

    def call() -> int:
        return run()

    call.__code__ = call.__code__.replace(co_stacksize=33_000)  # just over 256 kB, which takes 512 kB
    return call()


def main() -> None:
    """Entry point of the installed command."""
    for number in _STOP_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:  # nohup has the hang-up ignored, and so it stays.
            signal.signal(number, _stop)
    # No command gains from threaded BLAS, whose idle threads spin on every core of a login node.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Commands draw only to files, and a site's choice of window system may be unknown to our matplotlib.
    os.environ["MPLBACKEND"] = "agg"
    # Searching the imported libraries' objects for cycles, again and again, is a fifth of a small run.
    gc.set_threshold(250_000)
    _reuse_freed_memory()
    code = _run_on_a_roomy_stack()
    gc.freeze()
    sys.exit(code)
