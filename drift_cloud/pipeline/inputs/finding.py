"""From an input's paths to its files, for a range of days."""

from datetime import date

from drift_cloud.files.listing import Lister, expand, has_date_fields
from drift_cloud.files.locations import Location
from drift_cloud.files.opening import InputFile
from drift_cloud.files.web import is_http
from drift_cloud.pipeline.inputs.probes import Probes, Series
from drift_cloud.products.inputs import Input
from drift_cloud.seasons import days_between
from drift_cloud.sensors import SENSORS


def find_files(
    name: str, source: Input, hemisphere: str, window: range, lister: Lister, probes: Probes
) -> tuple[dict[InputFile, int], list[str]]:
    """Each file with the place of its path, in that order; and a sentence for each path that should have matched."""
    sensor_name = name.rpartition(".")[2]
    first, last = (
        date.fromordinal(max(window.start - 1 - source.days_beyond_name, 1)),
        date.fromordinal(max(window.stop, 1)),
    )
    matched: dict[str, list[InputFile]] = {}
    on_the_web: dict[str, Series] = {}
    for path, (path_first, path_last) in source.dated_paths().items():
        path = path.replace("{platform}", sensor_name.rpartition("-")[2].upper())
        days = days_between(max(first, path_first), min(last, path_last))
        patterns = expand(path, hemisphere, days) if days else []
        if is_http(path) and has_date_fields(path) and len(patterns) == len(days):
            urls = map(lister.addresses, patterns)
            matched[path] = []
            on_the_web[path] = {url: day.toordinal() for day, of_day in zip(days, urls, strict=True) for url in of_day}
        else:
            matched[path] = lister.files(patterns)
    first_wins = all(source.holds_whole_day(url) for series in on_the_web.values() for url in series)
    found = probes.files(f"{hemisphere} {name}", list(on_the_web.values()), first_wins, lister)
    matched.update(zip(on_the_web, found, strict=True))
    by_url: dict[str, tuple[InputFile, int]] = {}
    for place, group in enumerate(matched.values()):
        by_url |= {file.url: (file, place) for file in group if file.url not in by_url}
    files = dict(by_url.values())

    was_flying = sensor_name not in SENSORS or SENSORS[sensor_name].flew_between(first, last)
    empty = [path for path in matched if not matched[path] and not _is_excused(path, hemisphere, was_flying, lister)]
    if not source.dates:
        return files, [f"{name}: no file matches {Location(path)}" for path in empty]
    if files or len(empty) < len(matched):
        return files, []
    return files, [f"{name}: no file matches {Location(empty[0])}, for these dates. {_its_dates(source)}"]


def _its_dates(source: Input) -> str:
    firsts, lasts = zip(*source.dated_paths().values(), strict=True)
    ends = [f"begins on {min(firsts)}"] if min(firsts) > date.min else []
    ends += [f"ends on {max(lasts)}"] if max(lasts) < date.max else []
    return f"It {' and '.join(ends)}." if ends else ""


def _is_excused(path: str, hemisphere: str, was_flying: bool, lister: Lister) -> bool:
    """With date fields, an empty range is no mistake if the mission was not flying, or if other dates match."""
    if not has_date_fields(path):
        return False
    if not was_flying:
        return True
    return not is_http(path) and bool(lister.files(expand(path, hemisphere, None)))
