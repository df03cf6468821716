"""Finding the table in a text file: its header or a known layout, its separator, and the cells under each heading."""

from __future__ import annotations

import csv
import io
import re
import warnings
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import median_low

from drift_cloud.errors import FileError
from drift_cloud.files.text import as_it_looks, decode
from drift_cloud.lazy import pd
from drift_cloud.readers.buoys.cells import DATE, NUMBER, filled
from drift_cloud.readers.buoys.columns import ENDS, Column, classify, fit, is_complete, named_in
from drift_cloud.readers.buoys.headings import BRACKETS, LETTERS, Rank, meaning_of, runs_backwards
from drift_cloud.readers.buoys.headless import known_layout
from drift_cloud.readers.buoys.options import NO_OPTIONS, TableOptions
from drift_cloud.readers.buoys.zones import zone_in

_SEPARATORS = ("\t", ";", ",", "|", " ")
_COMMENT_MARKS = "#%!"
_TEXT_ROLES = ("", "time", "zone", "half_of_day", "id", "lat_letter", "lon_letter")
_INNER_SPACES = ((r"(?<=\d) (?=\d\d?:\d\d)", "T"), (r"(?<=:\d\d) (?=(UTC|GMT|[AP]M)\b)", ""))
_STATED_ZONE = re.compile(r"(?i:time[ _]?zone|\btimes? (?:are |is )?in |\btimes?:? (?:are |is )?(?=local|UTC|GMT))(.*)")
_SAMPLE_LINES = 50
_HEADER_LIKE = re.compile(r"\n(?![^\n]*\d[.,]\d)([^\n]*(?:lat|Lat|LAT)[^\n]*)")
_HEAD_CHARACTERS, _HEAD_LINES = 2**20, 400
_SNIFFED_BYTES = 2**21
_MOST_ROWS = 30_000_000


@dataclass(frozen=True)
class Layout:
    """`start` is where in the text the rows begin, and `header` is empty if a known layout stands in for one.

    `zone` is the time zone that the lines above name. `fault` says why the cells cannot be matched to the headings.
    """

    separator: str
    columns: Sequence[Column]
    start: int
    header: str = ""
    zone: str | None = None
    # Spaces that lie within a cell.
    inner_spaces: tuple[tuple[str, str], ...] = ()
    fault: str = ""


def head_of(content: bytes) -> str:
    """Enough of a file's text to find its layout."""
    return as_it_looks(decode(content[:_SNIFFED_BYTES]))


def _first_lines(text: str) -> tuple[int, list[str]]:
    """With where they start. PANGAEA puts a long description first."""
    start = text.find("*/") + 2 if text.lstrip().startswith("/*") else 0
    count = _HEAD_LINES + _SAMPLE_LINES
    return start, text[start : start + _HEAD_CHARACTERS].split("\n", count)[:count]


def names_both_ends(text: str) -> bool:
    """Whether a header names a place for a start and for an end, so that the rows are displacements."""
    lines = (line for line in _first_lines(text)[1][:_HEAD_LINES] if all(end in line.lower() for end in ENDS))
    headers = (_headings(line, separator) for line in lines for separator in _SEPARATORS)
    return any(
        all(any(column.role in LETTERS for column in classify(header, [], [], NO_OPTIONS, end)) for end in ENDS)
        for header in headers
    )


def find_layout(text: str, options: TableOptions = NO_OPTIONS, end: str = "") -> Layout | None:
    """That of a table of positions, or of one of the `ENDS` in a table of displacements.

    A header whose columns fall short is returned too, so that the refusal can name them.
    """
    start, lines = _first_lines(text)
    found: list[tuple[int, Layout]] = []
    zone, has_rows = None, False
    for number, line in enumerate(lines[:_HEAD_LINES]):
        headers = list(_with_header(lines, number, options, end))
        # Of two lines that the rows bear out, the first is a title.
        found = [each for each in found if each[0] or all(merit for merit, _ in headers)]
        found += [(merit, replace(layout, start=start + len(line) + 1, zone=zone)) for merit, layout in headers]
        if not headers and re.search(r"\d\D+\d", line) and any(merit == 0 for merit, _ in found):
            break
        if stated := _STATED_ZONE.search(line):
            zone = zone_in(stated[1].strip(' ,;\t"')) or zone
        if not has_rows and not end and (bare := _by_first_row(lines, number, options)):
            has_rows = True
            found.append((2, replace(bare, start=start, zone=zone)))
        start += len(line) + 1
    return min(found, key=lambda each: each[0])[1] if found else None


