"""Parsing commands, and their help. A flag's text is the description of the library's parameter of that name."""

import re
from collections import Counter
from typing import Any, ClassVar

from typer.core import TyperArgument, TyperCommand, TyperGroup, TyperOption

from ..core.errors import InputError


class Command(TyperCommand):
    calls: ClassVar[tuple[str, ...]] = ()
    """The public functions and classes that it passes its flags to."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Refuse a repeated option that takes one value, of which the parser would keep only the last."""
        *_, given = self.make_parser(ctx).parse_args(args=list(args))
        for option, count in Counter(given).items():
            if isinstance(option, TyperOption) and count > 1 and not option.multiple:
                both = [flag for flag in (*option.opts, *option.secondary_opts) if flag in args]
                if not option.is_flag:
                    raise InputError(f"{option.opts[0]} takes one value, and was given {count} times. Give it once.")
                if len(both) > 1:
                    raise InputError(f"{both[0]} and {both[1]} contradict each other. Give one of them.")
        return super().parse_args(ctx, args)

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
