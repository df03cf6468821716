"""A day or month of any store as one CF netCDF file."""

from drift_cloud.export.steps import file_stem, is_monthly, read_step
from drift_cloud.files.netcdf import netcdf_content
from drift_cloud.stores.store import Store


def cf_file(store: Store, step: int) -> tuple[str, bytes]:
    """The file's name and content. Its time is a dimension, so that a folder opens as one series."""
    dataset = read_step(store, step)
    axis = "month" if is_monthly(store) else "time"
    dataset = dataset.drop_vars("crs").expand_dims(axis).assign(crs=dataset["crs"].variable)
    # CF wants any other dimension before time and space.
    dataset = dataset.transpose(*store.layout["labels"], ...)
    return f"{file_stem(store, step)}.nc", netcdf_content(dataset)
