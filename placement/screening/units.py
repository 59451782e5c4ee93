"""Stations that report in another unit than the rest, throughout or for a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from ..core.arrays import Floats, Ints
from ..io.units import is_same_unit, kind_of_unit, scale_between
from .neighbours import correlation, median, nearby
from .setting import Setting
from .stretches import highest_sums, least_votes, most_voted, widened

_NEIGHBOURS = 7
_SAMPLE = 100  # stations that stand in for a larger network
_BLOCK = 8  # steps
_GAIN_ON_SUMMIT = {"wind": 5, "rain": 8}  # times the neighbours' readings
_GAIN_AT_RIM = {"wind": 3}
_SCATTERS = 4  # how far a station must stand out, in the usual differences between neighbours
_MOST_PATCHY = 1  # the logarithm of the ratio by which all gauges may exceed the median of their neighbours
_NEAR = 0.25  # of the logarithm of a factor
_SHELTER = 0.88  # of that logarithm; a rain shadow or a shelter may explain a smaller loss
_SWING = 1.6  # the factor by which converted temperatures may vary more or less than those around
_SWING_ON_SUMMIT = 1.2
_STEEPEST_LAPSE = 0.02  # degrees a metre, also in °F
_LEAST_DAYS = {"wind": 2, "rain": 7}  # a single storm may spare a station
_LEAST_CORRELATION = 0.3
_SILENT = 0.4  # a station that reads 0 during more of its neighbours' rain or wind is dry, sheltered or broken


# For each unit, the range in which a network's median lies if it reports in it. That counts if no unit is stated.
_USUAL: dict[str, dict[str, tuple[float, float]]] = {
    "temperature": {"°C": (-60, 45), "°F": (-40, 115), "K": (210, 320)},
    "wind": {"m/s": (0, 10), "km/h": (8, 45)},  # exposure explains as much as knots do
    "pressure": {"hPa": (500, 1100), "inHg": (15, 33)},
}
_MULTIPLES = {10: "tenths", 100: "hundredths", 1000: "thousandths"}


@dataclass(frozen=True)
class _Conversion:
    """What turns the network's readings into those of a station in another unit."""

    words: str
    factor: float
    offset: float = 0.0

    @classmethod
    def between(cls, usual_unit: str, odd_unit: str) -> "_Conversion":
        scale = scale_between(usual_unit, odd_unit)
        return cls(f"{odd_unit} among {usual_unit}", scale.factor, scale.offset)

    def of(self, values: Floats) -> Floats:
        return values * self.factor + self.offset

    def inverse(self) -> "_Conversion":
        return _Conversion(self.words, 1 / self.factor, -self.offset / self.factor)


def _conversions(setting: Setting, usual: float) -> list[_Conversion]:
    """The mistakes that are possible in a network whose median reading is `usual`."""
    found = []
    ranges = _USUAL.get(setting.quantity, {})
    for own, other in permutations(ranges, 2):
        low, high = ranges[own]
        if is_same_unit(setting.unit, own) if kind_of_unit(setting.unit) else low <= usual <= high:
            found.append(_Conversion.between(own, other))
    for factor, parts in _MULTIPLES.items():
        if factor > 10 or setting.quantity not in ("snow", "other"):
            found += [_Conversion(parts, factor), _Conversion(f"whole units among {parts}", 1 / factor)]
    if setting.quantity == "rain":
        found += [_Conversion.between("inches", "mm"), _Conversion.between("mm", "inches")]
    return found


def _votes(own: Floats, around: Floats, conversion: _Conversion) -> Floats:
    """Whether each reading is nearer to the neighbours' when converted. Near a fixed point, like 0, it says little."""
    converted = conversion.of(around)
    nearer = np.abs(own - converted) < np.abs(own - around) * np.sqrt(conversion.factor)
    gap = np.abs(converted - around)
    return np.where(nearer, 1, -1) * np.minimum(gap / (gap.mean(axis=-1, keepdims=True) + 1e-300), 1)


