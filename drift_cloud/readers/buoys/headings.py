"""What the headings of a buoy table say: which column holds what, and which way its degrees run."""

import re
from collections.abc import Sequence

from drift_cloud.readers.buoys.zones import is_local, without_zone, zone_in

BRACKETS = re.compile(r" *(\([^)]*\)|\[[^\]]*\])")

# The names of each role, the likeliest first.
_NAMES = {
    "lat": "lat latitude gpslat gpslatitude latdeg latitudedeg latituden latn latitudedd latdd",
    "lon": "lon long lng longitude gpslon gpslongitude londeg longitudedeg longitudee lone longitudedd londd",
    "lat_minutes": "latmin latminutes latitudemin latitudeminutes",
    "lon_minutes": "lonmin longmin lonminutes longitudemin longitudeminutes",
    "time": "datetime timestamp time datetimeutc timeutc utc isotime utctime gpstime",
    "epoch": "epochtime unixtime unixtimestamp posixtime epoch unixepoch unix posix epochseconds unixseconds epochms "
    "epochmillis epochtimestamp unixms unixtimems timeepoch timeunix timestampunix timestampepoch timestampms timems",
    "date": "date dateutc utcdate",
    "position_day": "posdoy",
    "day_of_year": "doy dayofyear yearday decimalday julianday",
    "year": "year yr yyyy",
    "month": "month mon",
    "day": "day dd",
    "hour": "hour hr hh",
    "minute": "minute min",
    "second": "second sec",
    "zone": "timezone tz utcoffset",
}
_ROLES = {name: (role, rank) for role, names in _NAMES.items() for rank, name in enumerate(names.split())}
TIME_ROLES = (
    "time",
    "epoch",
    "date",
    "position_day",
    "day_of_year",
    "year",
    "month",
    "day",
    "hour",
    "minute",
    "second",
)
LETTERS = {"lat": ("n", "north", "s", "south"), "lon": ("e", "east", "w", "west")}
_DEGREES = r"deg|degrees?|decimal|dec|dd"
_COMPASS = r"n|s|e|w|north|south|east|west"
_HEMISPHERE = r"ns|ew|hemisphere|hemi?|ref|indicator|sign|cardinal|letter"
_SIGNS = re.compile(r"\+|\bpos|(?P<minus>\bneg|\bminus|<\s*0|(?<!\w)-[nsew]|\b[nsew]-(?!\w))", re.IGNORECASE)


def words(heading: str) -> list[str]:
    """In lower case, also where only capitals part them."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", heading)]


def plain_name(heading: str) -> str:
    return "".join(words(BRACKETS.sub("", heading)))


def find_roles(headings: Sequence[str]) -> dict[str, int]:
    """The column of each role. Of several times, one in UTC is the best and an unnamed local one the worst."""
    ranked = []
    for column, heading in enumerate(headings):
        if found := _role(heading):
            zone = zone_in(heading) if found[0] in TIME_ROLES else None
            ranked.append((found[0], is_local(zone), found[1], zone != "UTC", column))
    return {role: column for role, *_, column in sorted(ranked, reverse=True)}


def of_end(headings: Sequence[str], end: str) -> list[str]:
    """A table of displacements as one of positions: `start_lat` becomes `lat`, and other times and places go."""
    mark = re.compile(rf"(?i)^{end}[ _.-]*|[ _.-]*{end}(?= \(| \[|$)")

    def renamed(heading: str) -> str:
        if mark.search(heading) and _role(own := mark.sub("", heading)):
            return own
        return "" if (role := _role(heading)) and role[0] != "zone" else heading

    return [renamed(heading) for heading in headings]


def _role(heading: str) -> tuple[str, int] | None:
    if re.fullmatch(r"l[a-z]+ ?[(\[]min(utes)?[)\]]", heading.strip().lower()):
        return _ROLES.get("".join(words(heading)))
    if found := _ROLES.get(plain_name(heading)):
        return found
    bare = BRACKETS.sub("", heading)
    found = _ROLES.get("".join(word for word in words(bare) if not re.fullmatch(f"{_DEGREES}|{_COMPASS}", word)))
    if found and found[0] in LETTERS:
        return found[0], len(_ROLES)
    found = _ROLES.get(plain_name(without_zone(bare)))
    if found and found[0] in TIME_ROLES:
        return found if zone_in(bare) == "UTC" else (found[0], len(_ROLES))
    if re.match(r"(time)?(days|hours|minutes|(milli)?seconds)since\d", plain_name(heading)):
        return "time", len(_ROLES)
    return None


def may_head_letters(heading: str, is_beside: bool) -> bool:
    """Whether a column of compass letters could be a position's. A mere direction elsewhere may be the wind's."""
    telling = f"{_COMPASS}|{_HEMISPHERE}|lat|latitude|lon|long|longitude"
    rest = [word for word in words(heading) if not re.fullmatch(r"dir|direction|gps|or|h|unnamed|\d+", word)]
    return all(re.fullmatch(f"({telling})+(dir)?", word) for word in rest) and (is_beside or bool(rest))


def runs_backwards(heading: str, axis: str) -> bool:
    """Whether positive degrees are west or south: "(W)" and "(+W/-E)", but not "(W negative)" or "(E/W)"."""
    # A sign belongs to the direction beside it, as in "(east, west negative)".
    for clause in (*re.split(r"[,;/()\[\]]", heading), heading):
        directions, sign = _directions(clause, axis), _SIGNS.search(clause.replace("_", " "))
        if directions and sign:
            return (directions[0] in "sw") != bool(sign["minus"])
    return set(_directions(heading, axis)) in ({"s"}, {"w"})


def _directions(text: str, axis: str) -> list[str]:
    return [word[0] for word in words(text.replace("deg", "deg ")) if word in LETTERS[axis]]


def states_sign(heading: str) -> bool:
    return _SIGNS.search(heading.replace("_", " ")) is not None
