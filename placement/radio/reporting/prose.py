"""The sentences and the table on some links."""

import itertools
import math

from ...report.names import shortened
from ...report.table import TextTable
from ...report.words import counted, distance, percent, rounded, some
from ..coverage import Coverage
from ..links import COARSE, Links

_LONGEST_NAME = 30
_SAME_MAST = 0.01  # km
PREDICTION = (
    "Links are predictions from the bare terrain, without trees or buildings. The margin is meant to cover those and "
    "fading. Test each link on site before you build."
)
PROFILES = (
    "In a profile, the line joins the antennas, and the blue band is the first Fresnel zone around it. Ground in that "
    "zone adds loss, and ground above the line adds much. The ground is drawn with the earth's bulge."
)


def decibels(value: float) -> str:
    return "–" if math.isnan(value) else f"{value:.1f} dB".replace("-", "−")


def shortfall(spare: float) -> str:
    return f"{decibels(-spare)} short"


def summary(links: Links, coverage: Coverage) -> list[str]:
    """How many stations have a link, which lack one and by how much, and how much ground is in reach."""
    table = links.table
    weakest = table.loc[table["spare_db"].idxmin()]
    lacking = table["station"][~table["linked"]].tolist()
    sentences = [f"Stations with a radio link: {table['linked'].sum():,} of {len(table):,}."]
    if lacking:
        sentences.append(
            f"There is none for {some(lacking)}. The worst, {weakest['station']}, is {shortfall(weakest['spare_db'])}. "
            "A higher mast, a more sensitive radio setting or a further gateway may help."
        )
    else:
        sentences.append(f"The weakest, of {weakest['station']}, has {decibels(weakest['spare_db'])} to spare.")
    return [*sentences, reach(links, coverage)]


def reach(links: Links, coverage: Coverage) -> str:
    verb = "reaches" if len(links.gateways) == 1 else "reach"
    gateways = "The gateway" if len(links.gateways) == 1 else f"The {counted(len(links.gateways), 'gateway')}"
    several = f" with {coverage.min_links} links or more" * (coverage.min_links > 1)
    return f"{gateways} {verb} {percent(coverage.share)} of the terrain{several}."


def doubts(links: Links) -> list[str]:
    """Warnings of terrain that is too coarse to show the ridges that block paths, or that has gaps under some."""
    found = []
    if links.terrain.cell_size > COARSE:
        found.append(
            f"The terrain's cells are {distance(links.terrain.cell_size)} wide. Such cells smooth ridges away, so real "
            f"losses tend to be higher. Use terrain with cells of {distance(COARSE)} or less."
        )
    if names := list(itertools.compress(links.stations.names, links.over_gaps)):
        found.append(
            f"The paths of {some(names)} cross cells that have no height, and took the nearest heights there. Unless "
            "that is water, their losses may be far off. Fill the terrain's gaps."
        )
    return found


def caption(links: Links, station: int) -> str:
    row = links.table.iloc[station]
    verdict = f"{decibels(row['spare_db'])} to spare" if row["linked"] else f"no link, {shortfall(row['spare_db'])}"
    guessed = " A part of this ground is guessed." * links.over_gaps[station]
    return f"{row['station']} to {row['gateway']}: {verdict}.{guessed}"


def budget(links: Links) -> str:
    """The radios, and the loss that they can bear."""
    radio = links.radio
    station, gateway = (
        f"{rounded(one.height_m, 3)} m high with a gain of {one.gain_dbi:g} dBi"
        for one in (radio.station, radio.gateway)
    )
    return (
        f"The radios send {radio.power_dbm:g} dBm at {radio.frequency_mhz:g} MHz, and hear down to "
        f"{radio.sensitivity_dbm:g} dBm. A station's antenna is {station}, and a gateway's {gateway}. With a margin of "
        f"{radio.margin_db:g} dB, a path may lose {radio.most_loss:g} dB. "
        "A link's spare margin is how far it stays below that."
    )


def table(links: Links) -> TextTable:
    rows = links.table.sort_values("spare_db", kind="stable")
    columns = {
        "Station": rows["station"].tolist(),
        "Link": ["yes" if linked else "no" for linked in rows["linked"]],
        "Best gateway": rows["gateway"].tolist(),
        "Distance": ["–" if math.isnan(km) else distance(1000 * km) for km in rows["distance_km"]],
        "Loss": list(map(decibels, rows["loss_db"])),
        "Spare margin": list(map(decibels, rows["spare_db"])),
        "Gateways in reach": list(map(str, rows["gateways_in_reach"])) if len(links.gateways) > 1 else [],
    }
    return TextTable.of("Each station's best link, the weakest first", columns, ["Link", "Best gateway"])


def for_field_team(links: Links, station: int) -> str:
    """What a station's sheet says of its link."""
    row = links.table.iloc[station]
    names = shortened(links.gateways.names, _LONGEST_NAME)
    margins = zip(links.gateways.names, links.margins[:, station])
    others = [f"{names[name]} ({decibels(spare)})" for name, spare in margins if spare >= 0 and name != row["gateway"]]
    also = f" It also reaches {some(others, 4)}." if others else ""
    bearing = links.bearing(station)
    direction = "" if bearing is None or row["distance_km"] < _SAME_MAST else f" at a bearing of {bearing:.0f}°"
    return (
        f"Radio link to {names[row['gateway']]}, {distance(1000 * row['distance_km'])} away{direction}: "
        f"{decibels(row['spare_db'])} to spare, with the antenna {links.radio.station.height_m:g} m above the ground."
        f"{also} That is a prediction without trees or buildings, so test it."
    )
