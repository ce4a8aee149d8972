"""The `creeplab` command."""

import gc
import os
import pkgutil
import sqlite3
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from analysis.errors import InputError
from daq.cli import commands
from daq.cli.listing import Commands
from daq.cli.options import ConfigOption, SimulateOption, StationFlags
from daq.cli.output import error_text
from daq.errors import BadInput, Failure
from drivers.errors import FileError, InstrumentError

__all__ = ["main"]


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"creeplab {version('creeplab')}")
        raise typer.Exit


def _root(
    context: typer.Context,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Run a concrete creep laboratory. New here? Try `creeplab demo`."""
    context.obj = StationFlags(config, simulate)


def build_app() -> typer.Typer:
    """Every module in `daq.cli.commands` adds the commands of its `app`; `listing` orders them."""
    app = typer.Typer(
        cls=Commands,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        epilog="`creeplab COMMAND --help` says more about each.",
    )
    app.callback()(_root)
    for module in pkgutil.iter_modules(commands.__path__):
        app.add_typer(import_module(f"{commands.__name__}.{module.name}").app)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command and exit: 0 done, 1 failed, 2 bad input."""
    # The matrices are small, so threads only wait for each other. Collecting garbage less often
    # takes a tenth off imports and figures.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(20_000)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="replace")
    try:
        build_app()(arguments, prog_name="creeplab")
    except (BadInput, InputError, FileError) as error:
        _exit(2, error_text(error))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except sqlite3.Error as error:
        from daq.station.store.database import is_damage

        remedy = "; see `creeplab verify` and `creeplab restore`" if is_damage(error) else ""
        _exit(1, f"the store cannot be used: {error}{remedy}")
    except (Failure, InstrumentError, OSError) as error:
        _exit(1, error)


def _exit(status: int, message: object) -> None:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(status)
