"""Which merge a run makes."""

from drift_cloud.products.product import WIND_DRIFT, Context, MissingInputError, Product, Stage
from drift_cloud.stages.merge.common import MergeSection
from drift_cloud.stages.merge.optimal import OptimalMerge
from drift_cloud.stages.merge.published import PublishedMerge


def products(context: Context) -> list[Product]:
    if not (context.vector_stores() or context.has(WIND_DRIFT)):
        raise MissingInputError("stage merge needs the stage drift or wind-drift to have run, or merge: sources")
    is_optimal = context.section(MergeSection).method == "optimal"
    return [OptimalMerge(context) if is_optimal else PublishedMerge(context)]


STAGE = Stage("merge", products, MergeSection)
