"""The limits that a study asks for, by `--require` or by the flags that are its short forms."""

from typing import Any

from ...core.errors import InputError, require_known, unknown
from ...core.plugins import load_plugin, plugin_names
from ...core.settings import as_tuple, parse_spec
from ...limits.limit import Limit, Requirement
from ...limits.site_rules import SiteRule
from .settings import SETTINGS

_SHORT_FORMS = {key.replace("_", "-"): key for key, setting in SETTINGS.items() if setting.limit_option}


def make_requirement(spec: Any) -> Requirement:
    """Make a limit or a site rule from text such as `near-roads:within=10km`, unless it is one already."""
    if isinstance(spec, Limit | SiteRule):
        return spec
    if not isinstance(spec, str):
        raise InputError(f"{spec!r} is no limit. Give a name with its options, a Limit or a SiteRule.")
    name, options = parse_spec(spec)
    require_known("limit", [name], [*plugin_names("limits"), *_SHORT_FORMS])
    kind = load_plugin("limits", name)
    if not (isinstance(kind, type) and issubclass(kind, Limit | SiteRule)):
        raise InputError(f"The plug-in '{name}' is no subclass of Limit or SiteRule. Repair its package.")
    known = kind.model_fields.keys() - {"name"}
    if others := sorted(options.keys() - known):
        raise unknown("option", others[0], sorted(known), f"--require {name}")
    if lacking := [key for key in known - options.keys() if kind.model_fields[key].is_required()]:
        raise InputError(
            f"--require {name} needs the option '{min(lacking)}'. Write it like {name}:{min(lacking)}=VALUE."
        )
    if missing := sorted(kind.__abstractmethods__):
        raise InputError(f"The plug-in '{name}' lacks the method {missing[0]}(). Add it to its class.")
    try:
        return kind(name=name, **options)
    except InputError as error:
        raise error if name in str(error) else InputError(f"--require {name}: {error}") from None


def with_short_forms(settings: dict[str, Any]) -> dict[str, Any]:
    """Turn each entry of `require` that has a flag of its own into that flag's setting."""
    if "require" not in settings:
        return settings
    settings = dict(settings)
    others = []
    for spec in as_tuple(settings["require"]):
        name, options = parse_spec(spec) if isinstance(spec, str) else ("", {})
        if name not in _SHORT_FORMS:
            others.append(spec)
            continue
        key = _SHORT_FORMS[name]
        option = SETTINGS[key].limit_option
        if list(options) != [option]:
            raise InputError(
                f"--require {name} takes one option. Write it like {name}:{option}={SETTINGS[key].metavar}."
            )
        if settings.get(key) is not None:
            raise InputError(f"--{name} and --require {name} are one limit. Give it once.")
        settings[key] = options[option]
    return settings | {"require": tuple(others)}
