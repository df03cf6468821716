"""Monthly means whose files give only a stamp, and no bounds."""

import re
from datetime import timedelta

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.array import Array
from drift_cloud.files.clock import date_in_name
from drift_cloud.files.container import Container
from drift_cloud.readers.cf.steps import MONTH_SECONDS, Steps
from drift_cloud.seasons import DAY_SECONDS, to_datetime, to_seconds

_LONGEST_MEAN_DAYS = 366
# With ICESat-2's product.
_MONTHLY_WORDS = re.compile(r"(?i)monthly|IS2SITMOGR4")


def settle_months(container: Container, array: Array, steps: Steps, monthly: bool | None) -> None:
    """Give monthly means the bounds of their months, where the file has none. `monthly` is the user's word."""
    account = container.account
    is_bounded = steps.bounds is not None and not steps.are_bounds_averaged
    if is_bounded and steps.span_days > _LONGEST_MEAN_DAYS:
        raise FileError(array.file, "holds means over more than a year, which stand for no particular day")
    if is_bounded or monthly is False:
        return
    months = to_datetime(steps.seconds).astype("datetime64[M]")
    if sign := "the option monthly" if monthly else _sign_of_months(container, array, steps, months):
        account.assume(f"by {sign}, each map is taken for the mean of its calendar month; see monthly")
        steps.assume_bounds(to_seconds(months[:, None] + np.arange(2)))
    elif steps.span_days > 1 or "time: mean" in array.attrs.text("cell_methods"):
        account.assume("it holds means without time bounds, so each serves only its own day; see monthly")


def _sign_of_months(container: Container, array: Array, steps: Steps, months: np.ndarray) -> str:
    if not steps.has_time_variable or len(np.unique(months)) < len(months):
        return ""
    if steps.stated_seconds:
        return "its stated resolution" if steps.stated_seconds == MONTH_SECONDS else ""
    words = " ".join([container.name, container.attrs.text("title"), array.name, array.attrs.text("long_name")])
    if "daily" in words.lower():
        return ""
    if _MONTHLY_WORDS.search(words) or container.attrs.text("time_coverage_duration") == "P1M":
        return "what it is called"
    if re.search(r"\s-?mon(mean|avg)\s", container.attrs.text("history")):
        return "its history"
    start, end = (date_in_name(container.attrs.text(f"time_coverage_{end}")) for end in ("start", "end"))
    if start and end and start == months[0] and months[0] + 1 in (end, end + timedelta(days=1)):
        return "its time coverage"
    is_monthly = len(months) > 2 and (np.diff(months).astype(int) == 1).mean() > 0.5
    return "the spacing of its times" if is_monthly and steps.least_spacing_seconds >= 28 * DAY_SECONDS else ""
