"""What one heading says: what its column holds, whose time or place that is, and which way its degrees run."""

import re
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from drift_cloud.readers.buoys.zones import without_zone

BRACKETS = re.compile(r" ?(\([^()]*\)|\[[^\[\]]*\])")
SINCE = re.compile(r"(?i)(?<![a-z])([a-z]+)[ _.]since[ _.]+(\d[^()\[\]]*)")
LETTERS = {"lat": ("n", "north", "s", "south"), "lon": ("e", "east", "w", "west")}
PARTS = ("year", "month", "day", "hour", "minute", "second")
TIME_ROLES = ("time", "day_of_year", *PARTS)


class Rank(IntEnum):
    """Whose time or place a column holds. The lowest is read."""

    NAMED = 0
    FIX = 1
    PLAIN = 2
    UNKNOWN = 3
    SECONDARY = 4


class Meaning(NamedTuple):
    """`role` is empty if the column bears on neither time nor place. `source` holds the words that gave the rank."""

    role: str = ""
    rank: Rank = Rank.PLAIN
    source: frozenset[str] = frozenset()


def _set_of(text: str) -> set[str]:
    return set(text.split())


_ROLE_WORDS = {
    "lat": "lat lats latitude latitudes breite breitengrad latitud breddegrad",
    "lon": "lon lons long lng longitude longitudes laenge laengengrad longitud lengdegrad",
    "time": "time times date dates timestamp epoch unix posix datenum matlab excel mjd hhmm hhmmss hrmn hrmin clock "
    "datum zeit uhrzeit heure fecha hora dato tid",
    "day_of_year": "doy yday jday jd julian",
    "year": "year years yr yyyy yy jahr",
    "month": "month mon mo mth mnth monat",
    "day": "day days dy",
    "hour": "hour hours hr hrs hh stunde",
    "minute": "minute minutes min mins",
    "second": "second seconds sec secs ss",
    "zone": "timezone tz",
}
_ROLE_OF = {word: role for role, names in _ROLE_WORDS.items() for word in names.split()}
_GPS = {"gps", "gnss", "gga", "rmc", "gpgga", "gprmc"}
_FIX = {"fix", "pos", "position", "loc", "location"}
_MODEM = {"iridium", "irid", "argos", "modem", "doppler", "sbd", "satellite", "sat", "cep", "gsm", "network"}
# Of another event than the fix, or worked out from it.
_OTHER = _set_of(
    "received receive receipt reception recv rcvd rx arrival arrived sent send transmit transmitted transmission tx "
    "upload uploaded download downloaded server message msg session report reported created inserted ingest ingested "
    "updated modified processed processing delivery delivered email deploy deployed deployment launch recovery start "
    "end first initial previous prev next base ref reference home target model predicted forecast estimated est "
    "approx smoothed smooth filtered interpolated interp raw ship vessel"
)
# These make it another quantity, as in lat_error and time_to_fix.
_QUANTITIES = _set_of(
    "error err accuracy acc uncertainty unc std stdev sd sigma var variance precision resolution qc qf flag quality "
    "status valid source temp temperature length duration elapsed age since to gap lag delay latency step interval "
    "period diff delta change speed velocity vel rate drift count max wave heat flux sunrise sunset up on run"
)
_NEUTRAL = _set_of(
    "deg degs degree degrees decimal dec dd ddd dm ddm dms ddmm dddmm nmea rad radians wgs epsg 84 4326 8601 north "
    "south east west positive negative neg minus plus signed is in of the and or at as iso stamp ts dt utc ms millis "
    "milliseconds us ns serial number num fractional fraction frac string str text format 24 1900 1904 buoy drifter "
    "float platform device station logger data obs observation observed measurement measured sample sampling record "
    "recorded acquisition acquired event nominal coordinate geo geographic value standard"
)
_VOCABULARY = {*_ROLE_OF, *_GPS, *_FIX, *_MODEM, *_OTHER, *_QUANTITIES, *_NEUTRAL}
_PATTERN_WORD = re.compile(r"(?:yy|mm|dd|hh|ss|t(?=hh))+[ymdsfz]?|[ymdhsftz]|fff+")
_COMPASS = r"n|s|e|w|north|south|east|west"
_HEMISPHERE = r"ns|ew|hemisphere|hemi?|ref|indicator|sign|cardinal|letter"
_SIGNS = re.compile(r"\+|\bpos|(?P<minus>\bneg|\bminus|<\s*0|(?<!\w)-[nsew]|\b[nsew]-(?!\w))", re.IGNORECASE)
_LONGEST_HEADING = 200


