"""From when to when each of a file's drift fields runs."""

import json
import re
from datetime import date

import numpy as np

from drift_cloud.errors import FileError
from drift_cloud.files.container import Container
from drift_cloud.lazy import pd
from drift_cloud.readers.cf.history import is_averaged_by_cdo
from drift_cloud.readers.cf.steps import Steps
from drift_cloud.seasons import DAY_SECONDS, noon, to_seconds

OSI_455_NAME = re.compile(r"ice_drift_([ns]h)_\S+_(\d\d)h-(\d{8})1200\.nc")
OSI_405_NAME = re.compile(r"ice_drift_([ns]h)_\S+_(\d{8})1200-(\d{8})1200\.nc")
_PRODUCT_DAYS = {"OSI-405": 2, "OSI-455": 1}
_LONGEST_DAYS = 16
_LONGEST_OSI_SAF_SECONDS = 2.5 * DAY_SECONDS
# A header that spans more than this describes a series, and not one of its windows.
_LONGEST_BORROWED_DAYS = 3


def find_windows(
    container: Container, steps: Steps, is_velocity: bool, duration_hours: float | None, averaged_seconds: float | None
) -> np.ndarray:
    """(step, 2) in seconds. The gaps between whichever steps a user has picked say nothing of their length."""
    if averaged_seconds and steps.bounds is not None:
        is_widened = np.diff(steps.bounds) >= averaged_seconds
        windows = np.where(is_widened, steps.bounds, _ending_at(steps.seconds, averaged_seconds))
    elif seconds := averaged_seconds or 3600 * (duration_hours or 0):
        windows = _ending_at(steps.seconds, seconds)
    elif steps.bounds is not None:
        windows = steps.bounds
        product = container.attrs.text("product_id")[:7].upper()
        if product in _PRODUCT_DAYS and not is_velocity and (np.diff(windows) > _LONGEST_OSI_SAF_SECONDS).any():
            cause = f"its bounds are longer than any displacement of {product}, so it may hold their mean"
            raise FileError(container.file, f"{cause}; set duration_hours to how long each of them lasted")
    elif (found := _of_velocity(container, steps) if is_velocity else _of_displacement(container, steps)) is not None:
        windows = found
        hours = np.nanmax(np.diff(windows), initial=0) / 3600
        container.account.assume(f"it has no time bounds, so each field counts for {hours:g} h; see duration_hours")
    else:
        raise FileError(container.file, "has no time bounds to say how long the motion lasted; set duration_hours")
    lengths = np.diff(windows) / DAY_SECONDS
    if (lengths > _LONGEST_DAYS).any():
        raise FileError(container.file, f"holds drift over {np.nanmax(lengths):.0f} days; the most is {_LONGEST_DAYS}")
    if (lengths <= 0).any():
        raise FileError(container.file, "its time bounds give the motion no length; set duration_hours")
    return windows


def seconds_of_each_averaged(container: Container, steps: Steps, duration_hours: float | None) -> float:
    """How long the displacements lasted that were averaged. The bounds of their mean span them all."""
    if duration_hours:
        return 3600 * duration_hours
    if steps.bounds is not None and steps.are_bounds_averaged and not is_averaged_by_cdo(container):
        return float(np.nanmedian(np.diff(steps.bounds)))
    if (seconds := _of_known_product(container)) is None:
        cause = "holds the mean of several displacements, and does not say how long each of them lasted"
        raise FileError(container.file, f"{cause}; set duration_hours to that")
    container.account.assume(f"it is the mean of displacements over {seconds / 3600:g} h, as its product has them")
    return seconds


def source_windows(container: Container, steps: Steps) -> np.ndarray:
    """Those of a source's store. They are NaN on a day that has no field, or that repeats an earlier day's."""
    ends = []
    for array in (container["window_start"], container["window_end"]):
        # Each is one value over the whole map, unless `where` has blanked some of it.
        seconds = np.atleast_1d(array.seconds(tuple(slice(None) if dim in steps.dims else 0 for dim in array.dims)))
        for step in np.flatnonzero(np.isnan(seconds)):
            whole = array.seconds(tuple(step if dim in steps.dims else slice(None) for dim in array.dims))
            seconds[step] = np.fmax.reduce(whole, axis=None)
        ends.append(seconds)
    windows = np.column_stack(ends)
    windows[pd.DataFrame(windows).duplicated().to_numpy()] = np.nan
    return windows


def window_in_name(name: str) -> tuple[float, float] | None:
    if match := OSI_455_NAME.match(name):
        end = noon(date.fromisoformat(match[3]))
        return end - 3600 * int(match[2]), end
    if match := OSI_405_NAME.match(name):
        return noon(date.fromisoformat(match[2])), noon(date.fromisoformat(match[3]))
    return None


def _ending_at(seconds: np.ndarray, length: float) -> np.ndarray:
    return np.column_stack([seconds - length, seconds])


def _of_velocity(container: Container, steps: Steps) -> np.ndarray | None:
    """A mean of a day or more runs from the start of the day that it is dated. A shorter one lies round its stamp."""
    stamps, spacing = steps.seconds, steps.least_spacing_seconds
    length = _of_nsidc_0116(container) or steps.stated_seconds
    is_unbroken = spacing < DAY_SECONDS and np.allclose(np.diff(np.unique(stamps)), spacing, rtol=0, atol=1)
    # A velocity is the same over any window, so an unbroken series of a day or less needs no more.
    if length is None and (len(stamps) == 1 or spacing == DAY_SECONDS or is_unbroken):
        length = min(spacing, DAY_SECONDS)
    if length is None:
        return None
    starts = stamps // DAY_SECONDS * DAY_SECONDS if length >= DAY_SECONDS else stamps - length / 2
    return np.column_stack([starts, starts + length])


def _of_nsidc_0116(container: Container) -> float | None:
    if container.name.startswith("icemotion_weekly") or "number_of_observations" in container:
        return 7.0 * DAY_SECONDS
    is_daily = container.name.startswith("icemotion_daily") or "icemotion_error_estimate" in container
    return DAY_SECONDS if is_daily else None


def _of_displacement(container: Container, steps: Steps) -> np.ndarray | None:
    """The header may be that of another file, so it places a window only if the file's own stamp lies in that."""
    stamps, lengths = steps.seconds, [_of_known_product(container)]
    for names in (("start_date", "stop_date"), ("time_coverage_start", "time_coverage_end")):
        start, end = (_instant(container.attrs.text(name)) for name in names)
        if len(stamps) == 1 and start <= stamps[0] <= end and lengths[0] in (None, end - start):
            return np.array([[start, end]])
        is_one_window = names[0] == "start_date" or np.count_nonzero((stamps > start) & (stamps <= end)) <= 1
        if is_one_window and end - start <= _LONGEST_BORROWED_DAYS * DAY_SECONDS:
            lengths.append(end - start)
    length = next(filter(None, lengths), None)
    return None if length is None else _ending_at(stamps, length)


def _of_known_product(container: Container) -> float | None:
    if named := window_in_name(container.name):
        return named[1] - named[0]
    if "format_version" in container.attrs and "layout" in container.attrs:
        days = json.loads(container.attrs.text("layout")).get("span_days")
    else:
        days = _PRODUCT_DAYS.get(container.attrs.text("product_id")[:7].upper())
    return days and float(days * DAY_SECONDS)


def _instant(text: str) -> float:
    """NaN if it is no time."""
    return float(to_seconds(pd.to_datetime([text], errors="coerce", utc=True).tz_localize(None))[0])
