"""The site's words for quantities and flags. Its visitors have not read the manual."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from drift_cloud.pictures.flag_colours import Category, category, meanings


class Quantity(NamedTuple):
    """Its colours run from 0 to `high`, and its values at a place are rounded to so many `decimals`."""

    name: str
    units: str
    high: float
    decimals: int

    @property
    def label(self) -> str:
        return f"{self.name} ({self.units})"


_SIGMA, _SHARE = "Uncertainty, as one standard deviation", "share of the cell"
QUANTITIES = {
    "speed": Quantity("Drift speed", "km per day", 25, 1),
    "uncert_dX_and_dY": Quantity(f"{_SIGMA} in each direction", "km per day", 10, 1),
    "sea_ice_age": Quantity("Mean age of the ice", "years", 5, 2),
    "sea_ice_age_uncertainty": Quantity(_SIGMA, "years", 1.5, 2),
    "uncertainty": Quantity("Chance of the other class", "from 0 to 1", 0.5, 2),
    "multiyear_fraction": Quantity("Multiyear ice", _SHARE, 1, 2),
    "multiyear_fraction_uncertainty": Quantity(_SIGMA, _SHARE, 0.4, 2),
    "concentration": Quantity("Ice concentration", _SHARE, 1, 2),
    "concentration_uncertainty": Quantity(_SIGMA, _SHARE, 0.25, 2),
    "thickness": Quantity("Thickness of the floes", "metres", 4, 2),
    "thickness_uncertainty": Quantity(_SIGMA, "metres", 1.5, 2),
}

# Where a vector comes from. The map of flags and the chart share these colours.
ORIGINS = {
    "satellites": "#2a70c0",
    "SAR": "#009e73",
    "buoys": "#d6336c",
    "SAR and buoys": "#00414a",
    "filled in from nearby": "#b08ac8",
    "satellites and wind": "#f5dc3c",
    "wind": "#e69500",
}

_PLAIN = {
    "none": "nothing is known",
    "unknown": "not known",
    "missing_input_data": "no observation",
    "over_land": "land",
    "no_ice": "open water",
    "close_to_coast_or_edge": "too near a coast or the ice edge",
    "summer_period": "not tracked in summer",
    "masked_outside_icedrift": "outside the area that is mapped",
    "processing_failed": "tracking failed",
    "too_low_correlation": "the two images differ too much",
    "not_enough_neighbours": "too few vectors nearby to check it",
    "filtered_by_neighbours": "at odds with the vectors nearby",
    "has_age": "ice of known age",
    "before_first_minimum": "before the first summer minimum",
    "concentration_bridged": "no concentration that day",
    "drift_bridged": "no drift that day",
    "age_is_lower_bound": "may be older",
    "outside_mesh": "too far from the pole to follow",
    "short_minimum_window": "too much old ice, after a gap in summer",
    "has_type": "ice of known type",
    "first_year_ice": "first-year ice",
    "ambiguous": "either kind of ice",
    "outside_freezing_season": "outside the freezing season",
    "outside_maximum_extent": "where ice never occurs",
    "no_backscatter": "no radar data",
    "no_weather": "no weather data",
    "too_little_training_data": "too few examples to learn from",
    "filled_in_time": "filled in from an earlier day",
    "filled_in_space": "filled in from nearby",
    "temperature_corrected": "corrected for warm air",
    "drift_corrected": "corrected by the drift",
    "not_converged": "the retrieval found no good fit",
    "open_water_filtered": "taken for open water",
}
# They say only that there is a value, which any other flag beside them implies.
ORDINARY = ("has_age", "has_type")


def plain_category(value: int, attrs: Mapping[str, Any]) -> Category:
    names = meanings(value, attrs)
    telling = [name for name in names if name not in ORDINARY] or names
    return replace(
        category(value, attrs), label="; ".join(_PLAIN.get(name, name.replace("_", " ")) for name in telling)
    )
