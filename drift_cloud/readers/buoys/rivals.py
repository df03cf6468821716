"""The rule for a time or place beside the one that is read: it is set aside for a reason, or the file is refused."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.account import Account
from drift_cloud.readers.buoys.headings import Rank

# One of two columns may be rounded to the minute, or to a hundredth of a degree.
SAME_SECONDS, SAME_DEGREES = 61, 0.006
_LEAST_AGREEMENT = 0.9


class Rival(NamedTuple):
    """`agrees` tells, for each row that has both, whether it says the same as what is read."""

    name: str
    rank: Rank
    agrees: Callable[[], np.ndarray]


def reason_to_set_aside(account: Account, rival: Rival, used: str, rank: Rank, option: str) -> str:
    """`used` names what is read, which has that `rank`. `option` is the one that would settle the choice."""
    if rank == Rank.NAMED:
        return f"set aside, by the option {option}"
    if rival.rank > rank and Rank.UNKNOWN not in (rival.rank, rank):
        account.assume(f"the {option} of the fix is that in {used}")
        return f"set aside for {used}"
    if not len(agrees := rival.agrees()) or agrees.mean() >= _LEAST_AGREEMENT:
        return f"set aside, since it adds nothing to {used}"
    options = (
        "option time, or say how it reads with time_format" if option == "time" else "options latitude and longitude"
    )
    cause = f"'{rival.name}' may bear on the {option}, but does not agree with {used}"
    raise FileError(account.file, f"{cause}; name what is to be read with the {options}")
