"""The command line: arguments in, text out. Commands import the library only when they run, so that help is quick."""

import importlib
import sys
import warnings


def main() -> None:
    """Exit with 0 when done, 2 for bad input and 1 for anything else."""
    from ..core.errors import InputError, InputWarning
    from ..core.processes import forking
    from .app import app, say
    from .process import tune_memory

    tune_memory()
    for module in (
        "planning",
        "revision",
        "analysis",
        "survey",
        "methods",
    ):  # importing registers their commands, in this order
        importlib.import_module(f".{module}", __name__)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    usual = warnings.showwarning
    warnings.showwarning = lambda message, category, *rest, **more: (
        say(f"Note: {message}") if category is InputWarning else usual(message, category, *rest, **more)
    )
    try:
        with forking():
            app(prog_name="placement")
    except InputError as error:
        say(f"Error: {error}")
        sys.exit(2)
    except (OSError, MemoryError) as error:
        say(f"Error: {getattr(error, 'strerror', None) or str(error) or 'The machine ran out of memory'}.")
        sys.exit(1)
