"""What is special to one weather service or another, as data for the general readers."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from .units import Scale


@dataclass(frozen=True)
class Layout:
    """A kind of text file that leaves its columns or their units to a separate manual."""

    name: str
    start: str
    """A pattern for the start of the file, in its first two lines."""
    titles: tuple[str, ...] = ()
    """The columns of a file without a header. One without a title is skipped."""
    widths: tuple[int, ...] = ()
    """The width of each column, unless commas part them."""
    scales: Mapping[str, Scale] = field(default_factory=dict)


def _scales(unit: str, factor: float, names: str) -> dict[str, Scale]:
    return dict.fromkeys(names.split(), Scale(unit, factor))


_GHCN_ID = r"[A-Z]{2}[0-9A-Z][0-9A-Z-]{8}"
_GHCN_SCALES = (
    _scales("°C", 0.1, "TMAX TMIN TAVG TOBS TAXN ADPT AWBT MNPN MXPN MDTN MDTX")
    | _scales("mm", 0.1, "PRCP MDPR EVAP MDEV WESD WESF THIC")
    | _scales("mm", 1, "SNOW SNWD")
    | _scales("m/s", 0.1, "AWND WSF1 WSF2 WSF5 WSFG WSFI WSFM")
    | _scales("hPa", 0.1, "ASLP ASTP")
)
_GHCN_DAYS = tuple(title for day in range(1, 32) for title in (f"VALUE{day}", "", f"QFLAG{day}", ""))

LAYOUTS = (
    Layout(
        "GHCN-Daily",
        _GHCN_ID + r"\d{6}[A-Z0-9*]{4}[ \d-]{4}\d",
        ("station", "year", "month", "element", *_GHCN_DAYS),
        (11, 4, 2, 4, *(5, 1, 1, 1) * 31),
        _GHCN_SCALES,
    ),
    Layout(
        "GHCN-Daily",
        _GHCN_ID + r",\d{8},[A-Z0-9*]{4},-?\d+,",
        ("station", "date", "element", "value", "", "QFLAG"),
        scales=_GHCN_SCALES,
    ),
    Layout(  # downloads in other units have the same header, but no blanks before their numbers
        "GHCN-Daily",
        r'"STATION","DATE","LATITUDE","LONGITUDE","ELEVATION","NAME","(?!TEMP").*\n.*" +-?\d+"',
        scales=_GHCN_SCALES,
    ),
    Layout("GHCN-Daily", r"ID,DATE(TIME)?,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,", scales=_GHCN_SCALES),
    Layout(
        "GHCN's list of stations",
        _GHCN_ID + r" [ \d-]{3}\.\d{4} [ \d-]{4}\.\d{4} [ \d-]{4}\.\d( |$)",
        ("station", "latitude", "longitude", "elevation (m)", "state", "name", "", "wmo"),
        (11, 9, 10, 7, 3, 31, 8, 6),
    ),
    Layout(
        "ISD-Lite",
        r"[12]\d{3} [01]\d [0-3]\d [0-2]\d( [ \d-]{4}\d){8}\s*$",
        ("year", "month", "day", "hour", "temp", "dew_point", "slp", "wind_dir", "wind_speed", "", "precip_1h"),
        (4, 3, 3, 3, *(6,) * 7),
        _scales("°C", 0.1, "temp dew_point")
        | _scales("hPa", 0.1, "slp")
        | _scales("m/s", 0.1, "wind_speed")
        | _scales("mm", 0.1, "precip_1h"),
    ),
    Layout(
        "SMET",
        r"SMET \d",
        scales=_scales("K", 1, "TA TSS TSG") | _scales("m/s", 1, "VW VW_MAX") | _scales("m", 1, "HS"),
    ),
)

IMPLIED_UNITS = {"alt_va": "ft"}  # of the USGS

# Columns of NOAA's Integrated Surface Database, whose cells hold a number and its quality flag.
FLAGGED_CELL = r"[-+\d]\d{4},[0-9A-Z]"
FLAGGED_COLUMNS = {
    "TMP": Scale("°C", 0.1, missing=(9999,)),
    "DEW": Scale("°C", 0.1, missing=(9999,)),
    "SLP": Scale("hPa", 0.1, missing=(99999,)),
}


@dataclass(frozen=True)
class Flag:
    """A kind of column that tells which readings beside it are not to be used."""

    title: str
    """A pattern for its title in lower-case words. The group `of` names the variable, if the title does."""
    bad: str
    """A pattern for the flags that reject a reading."""
    harmless: str | None = None
    """A pattern for all other flags, if they are known. A column with still others is not of this kind."""
    meaning: str = "are flagged as faulty"
    is_users: bool = False

    @classmethod
    def of_user(cls, codes: Iterable[str]) -> "Flag":
        """The flags that `--bad-flag` names. A table may write the code 3 as 3.0."""
        return cls("", "|".join(rf"{re.escape(code)}(\.0+)?" for code in codes), is_users=True)


_QUALITY = r"(qc|qa|qaqc|qual|quality|(q ?)?flags?|qualitaet|qualite|calidad|qualidade)( (flags?|code|control|level))?"
BAD_WORDS = r"(?i:bad|wrong|error|erroneous|invalid|faulty|fail(ed)?|suspect|doubtful|questionable|rejected)"
SEVERAL_DAYS = "cover more than one day"

FLAGS = (  # the first that fits counts
    Flag(r"q ?flag ?\d*", r"[DGIKLMNORSTWXZ]", ""),  # GHCN
    Flag(r"(?P<of>.+) attributes", r"[^,]*,[A-Z],.*", ".*"),  # GHCN's measurement, quality and source flags in one cell
    Flag(r"(?P<of>.+) isd quality", r"[2367]", ".*"),
    Flag(r"q (?P<of>tg|tx|tn|rr|pp|cc|hu|sd|ss|qq|fg|fx|dd)", r"1|9", "0?"),  # ECA&D
    Flag(r"kvalitet", r"R", "[GY]?"),  # Sweden
    Flag(r"quality", r"[WSI]", "[YNX]?"),  # Australia
    Flag(
        r"period over which .*|.*days? (of )?acc(um\w*)?( .*)?|acc(um\w*)? (days|period)",
        r"([2-9]|[1-9]\d+)(\.0+)?",
        ".*",
        SEVERAL_DAYS,
    ),
    Flag(rf"(?!(m|s|measurement|source) )((?P<of>.+?) )??{_QUALITY}", BAD_WORDS),
    Flag(rf"{_QUALITY} (?P<of>.+)", BAD_WORDS),
    Flag(r"q ?(?P<exactly>.+)", BAD_WORDS),  # France
)

# Amounts of precipitation that are written as codes: the first code, the last, and the code that stands for 0.
CODED_AMOUNTS = (
    (32700, 32700, 32700),  # China: a trace
    (30000, 30999, 30000),  # tenths of a millimetre of snow,
    (31000, 31999, 31000),  # of sleet,
    (32000, 32699, 32000),  # and of dew or fog
    (999990, 999990, 999990),  # a trace
)
