"""The templates' environment, in which users' text is always escaped."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from . import words


def _css_text(text: str) -> str:
    """Quote a text for a style sheet, with all but plain letters as escapes."""
    return "'" + "".join(one if one.isalnum() or one in " ,.()%" else f"\\{ord(one):06x} " for one in text) + "'"


templates = Environment(
    loader=PackageLoader("placement.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
templates.filters.update(
    number=words.number,
    amount=words.amount,
    unit=words.unit,
    counted=words.counted,
    percent=words.percent,
    signed_percent=words.signed_percent,
    money=words.money,
    css_text=_css_text,
)
templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