def words(heading: str) -> list[str]:
    """In lower case, also where only capitals part them."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", heading)]


def plain_name(heading: str) -> str:
    return "".join(words(BRACKETS.sub("", heading)))


@lru_cache(4096)
def _unglued(word: str) -> tuple[str, ...]:
    """gpslat is gps and lat. Empty if it is not made of known words."""
    if word in _VOCABULARY:
        return (word,)
    if word[:-1] in ("lat", "lon", "latitude", "longitude") and word[-1] in "nsew":
        return word[:-1], word[-1]
    cuts = (cut for cut in range(min(len(word) - 1, 12), 1, -1) if word[:cut] in _VOCABULARY)
    return next(((word[:cut], *rest) for cut in cuts if (rest := _unglued(word[cut:]))), ())


def known_words(heading: str) -> list[str]:
    text = re.sub(r"(?i)l(ä|a\u0308)nge", "laenge", heading[:_LONGEST_HEADING]).replace("DoY", "Doy")
    text = re.sub(r"\b([JYjy])[ ._]?(?:Day|DAY|day)", r"\1day", text)
    return [part for word in words(text) for part in _unglued(word) or (word,)]


@lru_cache(4096)
def meaning_of(heading: str) -> Meaning:
    """Each word must be known, or else the rank is UNKNOWN."""
    heading = heading[:_LONGEST_HEADING]
    counted = SINCE.sub(" time ", heading)
    found = known_words(counted)
    if re.fullmatch(r"(utc|gmt|time)(zone|offset)(h|hours|name)?|timezoneoffset|tz(offset|name)?", "".join(found)):
        return Meaning("zone")
    role = _role(found, known_words(BRACKETS.sub("", counted)))
    if role in TIME_ROLES:
        found = known_words(without_zone(counted))
    # A range, as in "(-180 to 180)", is no other quantity.
    found = re.sub(r"\b(0|90|180) (to )?(90|180|360)\b", "", " ".join(found)).split()
    if not role or _QUANTITIES.intersection(found):
        return Meaning(rank=Rank.PLAIN if _QUANTITIES.intersection(found) else Rank.UNKNOWN)
    plain = {*_ROLE_OF, *_NEUTRAL, *"nsew", "ew", "0"}
    source = frozenset(word for word in found if word not in plain and not _PATTERN_WORD.fullmatch(word))
    # As in "(pos. west)".
    source -= {"pos"} if role in LETTERS and _directions(heading, role) else set()
    if source & _OTHER or (source & _MODEM and not source & _GPS):
        return Meaning(role, Rank.SECONDARY, source)
    rank = Rank.UNKNOWN if source - _GPS - _FIX - _MODEM else Rank.FIX if source else Rank.PLAIN
    # As in sunshine_hours.
    is_span = rank == Rank.UNKNOWN and role in PARTS and f"{role}s" in found
    return Meaning() if is_span else Meaning(role, rank, source)


def _role(found: list[str], outside_brackets: list[str]) -> str:
    roles = {_ROLE_OF[word] for word in found if word in _ROLE_OF}
    named = {_ROLE_OF[word] for word in outside_brackets if word in _ROLE_OF}
    if len(axes := named & LETTERS.keys()) == 1:
        is_whole = any(word.startswith("deg") for word in found)
        part = "" if is_whole else "_minutes" if "minute" in roles else "_seconds" if "second" in roles else ""
        return axes.pop() + part
    if axes or "zone" in found or "zone" in roles:
        return ""
    if not named:
        name = "".join(outside_brackets)
        is_pattern = len(name) >= 4 and _PATTERN_WORD.fullmatch(name)
        return "time" if is_pattern or re.fullmatch("(gps)?(utc|gmt)+", name) else ""
    if "day_of_year" in roles or ({"year", "day"} <= roles and "month" not in roles):
        return "day_of_year"
    if {"month", "day"} == named and "of" in found:
        return "day"
    if {"hour", "day"} == named:
        return "hour"
    return named.pop() if len(named) == 1 else "time"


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
