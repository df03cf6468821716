# What a run needs to start, size, reach and remove its own cluster, in one namespace. The operator makes the pods.
apiVersion: v1
kind: ServiceAccount
metadata: {name: drift-cloud}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {name: drift-cloud}
rules:
  - apiGroups: [kubernetes.dask.org]
    resources: [daskclusters, daskautoscalers]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: [kubernetes.dask.org]
    resources: [daskworkergroups, daskworkergroups/scale]
    verbs: [get, list, patch]
  - apiGroups: [""]
    resources: [pods, pods/log, services]
    verbs: [get, list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: drift-cloud}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: drift-cloud}
subjects:
  - {kind: ServiceAccount, name: drift-cloud}
---
# For the workers and the daily update, which need no rights here. For workload identity, let your cloud's role for the
# bucket trust both accounts.
apiVersion: v1
kind: ServiceAccount
metadata: {name: drift-cloud-worker}
