"""Which merge a run makes."""

from drift_cloud.errors import RequestError
from drift_cloud.products.product import WIND_DRIFT, Context, MissingInputError, Product, Stage
from drift_cloud.stages.merge.common import MergeSection
from drift_cloud.stages.merge.optimal import OptimalMerge
from drift_cloud.stages.merge.published import PublishedMerge


def products(context: Context) -> list[Product]:
    if not (context.vector_stores() or context.observed_stores() or context.has(WIND_DRIFT)):
        raise MissingInputError("stage merge needs the stage drift or wind-drift to have run, or merge: sources")
    is_optimal = context.section(MergeSection).method == "optimal"
    if not is_optimal and (observed := context.observed_stores()):
        name, kind = next(iter(observed.items()))
        raise RequestError(
            f"merge.sources.{name.partition('/')[2]} holds {kind}, which the published merge cannot take: it averages "
            "gridded fields of whole days, and these lie at points and have intervals of their own. "
            "Set merge: {method: optimal}, or take that source out"
        )
    return [OptimalMerge(context) if is_optimal else PublishedMerge(context)]


STAGE = Stage("merge", products, MergeSection)
