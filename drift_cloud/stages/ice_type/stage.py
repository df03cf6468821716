"""Which methods run."""

from collections.abc import Callable

from drift_cloud.errors import RequestError
from drift_cloud.products.product import Context, MissingInputError, Product, Stage
from drift_cloud.stages.ice_type import asimir, bayesian, ecice, unet
from drift_cloud.stages.ice_type.settings import TypeSettings

METHODS: dict[str, Callable[[Context], list[Product]]] = {
    "bayesian": bayesian.products,
    "ecice": ecice.products,
    "asimir": asimir.products,
    "unet": unet.products,
}


def products(context: Context) -> list[Product]:
    asked, found, lacking = context.section(TypeSettings).methods, [], []
    for method in dict.fromkeys(METHODS if asked is None else asked):
        try:
            found += METHODS[method](context)
        except MissingInputError as error:
            if asked:
                raise RequestError(str(error)) from None
            lacking.append(str(error))
    if not found:
        raise MissingInputError("; ".join(lacking) or "type: methods is empty")
    return found


STAGE = Stage("type", products, TypeSettings)
