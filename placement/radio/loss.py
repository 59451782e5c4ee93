"""The median loss of a radio path over a ground profile: free space, plus diffraction by the delta-Bullington method.

This is Recommendation ITU-R P.1812 without clutter, troposcatter and ducting. Its units are kept: distances are in km,
heights in m, frequencies in GHz and losses in dB.
"""

import math

from ..core.arrays import Floats
from ..geostat.kernels import compiled

EFFECTIVE_RADIUS = 8495.0
"""The radius of an earth on which rays in the usual atmosphere run straight."""
WAVELENGTH_AT_1_GHZ = 0.2998
_PERMITTIVITY = 22.0  # of land
_CONDUCTIVITY = 0.003  # siemens per metre


@compiled
def _bullington(along: Floats, ground: Floats, start: float, end: float, frequency: float, radius: float) -> float:
    """The loss at the one knife edge that stands for all obstacles. An empty `ground` is at height 0 throughout."""
    length = along[-1]
    from_start = from_end = closest = -math.inf
    for point in range(1, len(along) - 1):
        x = along[point]
        y = length - x
        above_ray = (ground[point] if len(ground) else 0.0) + 500 * x * y / radius - (start * y + end * x) / length
        if above_ray > 0:
            from_start = max(from_start, above_ray / x)
            from_end = max(from_end, above_ray / y)
        elif from_start < 0:
            closest = max(closest, -(above_ray**2) / (x * y))
    edge = math.sqrt(from_start * from_end) if from_start > 0 else -math.sqrt(-closest)
    v = math.sqrt(0.002 * length * frequency / WAVELENGTH_AT_1_GHZ) * edge
    if v <= -0.78:
        return 0.0
    knife_edge = 6.9 + 20 * math.log10(math.sqrt((v - 0.1) ** 2 + 1) + v - 0.1)
    return knife_edge + (1 - math.exp(-knife_edge / 6)) * (10 + 0.02 * length)


@compiled
def effective_heights(along: Floats, ground: Floats, start: float, end: float) -> tuple[float, float]:
    """The antennas' heights above the straight line that fits the ground, once that is lowered under obstacles."""
    length = along[-1]
    area = moment = 0.0
    for point in range(1, len(along)):
        here, before = along[point], along[point - 1]
        area += (here - before) * (ground[point] + ground[point - 1])
        moment += (here - before) * (ground[point] * (2 * here + before) + ground[point - 1] * (here + 2 * before))
    at_start = (2 * area * length - moment) / length**2
    at_end = (moment - area * length) / length**2
    highest = from_start = from_end = 0.0
    for point in range(1, len(along) - 1):
        x = along[point]
        y = length - x
        above_ray = ground[point] - (start * y + end * x) / length
        if above_ray > 0:
            highest = max(highest, above_ray)
            from_start = max(from_start, above_ray / x)
            from_end = max(from_end, above_ray / y)
    if highest > 0:
        at_start -= highest * from_start / (from_start + from_end)
        at_end -= highest * from_end / (from_start + from_end)
    return start - min(at_start, ground[0]), end - min(at_end, ground[-1])


@compiled
def _first_term(length: float, start: float, end: float, frequency: float, radius: float, vertical: bool) -> float:
    """The first term of the series for diffraction round a smooth sphere."""
    s = 18 * _CONDUCTIVITY / frequency
    k = 0.036 * (radius * frequency) ** (-1 / 3) * ((_PERMITTIVITY - 1) ** 2 + s**2) ** -0.25
    if vertical:
        k *= math.sqrt(_PERMITTIVITY**2 + s**2)
    beta = (1 + 1.6 * k**2 + 0.67 * k**4) / (1 + 4.5 * k**2 + 1.53 * k**4)
    x = 21.88 * beta * (frequency / radius**2) ** (1 / 3) * length
    gain = 11 + 10 * math.log10(x) - 17.6 * x if x >= 1.6 else -20 * math.log10(x) - 5.6488 * x**1.425
    for height in (start, end):
        y = 0.9575 * beta**2 * (frequency**2 / radius) ** (1 / 3) * height
        own = 17.6 * math.sqrt(y - 1.1) - 5 * math.log10(y - 1.1) - 8 if y > 2 else 20 * math.log10(y + 0.1 * y**3)
        gain += max(own, 2 + 20 * math.log10(k))
    return -gain


@compiled
def smooth_sphere(length: float, start: float, end: float, frequency: float, radius: float, vertical: bool) -> float:
    """The diffraction loss between antennas at these heights above a smooth earth."""
    roots = math.sqrt(start) + math.sqrt(end)
    if length >= math.sqrt(0.002 * radius) * roots:  # beyond the horizon
        return _first_term(length, start, end, frequency, radius, vertical)
    k = (start - end) / (start + end)
    m = 250 * length**2 / (radius * (start + end))
    turn = math.acos(1.5 * k * math.sqrt(3 * m / (m + 1) ** 3))
    near = length * (1 + 2 * math.sqrt((m + 1) / (3 * m)) * math.cos(math.pi / 3 + turn / 3)) / 2
    far = length - near
    clearance = ((start - 500 * near**2 / radius) * far + (end - 500 * far**2 / radius) * near) / length
    needed = 17.456 * math.sqrt(max(WAVELENGTH_AT_1_GHZ * near * far / (frequency * length), 0.0))
    if clearance >= needed:
        return 0.0
    grazing = _first_term(length, start, end, frequency, 500 * (length / roots) ** 2, vertical)
    return (1 - clearance / needed) * max(grazing, 0.0)


@compiled
def path_loss(
    along: Floats, ground: Floats, masts: tuple[float, float], frequency: float, radius: float, vertical: bool
) -> float:
    """The loss between two masts at the ends of a profile, which has at least three points and starts at 0."""
    length = along[-1]
    start = ground[0] + masts[0]
    end = ground[-1] + masts[1]
    loss = 92.4 + 20 * math.log10(frequency * math.hypot(length, (start - end) / 1000))
    loss += _bullington(along, ground, start, end, frequency, radius)
    start, end = effective_heights(along, ground, start, end)
    sphere = smooth_sphere(length, start, end, frequency, radius, vertical)
    if sphere > 0:
        loss += max(sphere - _bullington(along, ground[:0], start, end, frequency, radius), 0.0)
    return loss
