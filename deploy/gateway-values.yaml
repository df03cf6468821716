# Helm values for the dask-gateway chart. Add your own gateway.auth section: the chart's default admits anyone.
gateway:
  backend:
    image:
      name: registry.example.org/drift-cloud
      tag: "0.2.0"
    worker:
      # One thread a worker: HDF5 lets only one thread read at a time.
      threads: 1
      cores: {request: 1, limit: 1}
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
