# From the repository's root:  docker build --file deploy/Dockerfile --tag drift-cloud:0.3.0 .
# One image serves the run, the scheduler and the workers, which must all have the same version.
FROM python:3.11-slim

# rasterio's wheel needs this library, which the slim image lacks.
RUN apt-get update && apt-get install --yes --no-install-recommends libexpat1 && rm -r /var/lib/apt/lists/*

COPY pyproject.toml README.md LICENSE /source/
COPY .ci/constraints.txt /source/
COPY catalogs /source/catalogs
COPY examples /source/examples
COPY drift_cloud /source/drift_cloud
RUN pip install --no-cache-dir --constraint /source/constraints.txt '/source[gateway,gcs,geotiff,grib,hdf4,kubernetes,ml]' \
    && rm -r /source \
    && useradd --create-home --uid 1000 drift

USER 1000
WORKDIR /home/drift
# numba keys its cache by processor, so kernels are built for one that every recent x86 node can run.
ENV NUMBA_CACHE_DIR=/home/drift/kernels \
    NUMBA_CPU_NAME=x86-64-v3 \
    NUMBA_CPU_FEATURES=""
# With dask's own value, glibc hands every large array back at once, and much of the time goes on page faults.
ENV DASK_DISTRIBUTED__NANNY__PRE_SPAWN_ENVIRON__MALLOC_TRIM_THRESHOLD_=134217728 \
    MALLOC_MMAP_THRESHOLD_=33554432
# An extra that cannot be loaded fails the build, and not a run.
RUN python -c "import cfgrib, dask_gateway, dask_kubernetes.operator, eccodes, gcsfs, pyhdf.SD, rasterio, sklearn"
RUN drift-cloud demo --output /tmp/demo && rm -r /tmp/demo

CMD ["drift-cloud", "--help"]