@dataclass(frozen=True, eq=False)
class _Comparison:
    """Each station's readings and the median of its nearest stations', as stations x steps with the same gaps.

    Among an even number of neighbours, the station itself breaks the tie.
    """

    own: Floats
    around: Floats
    members: list[Ints]
    setting: Setting

    @classmethod
    def of(cls, values: Floats, setting: Setting) -> "_Comparison":
        members = [near[:_NEIGHBOURS] for near in nearby(values, setting.points)]
        voters = [near if len(near) % 2 else np.append(near, station) for station, near in enumerate(members)]
        around = np.array([median(values[near].T) for near in voters])
        known = np.isfinite(values + around)
        return cls(np.where(known, values, np.nan), np.where(known, around, np.nan), members, setting)

    def misfit(self, station: int, steps: Ints, conversion: _Conversion) -> float:
        """How badly a conversion explains some readings; infinite if it fails to, or if the site may explain them."""
        own, around = self.own[station, steps], self.around[station, steps]
        falls_silent = np.abs(around[own == 0]).sum() > _SILENT * np.abs(around).sum()
        is_brief = len(steps) < self.setting.steps_in(days=_LEAST_DAYS.get(self.setting.quantity, 0))
        if is_brief or falls_silent or not correlation(own, around) > _LEAST_CORRELATION:
            return np.inf
        sample = np.setdiff1d(np.arange(0, len(self.own), len(self.own) // _SAMPLE + 1), station)
        others, theirs = self.own[np.ix_(sample, steps)], self.around[np.ix_(sample, steps)]
        neighbours_are_odd = _votes(around, np.nan_to_num(median(others.T)), conversion.inverse()).sum() > 0
        ratio = _log_ratios(own, around)
        if neighbours_are_odd or 0 < ratio < np.log(self._most_by_site(station)):
            return np.inf
        before = np.abs(own - around).mean()
        after = np.abs(conversion.inverse().of(own) - around).mean()
        if conversion.offset:
            usual = median(median(np.abs(others - theirs)))
            swing = np.log(own.std() / around.std() / conversion.factor)
            above = self.setting.height_above(station, self.members[station])
            cold_summit = 0 < np.mean(around - own) < _STEEPEST_LAPSE * above
            swings_alike = abs(swing) < np.log(_SWING_ON_SUMMIT if cold_summit else _SWING)
            fits = after < before / 2 and before > _SCATTERS * usual and swings_alike
        else:
            fits = _is_multiple(conversion.factor, ratio, _log_ratios(others, theirs))
        return after if fits else np.inf

    def in_words(self, station: int, steps: Ints, conversion: _Conversion) -> str:
        ratio = np.exp(_log_ratios(self.own[station, steps], self.around[station, steps]))
        evidence = "" if conversion.offset else f", at {float(f'{ratio:.2g}'):g} times its neighbours"
        return f"reads like {conversion.words}{evidence}"

    def differs_from_rest(self, station: int, steps: Ints, conversion: _Conversion) -> bool:
        """Whether a stretch differs by the factor from the station's other readings too, if it has enough of them."""
        own, around = (np.delete(one[station], steps) for one in (self.own, self.around))
        if conversion.offset or np.isfinite(own).sum() < 3 * _BLOCK:
            return True
        rest = _log_ratios(own, around) / np.log(conversion.factor)
        inside = _log_ratios(self.own[station, steps], self.around[station, steps]) / np.log(conversion.factor)
        return bool(inside - rest > 1 - _NEAR)

    def _most_by_site(self, station: int) -> float:
        """How many times its neighbours' readings a station may owe to a summit, or at the network's rim to a coast."""
        setting = self.setting
        if setting.on_summit(station, self.members[station]):
            return _GAIN_ON_SUMMIT.get(setting.quantity, 1)
        return _GAIN_AT_RIM.get(setting.quantity, 1) if setting.at_rim(station, self.members[station]) else 1


def _log_ratios(own: Floats, around: Floats) -> Floats:
    """The logarithm of the mean size of each station's readings over that of its neighbours'."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.log(np.nansum(np.abs(own), axis=-1) / np.nansum(np.abs(around), axis=-1))
    return np.where(np.isfinite(ratios), ratios, np.nan)


def _is_multiple(factor: float, own: Floats, others: Floats) -> bool:
    """Whether a station's ratio to its neighbours is near a factor, and unheard of among the other stations."""
    usual = median(others)  # the median of patchy rain is less than a gauge catches
    own = own - np.clip(usual, 0, _MOST_PATCHY)
    scatter = 1.5 * median(np.abs(others - usual))
    wanted = np.log(factor)
    is_near = abs(own - wanted) < max(_NEAR * abs(wanted), 2 * scatter)
    may_be_sheltered = factor < 1 and own > _SHELTER * wanted
    return bool(is_near and abs(own) > _SCATTERS * scatter and not may_be_sheltered)


def _block_sums(values: Floats) -> Floats:
    return np.add.reduceat(np.nan_to_num(values), np.arange(0, values.shape[1], _BLOCK), axis=1)


def _suspects(comparison: _Comparison, conversions: list[_Conversion]) -> Iterator[tuple[int, _Conversion]]:
    """The stations and conversions that are worth a closer look, going by the means of blocks of steps."""
    counts = _block_sums(np.isfinite(comparison.own).astype(float))
    own, around = (_block_sums(one) / counts.clip(1) for one in (comparison.own, comparison.around))
    least = np.array([least_votes(steps) for steps in counts.sum(axis=1)])
    for conversion in conversions:
        for station in np.flatnonzero(highest_sums(_votes(own, around, conversion) * counts) > least / 2).tolist():
            yield station, conversion


def other_unit(values: Floats, setting: Setting) -> list[tuple[int, Ints, str]]:
    """Each station with a stretch in another unit, the steps of that stretch, and what it reads like."""
    comparison = _Comparison.of(values, setting)
    found = {}
    misfits = np.full(len(values), np.inf)
    for station, conversion in _suspects(comparison, _conversions(setting, float(median(median(values))))):
        steps = np.flatnonzero(np.isfinite(comparison.own[station]))
        stretch = most_voted(_votes(comparison.own[station, steps], comparison.around[station, steps], conversion))
        if stretch is None:
            continue
        if not comparison.differs_from_rest(station, steps[stretch], conversion):
            stretch = slice(0, len(steps))
        if (misfit := comparison.misfit(station, steps[stretch], conversion)) < misfits[station]:
            misfits[station] = misfit
            words = comparison.in_words(station, steps[stretch], conversion)
            found[station] = station, widened(steps, stretch, values[station]), words
    return list(found.values())
