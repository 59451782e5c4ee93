"""The sentences and the table on some links."""

import itertools

from ...report.table import TextTable
from ...report.words import counted, distance, percent, rounded, some
from ..links import COARSE, Links

PREDICTION = (
    "Links are predictions from the bare terrain, without trees or buildings. The margin is meant to cover those and "
    "fading. Test each link on site before you build."
)


def decibels(value: float) -> str:
    return f"{value:.1f} dB".replace("-", "−")


def shortfall(spare: float) -> str:
    return f"{decibels(-spare)} short"


def summary(links: Links) -> list[str]:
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
    reach = "reaches" if len(links.gateways) == 1 else "reach"
    gateways = "The gateway" if len(links.gateways) == 1 else f"The {counted(len(links.gateways), 'gateway')}"
    return [*sentences, f"{gateways} {reach} {percent(links.coverage.share)} of the terrain."]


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
        "Distance": [distance(1000 * km) for km in rows["distance_km"]],
        "Loss": list(map(decibels, rows["loss_db"])),
        "Spare margin": list(map(decibels, rows["spare_db"])),
        "Gateways in reach": list(map(str, rows["gateways_in_reach"])) if len(links.gateways) > 1 else [],
    }
    return TextTable.of("Each station's best link, the weakest first", columns, ["Link", "Best gateway"])