def _with_header(lines: list[str], number: int, options: TableOptions, end: str) -> Iterator[tuple[int, Layout]]:
    """Each way to take a line for the header, with its merit, of which 0 is the best. A title may look like one."""
    line = lines[number]
    if not options.names_columns and not re.search("(?i)lat|breite|bredde", line):
        return
    for separator in _SEPARATORS:
        headings = _headings(line, separator)
        roles = {meaning_of(heading).role for heading in headings}
        if len(headings) < 3 or not (roles & LETTERS.keys() or named_in(headings, options)):
            continue
        layout, fits = _aligned(lines, number, separator, options, end)
        if not is_complete(layout.columns):
            if fits:
                yield 3, layout
        elif fits:
            yield 0, layout
        elif is_complete([column for column in layout.columns if column.rank != Rank.UNKNOWN]):
            yield 1, layout


def _aligned(lines: list[str], number: int, separator: str, options: TableOptions, end: str) -> tuple[Layout, bool]:
    """The layout under a header, and whether the first rows bear it out."""
    headings = _headings(lines[number], separator)
    below = [line for line in lines[number + 1 :][:_SAMPLE_LINES] if line.strip()]
    units = _units(below[0], separator, len(headings)) if below else []
    below = [line for line in below if line[0] not in _COMMENT_MARKS and re.search(r"\d", line)]
    tried = []
    for joins in ((), _INNER_SPACES[:1], _INNER_SPACES) if separator == " " else ((),):
        rows = [_fields(_joined(line, joins), separator) for line in below]
        spare = median_low([len(row) for row in rows] or [len(headings)]) - len(headings)
        # R and pandas write a name before each row, and no heading over it.
        is_named = spare == 1 and len({row[0] for row in rows if row}) == len(rows)
        for shift in (1, 0) if is_named and any(filled(row[len(headings) :]) for row in rows) else (0,):
            columns = classify([""] * shift + headings, [""] * shift + units, rows, options, end)
            layout = Layout(separator, columns, 0, lines[number], inner_spaces=joins)
            tried.append((not fit(columns, rows), abs(spare - shift), spare - shift, layout, rows))
    misfits, _, spare, layout, rows = min(tried, key=lambda each: each[:2])
    if spare and _may_be_shifted(layout, rows, spare):
        width = len(layout.columns) + spare
        if options.numbers_columns:
            return replace(layout, columns=classify([""] * width, [], rows, options, end)), True
        fault = f"its header has {len(headings)} headings, but its rows have {width} cells; save it with a separator "
        fault += (
            "that no heading or cell holds, or give the columns' numbers in the options time, latitude and longitude"
        )
        return replace(layout, fault=fault), False
    return layout, not misfits


def _may_be_shifted(layout: Layout, rows: list[list[str]], spare: int) -> bool:
    """Cells that are missing or left over do no harm after the columns that matter, but may lie before them."""
    last = max((column.number for column in layout.columns if column.role), default=0)
    if layout.separator == " " and not all(column.role for column in layout.columns[:last]):
        return True
    # Degrees that were cut at a decimal comma, or before their minutes, are whole.
    places = [column.number for column in layout.columns if column.role in LETTERS]
    is_cut = any(all("".join(row[number : number + 1]).lstrip("-").isdigit() for row in rows) for number in places)
    return spare > 0 and is_cut and any(filled(row[len(layout.columns) :]) for row in rows)


def _units(line: str, separator: str, count: int) -> list[str]:
    """The row of units, if this is one. A row that has lost its position has numbers or blanks in it."""
    cells = _headings(line, separator)
    is_units = len(cells) == count and not any(NUMBER.fullmatch(cell) or DATE.fullmatch(cell) for cell in cells)
    return [cell.strip(" ()[]") for cell in cells] if is_units and not re.search(r"\d\.\d", line) else []


def _by_first_row(lines: list[str], number: int, options: TableOptions) -> Layout | None:
    """If this line looks like data: under the header above it, however strange, or else in a known layout."""
    for separator in _SEPARATORS if lines[number][:1] not in _COMMENT_MARKS else ():
        fields = [field.strip() for field in _fields(lines[number], separator)]
        known = known_layout(fields)
        count = sum(bool(NUMBER.fullmatch(field)) for field in fields)
        is_dated = count >= len(fields) / 2 - 1 and any(map(DATE.fullmatch, fields))
        if not known and not (count >= 2 and (options.names_columns or is_dated)):
            continue
        for above in range(number):
            headings = _headings(lines[above], separator)
            is_last, is_remark = not any(lines[above + 1 : number]), lines[above][:1] in _COMMENT_MARKS
            texts = [heading for heading in headings if heading and not NUMBER.fullmatch(heading)]
            is_as_wide = max(len(fields) - 2, 3) <= len(texts) and len(headings) <= len(fields) + 1
            if (is_as_wide and (is_last or not is_remark)) or (is_last and not is_remark and len(texts) >= 3):
                return _aligned(lines, above, separator, options, "")[0]
        if known or options.names_columns:
            rows = [_fields(line, separator) for line in lines[number:][:_SAMPLE_LINES]]
            is_told = options.time and options.latitude and options.longitude
            headings = known if known and not is_told else [""] * len(fields)
            return Layout(separator, classify(headings, [], rows, options), 0)
    return None


