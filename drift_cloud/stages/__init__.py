"""The stages, in the order in which they run. A new product is a module like these, added to `STAGES`."""

from collections.abc import Callable

from drift_cloud.stages import age, backscatter, blend, drift, fusion, masks, merge, tb, tune, weather, wind, wind_drift
from drift_cloud.stages.ice_type import methods
from drift_cloud.stages.product import Context, Product

STAGES: dict[str, Callable[[Context], list[Product]]] = {
    "tb": tb.products,
    "drift": drift.products,
    "wind": wind.products,
    "masks": masks.products,
    "tune": tune.products,
    "wind-drift": wind_drift.products,
    "merge": merge.products,
    "age": age.products,
    "backscatter": backscatter.products,
    "weather": weather.products,
    "type": methods.products,
    "blend": blend.products,
    "fusion": fusion.products,
}
