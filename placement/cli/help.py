"""Help pages. A flag's text is the description of the library's parameter of the same name."""

import re
from typing import Any, ClassVar

from typer.core import TyperArgument, TyperCommand, TyperGroup, TyperOption


class Command(TyperCommand):
    calls: ClassVar[tuple[str, ...]] = ()
    """The public functions and classes that it passes its flags to."""

    def paragraphs_on(self, parameter: Any) -> list[str]:
        """The whole description of an argument or option. The first paragraph is its help."""
        first, *others = [parameter.help] if parameter.help else self._from_library(parameter.name)
        return [f"{first} Repeatable." if parameter.multiple else first, *others]

    def _from_library(self, name: str) -> list[str]:
        """Fetch a description, and name the other settings in it by their flags."""
        from ..api.descriptions import descriptions

        homes = [*self.calls, "GridOptions", "TableOptions"]
        if name.startswith("table_"):
            name = name.removeprefix("table_")
            homes = ["TableOptions"]
        paragraphs = next(descriptions(home)[name] for home in homes if name in descriptions(home))
        flags = {one.name: one.opts[0] for one in self.params if isinstance(one, TyperOption)}
        return [re.sub(r"`(\w+)`", lambda word: f"`{flags.get(word[1], word[1])}`", text) for text in paragraphs]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        for parameter in self.params:
            if isinstance(parameter, TyperArgument | TyperOption) and not parameter.help:
                parameter.help = self.paragraphs_on(parameter)[0].replace("`", "")
        _hide_types_of_flags(self.get_params(ctx))
        super().format_help(ctx, formatter)


class Program(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _hide_types_of_flags(self.get_params(ctx))
        super().format_help(ctx, formatter)


def _hide_types_of_flags(parameters: list[Any]) -> None:
    """Typer would print `<bool>` beside a flag that takes no value."""
    for parameter in parameters:
        if isinstance(parameter, TyperOption) and parameter.is_flag:
            parameter.metavar = ""
