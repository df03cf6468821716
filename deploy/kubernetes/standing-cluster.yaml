# A cluster that stays up, for: drift-cloud run RUN.yaml --cluster tcp://drift-cloud-scheduler:8786
# Apply rbac.yaml first, for the workers' service account.
apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata: {name: drift-cloud}
spec:
  worker:
    replicas: 1
    spec:
      serviceAccountName: drift-cloud-worker
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, runAsUser: 1000, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: worker
          image: registry.example.org/drift-cloud:0.3.0
          securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
          args: [dask, worker, --name, $(DASK_WORKER_NAME), --nthreads, "1", --memory-limit, $(POD_MEMORY_BYTES)]
          env:
            # Left to itself, dask would take the pod's memory divided by the node's cores.
            - name: POD_MEMORY_BYTES
              valueFrom: {resourceFieldRef: {resource: limits.memory}}
          envFrom:
            - secretRef: {name: drift-cloud-storage, optional: true}
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
  scheduler:
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, runAsUser: 1000, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: scheduler
          image: registry.example.org/drift-cloud:0.3.0
          securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
          args: [dask, scheduler]
          # If you set an idleTimeout, add these too. Without the last route, the operator's check sends code that
          # crashes a scheduler with another version of Python. That route has no login.
          # env:
          #   - name: DASK_DISTRIBUTED__SCHEDULER__HTTP__ROUTES
          #     value: '["distributed.http.health", "distributed.http.statics", "distributed.http.scheduler.api"]'
          ports:
            - {name: tcp-comm, containerPort: 8786, protocol: TCP}
            - {name: http-dashboard, containerPort: 8787, protocol: TCP}
          readinessProbe:
            httpGet: {port: http-dashboard, path: /health}
    service:
      type: ClusterIP
      selector: {dask.org/cluster-name: drift-cloud, dask.org/component: scheduler}
      ports:
        - {name: tcp-comm, protocol: TCP, port: 8786, targetPort: tcp-comm}
        - {name: http-dashboard, protocol: TCP, port: 8787, targetPort: http-dashboard}
---
apiVersion: kubernetes.dask.org/v1
kind: DaskAutoscaler
metadata: {name: drift-cloud}
spec: {cluster: drift-cloud, minimum: 1, maximum: 64}
