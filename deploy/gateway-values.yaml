# Helm values for the dask-gateway chart. Add your own gateway.auth section: the chart's default admits anyone.
gateway:
  backend:
    image:
      name: registry.example.org/drift-cloud
      tag: "0.3.0"
    worker:
      # One thread a worker: HDF5 lets only one thread read at a time.
      threads: 1
      cores: {request: 1, limit: 1}
      # Gateway reads G as GiB, and refuses Gi. It tells each worker this limit.
      memory: {request: 2G, limit: 2G}
      extraContainerConfig:
        envFrom:
          - secretRef: {name: drift-cloud-storage, optional: true}
    scheduler:
      cores: {request: 1, limit: 1}
      memory: {request: 2G, limit: 2G}
  extraConfig:
    # Current dask has no dask-scheduler or dask-worker command, which Gateway would start by default.
    commands: |
      c.KubeClusterConfig.scheduler_cmd = ["dask", "scheduler"]
      c.KubeClusterConfig.worker_cmd = ["dask", "worker"]
    # A run that is killed outright cannot shut its cluster down.
    idle: |
      c.KubeClusterConfig.idle_timeout = 1800
    # Gateway refuses any option that is not defined here.
    options: |
      from dask_gateway_server.backends.kubernetes import KubeClusterConfig
      from dask_gateway_server.options import Float, Options

      usual_gibibytes = KubeClusterConfig(config=c).worker_memory_limit / 2**30

      def size_workers(options):
          if options.worker_memory == usual_gibibytes:
              return {}
          size = int(options.worker_memory * 2**30)
          return {"worker_memory": size, "worker_memory_limit": size}

      c.Backend.cluster_options = Options(
          Float("worker_memory", default=usual_gibibytes, min=1, label="Worker memory (GiB)"),
          handler=size_workers,
      )
