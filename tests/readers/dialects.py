"""One track, written as loggers, spreadsheets, R and pandas might."""

import random
import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd


@dataclass
class Dialect:
    """`options` is None if the table says enough. Else they settle it, and a refusal must hold one of the `causes`."""

    times: pd.DatetimeIndex
    lat: np.ndarray
    lon: np.ndarray
    text: str = ""
    options: dict | None = None
    causes: list[str] = field(default_factory=list)

    def leaves_open(self, *causes, **options):
        self.options, self.causes = (self.options or {}) | options, [*self.causes, *causes]


def written(seed):
    pick = random.Random(seed)
    count = pick.choice([30, 45, 80])
    start = pd.Timestamp("2015-01-01") + pd.Timedelta(days=pick.randrange(3000), hours=pick.choice([0, 0, 9, 22]))
    times = pd.date_range(start, periods=count, freq=pick.choice(["1h", "3h", "12h", "90min", "24h", "3727s"]))
    lat = pick.choice([80.0, 74.93, -68.4, 88.2]) + 0.004 * np.arange(count)
    lon = pick.choice([-150.0, -0.9, -0.2, 12.5, 135.25, -40.1]) + 0.011 * np.arange(count)
    dialect = Dialect(times, lat, lon)
    time, is_decoyed = _time(pick, dialect), pick.random() < 0.25
    places = _places(pick, dialect, pick.choice(["GPS {}", "{} (GPS)", "gps_{}", "{}"]) if is_decoyed else "{}")
    groups = [time, *places, *([column] for column in pick.sample(_extras(dialect), pick.randrange(5)))]
    if is_decoyed:
        groups += _decoy_places(pick, dialect, places)
    if pick.random() < 0.25:
        heading = pick.choice(["Time (received)", "rx_time", "Transmit Time", "UploadDate", "Iridium time"])
        groups.append([(heading, (times + pd.Timedelta("1500min")).strftime("%Y-%m-%dT%H:%M:%S"))])
    elif pick.random() < 0.08:
        groups.append([("time_b", (times + pd.Timedelta("5h")).strftime("%Y-%m-%dT%H:%M:%S"))])
        dialect.leaves_open("time_b", time=[heading for heading, _ in time])
    pick.shuffle(groups)
    _save(pick, dialect, [column for group in groups for column in group])
    return dialect


def _time(pick, dialect):
    hours = pick.choice([0, 0, 0, 0, -8, 2])
    times = dialect.times + pd.Timedelta(hours=hours)
    columns = pick.choice([_one_text, _one_number, _date_and_clock, _date_and_clock, _parts])(pick, dialect, times)
    heading, cells = columns[-1]
    if hours and heading in ("Epoch", "unix_time", "JD", "TimeStamp"):
        return _one_text(pick, dialect, dialect.times)
    zone = pick.choice([" (UTC{:+})", " [GMT{:+03}:00]", " (local)"]).format(hours) if hours else ""
    if "local" in zone:
        dialect.leaves_open("local", time_zone=f"UTC{hours:+}")
    columns[-1] = heading + (zone or pick.choice(["", "", " (UTC)", "_utc"])), cells
    if dialect.options and "time" in dialect.options:
        dialect.options["time"] = [heading for heading, _ in columns]
    return columns


def _date(pick, dialect, times):
    form = pick.choice(["%Y-%m-%d", "%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d-%b-%Y", "%m/%d/%Y", "%d/%m/%Y", "%d/%m/%y"])
    if form[:3] in ("%m/", "%d/") and times.day.max() <= 12:
        dialect.leaves_open("day_first", day_first=form[1] == "d")
    return form


def _one_text(pick, dialect, times):
    clock = pick.choice([" %H:%M:%S", "T%H:%M:%S", " %I:%M:%S %p"])
    form = "%Y%m%d%H%M%S" if pick.random() < 0.1 else _date(pick, dialect, times) + clock
    form = form if form.startswith("%Y-") else form.replace("T", " ")
    heading = pick.choice(["time", "Date/Time", "TIMESTAMP", "datetime", "GPS Time", "fix_time", "date", "ObsDateTime"])
    return [(heading, times.strftime(form))]


