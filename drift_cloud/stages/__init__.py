"""The stages, and nothing else. A new product is a module with a `STAGE`, and a row here."""

from importlib import import_module

from drift_cloud.products.product import Stage

# In the order in which they run.
_MODULES = (
    "tb",
    "drift",
    "sources",
    "wind",
    "masks",
    "tune",
    "wind_drift",
    "merge.stage",
    "age",
    "backscatter",
    "weather",
    "ice_type.stage",
    "blend",
    "fusion.stage",
)
_stages: list[Stage] = [import_module(f"{__name__}.{module}").STAGE for module in _MODULES]
STAGES = {stage.name: stage for stage in _stages}
