"""Which buoy each row belongs to. Several are never taken for one."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.account import Account
from drift_cloud.lazy import pd
from drift_cloud.readers.buoys import geometry
from drift_cloud.readers.buoys.geometry import Path
from drift_cloud.readers.buoys.headings import plain_name

Labels = tuple[str, "pd.Series"]
"""A heading, and the cells of the rows in hand."""

# The likeliest first. Any but a certain one may also name a kind of buoy, a project or a row.
_CERTAIN_NAMES = ("buoyid", "imei")
_USUAL_NAMES = ("buoyid", "id", "buoy", "imei", "platformid", "platform", "buoyname", "name", "station", "trajectory")
_OTHER_NAMES = re.compile(
    r"ids|(buoy|platform|station|trajectory|traj|track|device|drifter|float|spotter|beacon|tracker|tag|asset|imei|wmo"
    r"|ptt|esn|serial|callsign|floe)(id|name|number|num|no|nr|code|serial|identifier)?"
    r"|(argos|iridium|unit|instrument|sensor|spot|modem)(id|name|number|serial|imei)"
)
_MOST_WILD_SHARE = 0.125
_ROUNDED = r"\d([.,]\d{1,9})?[eE]\+\d+"


def file_stem(file: str) -> str:
    """The name of a buoy whose file gives it none."""
    return file.rsplit("/", 1)[-1].removesuffix(".gz").rsplit(".", 1)[0]


def id_columns(headings: Sequence[str]) -> list[int]:
    """The columns whose headings may stand over the names of buoys, the likeliest first."""
    names = [plain_name(heading) for heading in headings]
    usual = [column for usual in _USUAL_NAMES for column, name in enumerate(names) if name == usual]
    return usual + [column for column, name in enumerate(names) if column not in usual and _OTHER_NAMES.fullmatch(name)]


def buoy_names(
    account: Account, rows: pd.DataFrame, named: Sequence[Labels], others: Callable[[], Iterable[Labels]]
) -> pd.Categorical:
    """From the first of the `named` columns that will do, or else from any of the `others` that parts the tracks."""
    heading, names = _choose(account, rows, named, others)
    for other, _ in named:
        account.understand(other, "not used, since it does not name the buoys")
    if heading:
        account.understand(heading, "buoy")
    else:
        account.assume("it holds one buoy, which is named for the file")
    return names


def _choose(
    account: Account, rows: pd.DataFrame, named: Sequence[Labels], others: Callable[[], Iterable[Labels]]
) -> tuple[str, pd.Categorical]:
    file = account.file
    columns = [(heading, tidy(cells)) for heading, cells in named]
    columns = [(heading, names) for heading, names in columns if names.notna().mean() >= 0.5]
    rounded = [names for _, names in columns if names.categories.str.fullmatch(_ROUNDED).any()]
    if columns and not rounded and plain_name(columns[0][0]) in _CERTAIN_NAMES:
        return columns[0]
    path = Path.of(rows)
    columns = [(heading, names) for heading, names in columns if not _numbers_rows(path, heading, names)]
    # A name for every row suits a list of last positions, but only if nothing else names tracks.
    columns.sort(key=lambda column: _is_unique(column[1]))
    whole = pd.Categorical.from_codes(np.zeros(len(rows), "i1"), [file_stem(file)])
    usable = [(heading, _unrounded(file, names)) for heading, names in columns]
    for heading, names in usable:
        if 1 < len(names.categories) < len(names) and not _merges_tracks(path, names):
            return heading, names
    if geometry.could_be_several(path):
        # The fewest names first, since a reading may part the buoys too, but also cuts each into pieces.
        rest = [(heading, tidy(cells)) for heading, cells in others()]
        for heading, names in sorted(rest, key=lambda column: len(column[1].categories)):
            if _parts_tracks(path, names):
                account.warn(f"holds several tracks, which the column '{heading}' was taken to name")
                return heading, _unrounded(file, names)
    for heading, names in sorted(usable, key=lambda column: len(column[1].categories) == 1) or [("", whole)]:
        if not _merges_tracks(path, names):
            return heading, names
    for heading, names in usable if not rounded else ():
        # A column that parts nearly all tracks names them. The rest are buoys whose fixes have gone wild.
        if 0 < (wild := sum(_are_several(path, names))) <= _MOST_WILD_SHARE * len(names.categories):
            account.warn(f"the positions of {wild} of its buoys leap about, as if several shared a name")
            return heading, names
    if rounded:
        raise FileError(file, f"its buoy numbers were rounded to {rounded[0].categories[0]}; save that column as text")
    raise FileError(
        file,
        "holds several buoys, as its positions lie far apart at the same times, but no id tells them apart; "
        "name their column with the option buoy_id, or keep each buoy in a file of its own",
    )


def tidy(cells: pd.Series) -> pd.Categorical:
    """Names as text, without spaces round them or the .0 that a number gains. An empty one is missing."""
    codes, found = pd.factorize(cells)
    names = pd.Series([str(name) for name in found], dtype=str).str.strip().str.replace(r"[.,]0+$", "", regex=True)
    tidy_codes, categories = pd.factorize(names.where(names != ""))
    return pd.Categorical.from_codes(np.append(tidy_codes, -1)[codes], categories)


def _unrounded(file: str, names: pd.Categorical) -> pd.Categorical:
    """A spreadsheet rounds 15-digit numbers, and what is left of them is no name outside their file."""
    if not names.categories.str.fullmatch(_ROUNDED).any():
        return names
    if len(names.categories) == 1:
        return names.rename_categories([file_stem(file)])
    return names.rename_categories(lambda name: f"{file_stem(file)} {name}" if re.fullmatch(_ROUNDED, name) else name)


def _is_unique(names: pd.Categorical) -> bool:
    return len(names) > 1 and len(names.categories) > 0.9 * len(names)


def _numbers_rows(path: Path, heading: str, names: pd.Categorical) -> bool:
    """Whether a column called id counts rows or messages, as a database's does."""
    if plain_name(heading) != "id" or len(names.categories) < 2 or not path.durations.any():
        return False
    numbers = pd.to_numeric(names.categories, errors="coerce").to_numpy(float)[names.codes]
    counts_on = np.mean(np.abs(np.diff(numbers)) == 1) > 0.5
    if _is_unique(names):
        is_one_path = path.jumps().mean() < 0.5 and np.median(path.durations) > 0
        return bool(counts_on or (is_one_path and (len(names) >= 10 or np.isfinite(numbers).all())))
    # Buoys 1, 2, 3 in turn count on too, but each stays nearer to itself than to the row before.
    if not counts_on or np.median(path.durations) == 0:
        return False
    return bool(geometry.own_step_km(path, names.codes.astype(int)) > 2 * np.median(path.lengths))


def _parts_tracks(path: Path, names: pd.Categorical) -> bool:
    if names.isna().any() or not geometry.tells_apart(path, names.codes.astype(int)):
        return False
    return not _merges_tracks(path, names)


def _merges_tracks(path: Path, names: pd.Categorical) -> bool:
    if len(names.categories) == 1:
        return geometry.is_several(path)
    return any(_are_several(path, names))


def _are_several(path: Path, names: pd.Categorical) -> Iterator[bool]:
    groups = pd.Series(names.codes).groupby(names.codes).indices
    return (geometry.is_several(path.take(rows)) for code, rows in groups.items() if code >= 0 and len(rows) > 1)
