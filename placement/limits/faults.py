"""Turning the mistakes in a user's own limit or site rule into messages that name it."""

import operator
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..core.arrays import Bools
from ..core.errors import InputError
from .limit import Breach, Limit, Requirement
from .placements import Placements
from .site_rules import SiteRule
from .surroundings import Surroundings


@contextmanager
def _blaming(requirement: Requirement, method: str, remedy: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"The limit '{requirement.name}' failed in {method}() with {cause}. {remedy}") from error


def _mask(answer: Any, length: int) -> Bools:
    mask = np.asarray(answer)
    if mask.dtype != bool or mask.shape != (length,):
        raise TypeError(f"it returned {mask.dtype} of shape {mask.shape} for {length} sites")
    return mask


def allowed_by(rule: SiteRule, sites: Surroundings) -> Bools:
    with _blaming(rule, "allows", "Make it return true or false for every site."):
        return _mask(rule.allows(sites), len(sites.x))


def try_out(limit: Limit, fixed: Placements, offers: Placements, count: int) -> None:
    """Ask a limit for each of its answers, on networks of three sizes up to `count` stations."""
    for size in sorted({len(fixed), min(len(fixed) + 1, count), count}):
        network = fixed.of(np.append(fixed.entries, offers.entries)[:size])
        with _blaming(limit, "open_sites", "Make it return true or false for every offer."):
            _mask(limit.open_sites(network, offers, max(count - size, 1)), len(offers))
        with _blaming(limit, "lacking", "Make it return a whole number."):
            operator.index(limit.lacking(network))
        if size:
            with _blaming(limit, "can_spare", "Make it return true or false for every station."):
                _mask(limit.can_spare(network), len(network))
            with _blaming(limit, "breaches", "Make it yield a Breach for each fault."):
                if not all(isinstance(breach, Breach) for breach in limit.breaches(network)):
                    raise TypeError("it gave something that is no Breach")
