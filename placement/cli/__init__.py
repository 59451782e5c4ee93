"""The command line: arguments in, text out. Commands import the library only when they run, so that help is quick."""

import importlib
import sys
import warnings

import typer

_COMMAND_MODULES = ("planning", "evaluation", "radio", "revision", "analysis", "survey", "methods")


def load_commands() -> typer.Typer:
    """The program. Importing a module registers its commands, and the help lists them in that order."""
    from .app import app

    for module in _COMMAND_MODULES:
        importlib.import_module(f".{module}", __name__)
    return app


def main() -> None:
    """Exit with 0 when done, 2 for bad input and 1 for anything else."""
    from ..core.errors import InputError, InputWarning
    from ..core.processes import forking
    from ..io.files.ledger import keeps_inputs
    from .app import say
    from .process import ending_tidily, tune_memory

    tune_memory()
    app = load_commands()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    usual = warnings.showwarning
    warnings.showwarning = lambda message, category, *rest, **more: (
        say(f"Note: {message}") if category is InputWarning else usual(message, category, *rest, **more)
    )
    try:
        with forking(), ending_tidily():
            keeps_inputs(app)(prog_name="placement")
    except InputError as error:
        say(f"Error: {error}")
        sys.exit(2)
    except (OSError, MemoryError) as error:
        say(f"Error: {getattr(error, 'strerror', None) or str(error) or 'The machine ran out of memory'}.")
        sys.exit(1)
