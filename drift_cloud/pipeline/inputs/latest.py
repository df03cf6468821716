"""How far the inputs go: the day that `end: latest` stands for, and the inputs that have stopped before the others."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from functools import partial

from drift_cloud.errors import FileError, RequestError
from drift_cloud.files.opening import with_file
from drift_cloud.pipeline.inputs.inventory import Inventory
from drift_cloud.products.inputs import HourlyInput, Input
from drift_cloud.products.product import FilesByStep, Product
from drift_cloud.seasons import noon
from drift_cloud.sensors import sensor_named

# An input that is a day behind the others has not stopped.
_USUAL_LAG_DAYS = 1
_LONGEST_PAUSE_DAYS = 7


@dataclass(frozen=True)
class Latest:
    """A run's last day. The inputs in `held_back` have only begun that day, and are left out of it for now."""

    day: date
    held_back: set[str] = field(default_factory=set)
    remarks: list[str] = field(default_factory=list)


def find_latest(
    products: Mapping[str, Product],
    first: date,
    survey: Callable[[str, Input], Inventory],
    last_stored: Callable[[str], int],
) -> Latest:
    """The newest whole day of the imagery or, without any, of all that the stages read. Late inputs are taken up later.

    What has been made of those inputs counts too, since their files may have been pruned.
    """
    needs = [(need, name) for name, product in products.items() for need in product.needs if need.period is None]
    sources = {need.name: need.source for need, _ in needs if need.source}
    imagery = {name for name in sources if name.startswith("imagery.")}
    leading = imagery or set(sources)

    newest: dict[str, int] = {}
    begun: dict[str, int] = {}
    lone: dict[str, int] = {}
    unmatched, today = [], datetime.now(UTC).date().toordinal()
    for name, source in sources.items():
        if name in leading or isinstance(source, HourlyInput):
            inventory = survey(name, source)
            unmatched += inventory.unmatched
            days = list(inventory.files)
            if days and (days[-1] >= today or not _is_whole(name, source, inventory.files)):
                begun[name] = days.pop()
            # One wrong date in a table must not take the record there.
            while len(days) > 1 and days[-1] - days[-2] > _LONGEST_PAUSE_DAYS and inventory.files[days[-1]][0].revision:
                lone[name] = days.pop()
            newest[name] = max(days, default=0)

    made = {name: max(last_stored(store) for need, store in needs if need.name == name) for name in newest}
    read_only = [] if imagery else [need.name for need, _ in needs if not need.source and need.name not in products]
    last = max([*map(last_stored, read_only), *(max(newest[name], made[name]) for name in leading)])
    if last < first.toordinal():
        raise RequestError(
            unmatched[0] if unmatched else f"end is latest, but no input has a whole day from {first} on"
        )
    waiting = {name: day for name, day in begun.items() if day > made[name] and (day == last or name in leading)}
    remarks = [
        f"{name} has only a part of {date.fromordinal(day)}, which is held back."
        for name, day in waiting.items()
        if day >= last
    ]
    remarks += [
        f"{name} has rows for {date.fromordinal(day)}, but none in the week before. That date may be wrong, and waits."
        for name, day in lone.items()
        if day > last
    ]
    return Latest(date.fromordinal(last), {name for name, day in waiting.items() if day == last}, remarks)


def stopped_inputs(products: Iterable[Product], inventories: Mapping[str, Inventory], days: range) -> list[str]:
    """A sentence for each input that ends while others go on, unless its mission is known to have ended."""
    dated = dict.fromkeys(
        need.name for product in products for need in product.needs if need.source and not need.period
    )
    newest = {name: max(inventories[name].files, default=0) for name in dated}
    furthest = min(max(newest.values(), default=0), days[-1])
    remarks = []
    for name, last in newest.items():
        since = date.fromordinal(max(last + 1, days[0]))
        if not sensor_named(name.rpartition(".")[2]).flew_between(since, date.fromordinal(days[-1])):
            continue
        if not last:
            remarks.append(f"{name} has no file for these dates.")
        elif furthest - last > _USUAL_LAG_DAYS:
            remarks.append(
                f"{name} has stopped: it has nothing after {date.fromordinal(last)}, "
                f"while other inputs go on to {date.fromordinal(furthest)}."
            )
    return remarks


def _is_whole(name: str, source: Input, files: FilesByStep) -> bool:
    """Whether an input's newest day is observed to its end. Names sort by time, so the last file usually tells."""
    step = max(files)
    day = date.fromordinal(step)
    mission_end = sensor_named(name.rpartition(".")[2]).last_day
    if not isinstance(source, HourlyInput) or day == mission_end:
        return True
    any_was_read = False
    for file in reversed(files[step]):
        try:
            last_instant = with_file(file, partial(source.last_instant, day=day))
        except FileError:
            continue
        if last_instant >= noon(day) + (source.whole_from_hour - 12) * 3600:
            return True
        any_was_read = True
    # If none can be read the day is run, so that they are named.
    return not any_was_read
