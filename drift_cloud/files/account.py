"""How one file was understood. A reader takes what the file states, refuses what it cannot tell, and owns up here."""

import logging

_log = logging.getLogger(__name__)

# Real buoy files have a bad fix now and then.
_FEW_ROWS, _FEW_SHARE = 3, 0.05


class Account:
    """`inspect` prints all of it. `read` keeps the assumptions as the attribute `assumed`, and a run reports them."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.meanings: dict[str, str] = {}
        self.assumptions: list[str] = []

    def understand(self, subject: str, meaning: str) -> None:
        """Note what a column, variable or attribute was taken for, on the file's own word."""
        self.meanings[subject] = meaning

    def assume(self, sentence: str) -> None:
        """Note what the file does not state, and that was supplied by a convention."""
        if sentence not in self.assumptions:
            self.assumptions.append(sentence)

    def warn(self, sentence: str) -> None:
        """As `assume`, for what a user should hear of without asking."""
        if sentence not in self.assumptions:
            _log.warning("%s: %s", self.file, sentence)
        self.assume(sentence)

    def drop_rows(self, count: int, total: int, cause: str) -> None:
        """`cause` goes on from "they", as in "have no valid time"."""
        if count:
            tell = self.warn if count > max(_FEW_ROWS, _FEW_SHARE * total) or 2 * count > total else self.assume
            tell(f"{count} of {total} rows are dropped, since they {cause}")
