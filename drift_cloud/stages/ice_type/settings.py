"""The `type` section of a run file."""

from typing import Annotated, Literal

from pydantic import Field

from drift_cloud.products.inputs import SourceName
from drift_cloud.science.ice_type.settings import FREEZING_MONTHS, AsimirSettings, BayesianSettings, EciceSettings
from drift_cloud.settings import Settings

Method = Literal["bayesian", "ecice", "asimir", "unet"]


class UnetSettings(Settings):
    draws: Annotated[int, Field(ge=2, le=200)] = 8
    """Passes with dropout, whose spread is the uncertainty."""


class TypeSettings(Settings):
    methods: list[Method] | None = None
    """Of `bayesian`, `ecice`, `asimir` and `unet`. By default, all that the inputs allow."""
    sensors: list[SourceName] | None = None
    """In order of preference. By default, those with the channels that a method needs."""
    months: list[Annotated[int, Field(ge=1, le=12)]] | None = None
    """The freezing season. By default October to April in the north, and March to October in the south."""
    bayesian: BayesianSettings = BayesianSettings()
    ecice: EciceSettings = EciceSettings()
    asimir: AsimirSettings = AsimirSettings()
    unet: UnetSettings = UnetSettings()

    def freezing_months(self, hemisphere: str) -> list[int]:
        return sorted(FREEZING_MONTHS[hemisphere] if self.months is None else self.months)
