"""The cells of a table, and the account of what each of its columns was taken for."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.account import Account
from drift_cloud.lazy import pd
from drift_cloud.readers.buoys.columns import OPTIONS, Column, named_by
from drift_cloud.readers.buoys.headings import Rank
from drift_cloud.readers.buoys.options import TableOptions
from drift_cloud.readers.buoys.rivals import Rival, reason_to_set_aside
from drift_cloud.readers.buoys.tables import Layout, find_layout, read_columns, refuse_other_headers


def checked_layout(account: Account, text: str, options: TableOptions, end: str = "") -> Layout:
    file = account.file
    if (layout := find_layout(text, options, end)) is None:
        cause = "has no header that names a time, a latitude and a longitude, nor a known layout"
        raise FileError(file, f"{cause}; name its columns with the options time, latitude and longitude")
    if layout.fault:
        raise FileError(file, layout.fault)
    for option in OPTIONS:
        named = named_by(option, [column.name for column in layout.columns], options)
        if odd := [name for name, number in named.items() if number is None]:
            cause = f"the option {option} names '{odd[0]}', which is not the heading or number of one column"
            raise FileError(file, f"{cause}. It has {listed(layout.columns)}")
        if end and len(named) % 2:
            raise FileError(file, f"the option {option} must name the columns of the start, and then those of the end")
    refuse_other_headers(file, text, layout)
    return layout


def listed(columns: Sequence[Column]) -> str:
    return ", ".join(f"'{column.label}'" for column in columns[:30]) + (" and more" if len(columns) > 30 else "")


@dataclass(frozen=True)
class Table:
    """`cells` has the columns that have a role, by number."""

    account: Account
    layout: Layout
    options: TableOptions
    cells: pd.DataFrame

    @classmethod
    def read(cls, account: Account, text: str, layout: Layout, options: TableOptions) -> Table:
        wanted = [column.number for column in layout.columns if column.role] or [0]
        cells = read_columns(account.file, text, layout, wanted, as_text=bool(options.time_format))
        return cls(account, layout, options, cells.dropna(how="all"))

    def __getitem__(self, column: Column) -> pd.Series:
        return self.cells[column.number]

    def having(self, *roles: str) -> list[Column]:
        """The best first."""
        return sorted((each for each in self.layout.columns if each.role in roles), key=lambda each: each.rank)

    def refuse(self, cause: str) -> NoReturn:
        raise FileError(self.account.file, cause)

    def note(self, column: Column, meaning: str) -> None:
        is_clear = [each.name for each in self.layout.columns if each.name].count(column.name) == 1
        self.account.understand(
            column.name if is_clear else f"column {column.number + 1} {column.name}".strip(), meaning
        )

    def set_aside(
        self,
        other: Column,
        used: Sequence[Column],
        option: str,
        agrees: Callable[[], np.ndarray],
        rank: Rank | None = None,
    ) -> None:
        rival, best = Rival(other.label, rank or other.rank, agrees), min(column.rank for column in used)
        self.note(other, reason_to_set_aside(self.account, rival, listed(used), best, option))


def note_the_rest(account: Account, *layouts: Layout) -> None:
    """In one line."""
    columns = zip(*(layout.columns for layout in layouts), strict=False)
    rest = [same[0] for same in columns if all(column.role in ("", "id") for column in same)]
    if rest := [column for column in rest if column.label not in account.meanings]:
        account.understand(listed(rest).replace("'", ""), "not used")
