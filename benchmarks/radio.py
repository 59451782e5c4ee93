"""Radio paths a second over the Lakes basin, beside itmlogic's Longley-Rice model on the same profiles.

Our time includes taking each profile from the terrain. itmlogic is handed them.
"""

import math

import numpy as np
from itmlogic.preparatory_subroutines.qlrpfl import qlrpfl
from itmlogic.preparatory_subroutines.qlrps import qlrps
from itmlogic.statistics.avar import avar
from reference import data_folder
from timing import seconds

from placement import GridOptions
from placement.core.threads import core_count, using_workers
from placement.radio.radios import Antenna, Radio
from placement.radio.terrain import Terrain

RADIO = Radio(868, 14, -123, 12, Antenna(2), Antenna(10))
GATEWAY = np.array([322_000.0]), np.array([4_164_300.0])


def longley_rice(along: np.ndarray, ground: np.ndarray) -> float:
    """The median loss in a temperate climate."""
    wave_number, curvature, refractivity, impedance = qlrps(RADIO.frequency_mhz, 0, 301, 1, 22, 0.003)
    path = {
        "pfl": [len(ground) - 1, 1000 * along[1], *ground.tolist()],
        "hg": [RADIO.station.height_m, RADIO.gateway.height_m],
        "wn": wave_number,
        "gme": curvature,
        "ens": refractivity,
        "zgnd": impedance,
        **{"kwx": 0, "lvar": 5, "klimx": 5, "mdvarx": 11},
    }
    path = qlrpfl(path)
    return 20 * math.log10(2 * wave_number * path["dist"]) + avar(0, 0, 0, path)[0]


if __name__ == "__main__":
    terrain = Terrain.read(data_folder() / "grids" / "lakes_sierra_smrf.nc", GridOptions())
    cells, gateway = terrain.ends(terrain.grid.x.ravel(), terrain.grid.y.ravel()), terrain.ends(*GATEWAY)
    profiles = [terrain.profile(cell, gateway[0]) for cell in cells[::50]]
    profiles = [(along, ground) for along, ground in profiles if along[-1] >= 1]  # Longley-Rice starts at 1 km
    cells = cells[[terrain.profile(cell, gateway[0])[0][-1] >= 1 for cell in cells]]
    theirs = len(profiles) / seconds(lambda: [longley_rice(*profile) for profile in profiles])
    print(f"| Model | Paths a second | Ratio |\n|---|---|---|\n| itmlogic | {theirs:,.0f} | 1 |")
    for workers in sorted({1, core_count()}):
        with using_workers(workers):
            ours = len(cells) / seconds(lambda: terrain.losses(cells, gateway, RADIO))
        print(f"| placement, {workers} core(s) | {ours:,.0f} | {ours / theirs:.0f} |")
