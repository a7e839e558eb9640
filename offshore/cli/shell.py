"""What both command lines share: progress, exit statuses and errors without a traceback."""

import io
import logging
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer
from rich.console import Console

from offshore.common import progress
from offshore.common.diagnostics import InputError, InputWarning, collected_warnings
from offshore.common.disk import naming_full_disk
from offshore.common.public_names import DISTRIBUTION, installed_version

EXIT_FAILED_CASES = 1
EXIT_BAD_INPUT = 2
_OUT_OF_MEMORY = (
    "there is not enough memory. Use fewer sites, years, scenarios or workers, or a larger machine."
)

StudyArgument = Annotated[str, typer.Argument(help="A TOML file, or the name of a built-in study.")]
OutOption = Annotated[Path, typer.Option("--out", help="The folder for the results.")]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", help="Override a study key, as dotted.key=value. Repeatable.")
]
WorkersOption = Annotated[int | None, typer.Option(min=1, help="Local processes. By default, one per core.")]
StrictOption = Annotated[bool, typer.Option("--strict", help="Exit with status 2 if there is any warning.")]

_unprinted: list[InputWarning] = []


def _print_version(asked: bool) -> None:
    if asked:
        print(DISTRIBUTION, installed_version())
        raise typer.Exit


_VERSION = typer.Option(
    "--version", callback=_print_version, is_eager=True, help="Show the version and exit."
)


def _common_options(version: Annotated[bool, _VERSION] = False) -> None:
    """Declare the options that come before a subcommand."""


def new_app(summary: str) -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback(help=summary)(_common_options)
    return app


def print_table(table: pd.DataFrame) -> None:
    """Print a table whole, whatever the terminal's width. Round it first."""
    print(table.to_string(index=False, na_rep=""))


def print_warnings() -> None:
    """Print the warnings that the library has given so far. A command does this after its answer."""
    if _unprinted:
        print(f"\nWarnings ({len(_unprinted)}): a guess could make these numbers wrong.")
        print(*(f"- {warning}" for warning in _unprinted), sep="\n", end="\n\n")
        _unprinted.clear()


@contextmanager
def _warnings_held_back() -> Iterator[None]:
    global _unprinted
    with collected_warnings() as _unprinted:
        try:
            yield
        finally:
            print_warnings()


@contextmanager
def _unwinding_when_ended() -> Iterator[None]:
    """Treat a plain kill or a closed terminal like Ctrl-C, so that workers stop and temporary files are removed."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    is_main = threading.current_thread() is threading.main_thread()
    handled = [number for number in numbers if is_main and signal.getsignal(number) == signal.SIG_DFL]

    def restore() -> None:
        for number in handled:
            signal.signal(number, signal.SIG_DFL)

    def end(number: int, _frame: object) -> None:
        restore()  # a second signal ends the process at once
        sys.exit(128 + number)

    for number in handled:
        signal.signal(number, end)
    try:
        yield
    finally:
        restore()


def run_app(app: typer.Typer, package: str) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the terminal cannot show must not end a run
        sys.stdout.reconfigure(errors="backslashreplace")
    handler, loggers = logging.StreamHandler(), [logging.getLogger(name) for name in {"offshore", package}]
    for logger in loggers:
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)
    try:
        with (
            _unwinding_when_ended(),
            naming_full_disk(),
            _warnings_held_back(),
            progress.shown_on(Console(stderr=True)),
        ):
            handler.setStream(sys.stderr)  # on a terminal, this now writes above the progress bars
            app()
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(EXIT_BAD_INPUT)
    except MemoryError:
        print(f"Error: {_OUT_OF_MEMORY}", file=sys.stderr)
        sys.exit(EXIT_BAD_INPUT)
    finally:
        for logger in loggers:
            logger.removeHandler(handler)