def _one_number(pick, dialect, times):
    days = ((times - pd.Timestamp("1970-01-01")) / pd.Timedelta("1D")).to_numpy()
    heading, values, units = pick.choice(
        [
            (pick.choice(["Epoch", "unix_time", "TimeStamp"]), np.round(days * 86400) * pick.choice([1, 1000]), None),
            ("time (days since 1899-12-30)", days + 25569, None),
            ("hours since 2000-01-01 00:00", (days - 10957) * 24, None),
            ("datenum", days + 719529, None),
            ("MJD", days + 40587, None),
            ("JD", days + 2440587.5, None),
            ("decimal_year", times.year + (days % 1 + times.day_of_year - 1) / (365 + times.is_leap_year), None),
            ("time_stamp", days + 25569, "days since 1899-12-30"),
            ("Date", days + 25569 - 1462, "excel 1904"),
            ("time", days + 719529, "matlab"),
            ("gps_time", np.round((days - 3657) * 86400), "seconds since 1980-01-06"),
        ]
    )
    if units:
        dialect.leaves_open("time_units", time_units=units)
    return [(heading, [f"{value:.9f}".removesuffix(".000000000") for value in values])]


def _clock(pick, dialect, times):
    digits = "%H%M%S" if times.second.any() or pick.random() < 0.3 else "%H%M"
    heading, kind = pick.choice(["Time", "time", "GPS Time", "UTC"]), pick.randrange(7)
    heading = "Time" if heading == "UTC" and times[0] != dialect.times[0] else heading
    if kind < 2:
        return heading, times.strftime(pick.choice(["%H:%M:%S", "%I:%M:%S %p"]))
    if kind == 2:
        units, size = pick.choice([("hours", 3600), ("minutes", 60), ("seconds", 1), ("days", 86400)])
        dialect.leaves_open("time_units", time_units=units)
        return "Time", [f"{value:.10g}" for value in (times - times.normalize()).total_seconds() / size]
    name = "hhmmss" if "S" in digits else "hhmm"
    cells = times.strftime(digits)
    if kind > 4:
        cells = [str(pick_type(cell)) for pick_type in [pick.choice([int, float])] for cell in cells]
    elif cells.min() >= "1":
        kind = 5
    if pick.random() < 0.4:
        return pick.choice([name, f"Time ({name})"]), cells
    if kind > 4 and len(set(cells)) < 3:
        dialect.leaves_open("time_units", time_units=name)
    return heading, cells


def _date_and_clock(pick, dialect, times):
    if pick.random() < 0.3:
        date = [
            (pick.choice(["Year", "yr"]), times.year),
            (pick.choice(["DOY", "Julian Day", "yday"]), times.day_of_year),
        ]
    else:
        form = "%Y%m%d" if pick.random() < 0.2 else _date(pick, dialect, times)
        date = [(pick.choice(["Date", "date", "GPS Date"]), times.strftime(form))]
    if pick.random() < 0.1:
        # Beside a bare date, the column uptime may as well be the clock.
        dialect.leaves_open("Klokke", "uptime", time=[])
        return [*date, ("Klokke", times.strftime("%H:%M:%S"))]
    return [*date, _clock(pick, dialect, times)]


def _parts(pick, dialect, times):
    headers = ["Year Month Day Hour Minute Second", "YYYY MM DD hh mm ss", "yr mo dy hr mn sec", "YY Mth DD HH Min Sec"]
    headers += ["Y M D H M S", "yyyy mm dd HH MM SS", "year mon day hour min sec", "Year Kk Day Hour Min Sec"]
    names = pick.choice(headers).split()
    forms = ["%y" if names[0] == "YY" else "%Y", pick.choice(["%m", "%m", "%b"]) if len(names[1]) > 2 else "%m"]
    columns = [(name, times.strftime(form)) for name, form in zip(names, [*forms, "%d", "%H", "%M", "%S"], strict=True)]
    if "Kk" in names:
        dialect.leaves_open("Kk", time=[])
    return columns if times.second.any() or pick.random() < 0.5 else columns[:5]


