"""The program, its progress bars and its ways of printing."""

import json
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Annotated, Any

import typer

from .. import __version__
from .help import Command, Program

START = "Try it"
PLANNING = "Plan a network"
FIELD = "Revise it in the field"
ANALYSIS = "Work with files and readings"
SURVEYS = "Survey without a history"
METHODS = "Run a network"

app = typer.Typer(cls=Program, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def command(
    job: str, calls: tuple[str, ...] = (), name: str | None = None
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Register a function as a command, which the help lists under its job.

    `calls` names the public functions and classes whose docstrings describe its flags.
    """
    return app.command(name, cls=type("Command", (Command,), {"calls": calls}), rich_help_panel=job)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"placement {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Where to put weather stations and other sensors. Start with: placement demo"""


def say(message: str) -> None:
    """A remark or an error, on standard error."""
    print(message, file=sys.stderr)


def say_notes(notes: Iterable[str]) -> None:
    for note in notes:
        say(f"Note: {note}")


def print_json(value: Any) -> None:
    """The only thing that `--json` prints on standard output."""
    print(json.dumps(value, indent=1, allow_nan=False))


def _cell_text(cell: object) -> str:
    if cell is None:
        return "-"
    return f"{cell:.6g}" if isinstance(cell, float) else str(cell)


def print_table(rows: Sequence[Sequence[object]]) -> None:
    """Columns aligned, the first to the left."""
    cells = [[_cell_text(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells)]
    for first, *rest in cells:
        print("  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]).rstrip())
