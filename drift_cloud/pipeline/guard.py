"""What a finished step's new result must show before it may take the place of the old."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from drift_cloud.pipeline.planning.decide import LossPolicy
from drift_cloud.products.product import Result
from drift_cloud.states import State
from drift_cloud.stores.schema import Variable


@dataclass(frozen=True, slots=True)
class Guard:
    """`added` names the files that the step has never read. Only those may be skipped."""

    had_data: bool
    was_complete: bool
    added: frozenset[str]
    policy: LossPolicy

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

    def loss(
        self, variables: Mapping[str, Variable], old: Mapping[str, np.ndarray], new: Mapping[str, np.ndarray]
    ) -> str:
        """Which values would be lost, if too many would. The maps are packed."""
        had_any = has_any = False
        for name, variable in variables.items():
            if variable.is_flag:
                continue
            had, has = variable.has_value(old[name]), variable.has_value(new[name])
            if self.policy == LossPolicy.EACH_CELL and (had & ~has).any():
                return f"{name} would lose {(had & ~has).sum()} values"
            if self.policy == LossPolicy.EACH_MAP and (had.any(axis=(-2, -1)) & ~has.any(axis=(-2, -1))).any():
                return f"a map of {name} would lose all its values"
            had_any, has_any = had_any or bool(had.any()), has_any or bool(has.any())
        return "it would lose all its values" if had_any and not has_any else ""