def _headings(line: str, separator: str) -> list[str]:
    # A separator within brackets parts no columns, so the brackets are set aside meanwhile.
    brackets = iter(BRACKETS.findall(line))
    fields = _fields(BRACKETS.sub("\ue000", line.lstrip(_COMMENT_MARKS)), separator)
    return [re.sub("\ue000", lambda _: f" {next(brackets, '')}", field).strip() for field in fields]


def _joined(rows: str, inner_spaces: Sequence[tuple[str, str]]) -> str:
    for space, replacement in inner_spaces:
        rows = re.sub(space, replacement, rows)
    return rows


def refuse_other_headers(file: str, text: str, layout: Layout) -> None:
    """Files that were joined bring their headers along, and the rows under a different one would be misread."""
    # A search for one letter is far quicker than for a word, and most rows have none.
    if not layout.header or not any(text.find(letter, layout.start) >= 0 for letter in "lL"):
        return
    first = _reading(layout.header, layout.separator)
    for line in _HEADER_LIKE.finditer(text, max(layout.start - 1, 0)):
        readings = (_reading(line[1], separator) for separator in _SEPARATORS)
        if line[1] != layout.header and next(filter(None, readings), first) != first:
            number = text.count("\n", 0, line.end()) + 1
            raise FileError(file, f"line {number} begins a table with other columns; keep each in a file of its own")


def _reading(line: str, separator: str) -> list[tuple[object, ...]]:
    """All that a header says of time, place and buoy. Empty if the line is no header."""
    columns = [column for column in classify(_headings(line, separator), [], [], NO_OPTIONS) if column.role]
    return [
        (
            each.number,
            each.role,
            each.source,
            each.zone or "UTC",
            each.role in LETTERS and runs_backwards(each.name, each.role),
        )
        for each in (columns if is_complete(columns) else ())
    ]


def read_columns(file: str, text: str, layout: Layout, columns: Collection[int], as_text: bool = False) -> pd.DataFrame:
    """Those columns by number, with a row for each line that is not blank or a comment."""
    body = text[layout.start :]
    if body.count("\n") > _MOST_ROWS:
        raise FileError(file, f"has over {_MOST_ROWS:,} rows; split it")
    if any(mark in body for mark in _COMMENT_MARKS):
        body = re.sub(f"(?m)^[{_COMMENT_MARKS}].*$", "", body)
    body = _joined(body, layout.inner_spaces)
    width = max(columns) + 1
    # Degrees beside minutes stay text, since -0 would lose its sign.
    has_minutes = any(column.role.endswith("_minutes") for column in layout.columns)
    numeric = {column.number for column in layout.columns if column.role not in _TEXT_ROLES and not has_minutes}
    # A full first row fixes the number of columns, whatever junk follows it.
    lead = ("x" + layout.separator) * (width - 1) + "x\n"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", (pd.errors.DtypeWarning, pd.errors.ParserWarning))
        try:
            cells = pd.read_csv(
                io.BytesIO((lead + body).encode(errors="replace")),
                sep=r"\s+" if layout.separator == " " else layout.separator,
                header=0,
                # With no rows, pandas would take a number for a place among the columns that are used.
                names=list(map(str, range(width))),
                usecols=list(map(str, columns)),
                index_col=False,
                skipinitialspace=True,
                dtype={str(column): str for column in columns if as_text or column not in numeric},
                keep_default_na=False,
                na_values=[""],
            )
        except (pd.errors.ParserError, OverflowError) as error:
            raise FileError(file, f"is not a regular table ({error})") from None
    return cells.rename(columns=int)


def named_columns(text: str, needed: Sequence[str]) -> pd.DataFrame | None:
    """The table, as text, under the first line with all these names. They are matched in any case."""
    start, spellings = 0, {name.lower(): name for name in needed}
    for line in text[:_HEAD_CHARACTERS].split("\n")[:_HEAD_LINES]:
        for separator in _SEPARATORS[:-1]:
            names = [name.strip().lower() for name in _fields(line.lstrip(_COMMENT_MARKS), separator)]
            if spellings.keys() <= set(names):
                rows = [_fields(row, separator) for row in text[start + len(line) :].split("\n")]
                table = pd.DataFrame([row[: len(names)] for row in rows if any(map(str.strip, row))], dtype=str)
                return table.reindex(columns=range(len(names))).set_axis(
                    [spellings.get(name, name) for name in names], axis=1
                )
        start += len(line) + 1
    return None


def _fields(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join(line.split())
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []
