"""The sentences and the table on some links."""

from ...report.table import TextTable
from ...report.words import counted, distance, percent, rounded, some
from ..links import COARSE, Links

PREDICTION = (
    "Links are predictions from the bare terrain, without trees or buildings. The margin is meant to cover those and "
    "fading. Test each link on site before you build."
)


def decibels(value: float) -> str:
    return f"{value:.1f} dB".replace("-", "−")


def summary(links: Links) -> list[str]:
    """How many stations have a link, which lack one and by how much, and how much ground is in reach."""
    table = links.table
    weakest = table.loc[table["spare_db"].idxmin()]
    lacking = table["station"][~table["linked"]].tolist()
    sentences = [f"Stations with a radio link: {table['linked'].sum():,} of {len(table):,}."]
    if lacking:
        sentences.append(
            f"There is none for {some(lacking)}. {weakest['station']} lacks most, {decibels(-weakest['spare_db'])}. "
            "A higher mast, a more sensitive radio setting or a further gateway may help."
        )
    else:
        sentences.append(f"The weakest, of {weakest['station']}, has {decibels(weakest['spare_db'])} to spare.")
    reach = "reaches" if len(links.gateways) == 1 else "reach"
    gateways = "The gateway" if len(links.gateways) == 1 else f"The {counted(len(links.gateways), 'gateway')}"
    return [*sentences, f"{gateways} {reach} {percent(links.coverage.share)} of the terrain."]


def coarseness(links: Links) -> list[str]:
    """A warning if the terrain's cells are too wide to show the ridges that block paths."""
    if links.terrain.cell_size <= COARSE:
        return []
    return [
        f"The terrain's cells are {distance(links.terrain.cell_size)} wide. Such cells smooth ridges away, so real "
        f"losses will be higher. Use terrain with cells of {distance(COARSE)} or less."
    ]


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
        f"{radio.margin_db:g} dB, a path may lose {radio.most_loss:g} dB. What it loses less is its spare margin."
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
