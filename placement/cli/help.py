"""Help pages on which a flag that takes no value shows none. Typer would print `<bool>` beside it."""

from typing import Any

from typer.core import TyperCommand, TyperGroup, TyperOption


def _hide_types_of_flags(parameters: list[Any]) -> None:
    for parameter in parameters:
        if isinstance(parameter, TyperOption) and parameter.is_flag:
            parameter.metavar = ""


class Command(TyperCommand):
    """One command."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        """Write its help page."""
        _hide_types_of_flags(self.get_params(ctx))
        super().format_help(ctx, formatter)


class Program(TyperGroup):
    """All commands together."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        """Write the list of commands."""
        _hide_types_of_flags(self.get_params(ctx))
        super().format_help(ctx, formatter)
