"""What a finished step's new result must show before it may take the place of the old."""

from collections.abc import Callable
from dataclasses import dataclass

from drift_cloud.pipeline.planning.decide import LossPolicy
from drift_cloud.products.product import Result
from drift_cloud.states import State
from drift_cloud.stores.store import Maps, Store


@dataclass(frozen=True, slots=True)
class Guard:
    """`added` names the files that the step has never read. Only those may be skipped."""

    had_data: bool
    was_complete: bool
    added: frozenset[str]
    policy: LossPolicy
    # The old result is in the store that this step's is to replace.
    is_for_successor: bool = False

    def objection(self, result: Result) -> str:
        """Why a result will not do, whatever its values; or nothing."""
        if result.state == State.FAILED:
            return result.note
        if result.state == State.NO_INPUT and self.had_data:
            return result.note or "its inputs now hold nothing for it"
        if any(error.file not in self.added for error in result.skipped):
            return "; ".join(str(error) for error in result.skipped if error.file not in self.added)
        if result.state == State.INCOMPLETE and self.was_complete and not result.skipped:
            return result.note
        return ""

    def loss(self, store: Store, new: Maps, old_store: Store, old: Callable[[], Maps]) -> str:
        """Which values would be lost, if too many would. The two stores differ while one replaces the other."""
        if self.policy == LossPolicy.EACH_CELL:
            for name, maps in old().items():
                variable = store.variables[name]
                if not variable.is_flag and (lost := variable.has_value(maps) & ~variable.has_value(new[name])).any():
                    return f"{name} would lose {lost.sum()} values"
            return ""
        has = store.which_are_filled(new)
        if all(has.values()) or (self.policy == LossPolicy.SOME_VALUE and any(has.values())):
            return ""
        had = old_store.which_are_filled(old())
        emptied = [name for (name, label), is_filled in has.items() if not is_filled and had.get((name, label))]
        if self.policy == LossPolicy.EACH_MAP and emptied:
            return f"a map of {emptied[0]} would lose all its values"
        return "it would lose all its values" if any(had.values()) and not any(has.values()) else ""