def _places(pick, dialect, mark):
    names = pick.choice([("lat", "lon"), ("Latitude", "Longitude"), ("LAT", "LONG"), ("lat_dd", "lon_dd")])
    kind, groups = pick.randrange(11), []
    for name, values, letters in zip(map(mark.format, names), (dialect.lat, dialect.lon), ("NS", "EW"), strict=True):
        sides, signs = [letters[int(value < 0)] for value in values], ["-" * int(value < 0) for value in values]
        whole, minutes = np.divmod(np.round(np.abs(values) * 60, 4), 60)
        each = list(zip(signs, whole.astype(int), minutes, sides, strict=True))
        if kind == 0:
            group = [(name, [f"{abs(value):.5f}{side}" for value, side in zip(values, sides, strict=True)])]
        elif kind == 1:
            group = [(name, [f"{d}°{m:.4f}'{side}" for _, d, m, side in each])]
        elif kind == 2:
            group = [(name, [f"{sign}{d} {int(m)} {m % 1 * 60:.2f}" for sign, d, m, _ in each])]
        elif kind == 3:
            group = [(name, [f"{d:02}{m:07.4f}" for _, d, m, _ in each]), ("/".join(letters), sides)]
        elif kind == 4:
            group = [(f"{name} deg", [f"{sign}{d}" for sign, d, _, _ in each]), (f"{name} min", minutes.round(4))]
        elif kind == 5 and letters == "EW":
            group = [(name, (values % 360).round(5))]
        elif kind == 6 and (values < 0).all():
            group = [(f"{name} ({letters[1]})", -values.round(5))]
        else:
            group = [(name, values.round(5))]
        groups.append(group)
    return groups


def _decoy_places(pick, dialect, places):
    mark = pick.choice(["Iridium {}", "{} (Argos)", "{}_modem", "deployment_{}", "{}_xk"])
    if mark == "{}_xk":
        named = ([heading for heading, _ in group if heading not in ("N/S", "E/W")] for group in places)
        dialect.leaves_open("_xk", **dict(zip(("latitude", "longitude"), named, strict=True)))
    decoys = {"Latitude": dialect.lat + 0.07, "Longitude": dialect.lon - 0.3}
    return [[(mark.format(name), values.round(4))] for name, values in decoys.items()]


def _extras(dialect):
    rows = np.arange(len(dialect.times))
    numbers = ["air_temp", "time_to_fix", "lat_error", "min_temp", "day_length", "long_wave", "Snow (mm)", "x"]
    numbers += ["GPS_time_since_last_fix (min)", "sampling_ratio (s)", "Unnamed: 0", "RECORD", "sunshine_hours"]
    return [
        *((name, (rows * 7 + place) % 23 + 0.5 * (place % 2)) for place, name in enumerate(numbers)),
        ("BuoyID", ["300234060729780"] * len(rows)),
        ("Wind direction", np.resize(["N", "E", "SW"], len(rows))),
        ("calibrated", ["2014-05-01"] * len(rows)),
        ("uptime", [f"{row % 24}:17:00" for row in rows]),
        ("comment", np.resize(["ok", "all fine"], len(rows))),
    ]


def _as_r_names(headings):
    names = [re.sub(r"[^\w.]", ".", heading) for heading in headings]
    return [f"{name}.1" if name in names[:place] else name for place, name in enumerate(names)]


def _save(pick, dialect, columns):
    headings, rows = [heading for heading, _ in columns], [[str(cell) for cell in cells] for _, cells in columns]
    rows = [list(row) for row in zip(*rows, strict=True)]
    separator, program = pick.choice([",", ",", ";", "\t", " ", "|"]), pick.choice(["", "", "R", "pandas"])
    if program == "R" and len(set(headings)) == len(headings):
        if offset := re.search(r"(UTC|GMT)[-+]\d+", " ".join(headings)):
            dialect.leaves_open("zone", time_zone=offset[0])
        names = dict(zip(headings, _as_r_names(headings), strict=True))
        headings = list(names.values())
        for option in {"time", "latitude", "longitude"} & set(dialect.options or ()):
            dialect.options[option] = [names[heading] for heading in dialect.options[option]]
    if program:
        rows = [[str(number), *row] for number, row in enumerate(rows, program == "R")]
        headings = ["", *headings] if program == "pandas" else headings
    if (named := (dialect.options or {}).get("time")) and len(set(named)) < len(named):
        first = headings.index(named[0]) + 1 + (program == "R")
        dialect.options["time"] = list(range(first, first + len(named)))
    if separator == ";":
        rows = [[cell.replace(".", ",") if re.fullmatch(r"-?\d+\.\d+", cell) else cell for cell in row] for row in rows]
    lines = [separator.join(f'"{cell}"' if separator in cell else cell for cell in row) for row in (headings, *rows)]
    title = pick.choice([[], [], ["Time series of latitude and longitude", ""], ["# Buoy 7"]])
    dialect.text = "\n".join([*title, *lines, ""])
