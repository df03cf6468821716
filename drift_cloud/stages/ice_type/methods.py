"""Which methods run, and the stores that are made along with them."""

from collections.abc import Callable

from drift_cloud.errors import RequestError
from drift_cloud.stages.backscatter import DailyBackscatter
from drift_cloud.stages.ice_type import asimir, bayesian, ecice, unet
from drift_cloud.stages.masks import with_masks
from drift_cloud.stages.product import Context, MissingInputError, Product
from drift_cloud.stages.weather import DailyWeather

METHODS: dict[str, Callable[[Context], list[Product]]] = {
    "bayesian": bayesian.products,
    "ecice": ecice.products,
    "asimir": asimir.products,
    "unet": unet.products,
}


def products(context: Context) -> list[Product]:
    asked, found, lacking = context.request.type.methods, [], []
    for method in dict.fromkeys(METHODS if asked is None else asked):
        try:
            found += METHODS[method](context)
        except MissingInputError as error:
            if asked:
                raise RequestError(str(error)) from None
            lacking.append(str(error))
    if not found:
        raise MissingInputError("; ".join(lacking) or "type: methods is empty")
    return with_masks(context, with_inputs(context, found))


def with_inputs(context: Context, products: list[Product]) -> list[Product]:
    """The weather and backscatter stores first, if these products need them and the run file has their inputs."""
    inputs = context.request.inputs
    needed = {need.name for product in products for need in product.needs} - context.planned.keys()
    made: list[Product] = [DailyWeather(context)] if inputs.era5 and "weather" in needed else []
    made += [DailyBackscatter(context)] if inputs.backscatter and "backscatter" in needed else []
    return made + products
