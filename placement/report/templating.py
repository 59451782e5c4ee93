"""The templates' environment, in which users' text is always escaped."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from . import words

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
)
templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
