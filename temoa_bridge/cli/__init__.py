"""The `temoa-bridge` command line."""

import gc

import typer

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def application() -> typer.Typer:
    """Return the command with all its subcommands."""
    from temoa_bridge.cli.commands import app

    return app


def main() -> None:
    # Imports make a million objects that all stay alive, and looking for garbage among them takes seconds.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    from offshore.cli.shell import run_app

    run_app(application(), "temoa_bridge")
