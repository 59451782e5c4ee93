"""Turning the mistakes in a user's own limit or site rule into messages that name it."""

import operator
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from pydantic import InstanceOf

from ..core.arrays import Bools
from ..core.errors import InputError
from .limit import Breach, Inequalities, Limit, Requirement
from .placements import Placements
from .quotas import AreaQuota
from .site_rules import SiteRule
from .surroundings import Surroundings

_FOR_EVERY_OFFER = "Make it return true or false for every offer."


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
    mask = np.asarray(answer, None if length else bool)
    if mask.dtype != bool or mask.shape != (length,):
        raise TypeError(f"it returned {mask.dtype} of shape {mask.shape} for {length} sites")
    return mask


def allowed_by(rule: SiteRule, sites: Surroundings) -> Bools:
    with _blaming(rule, "reason", "Make it return a few words."):
        rule.reason()  # it is told only after the search
    with _blaming(rule, "allows", "Make it return true or false for every site."):
        return _mask(rule.allows(sites), len(sites.x))


class _Guarded(Limit):
    """A user's limit, whose every answer is checked."""

    own: InstanceOf[Limit]

    def open_sites(self, network: Placements, offers: Placements, to_come: int) -> Bools:
        with _blaming(self, "open_sites", _FOR_EVERY_OFFER):
            return _mask(self.own.open_sites(network, offers, to_come), len(offers))

    def still_open(self, network: Placements, offers: Placements, to_come: int) -> Bools:
        with _blaming(self, "open_sites() or still_open", _FOR_EVERY_OFFER):
            return _mask(self.own.still_open(network, offers, to_come), len(offers))

    def breaches(self, network: Placements) -> list[Breach]:
        with _blaming(self, "breaches", "Make it yield a Breach for each fault."):
            found = list(self.own.breaches(network)) if len(network) else []
            if not all(isinstance(breach, Breach) for breach in found):
                raise TypeError("it gave something that is no Breach")
            return found

    def lacking(self, network: Placements) -> int:
        with _blaming(self, "lacking", "Make it return a whole number."):
            return operator.index(self.own.lacking(network))

    def can_spare(self, network: Placements) -> Bools:
        with _blaming(self, "can_spare", "Make it return true or false for every station."):
            return _mask(self.own.can_spare(network), len(network))

    def linear(self, offers: Placements) -> Inequalities | None:
        with _blaming(self, "linear", "Make it return a matrix and two bounds, or None."):
            return self.own.linear(offers)

    def explanation(self) -> str:
        return self.own.explanation()


def guarded(limit: Limit) -> Limit:
    """Check the answers of a limit, unless it is one of the built-in quotas."""
    return limit if isinstance(limit, AreaQuota) else _Guarded(name=limit.name, own=limit)
