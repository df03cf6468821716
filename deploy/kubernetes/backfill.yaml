# Makes the whole record on a cluster from the dask operator. Each retry takes up where the last try stopped.
apiVersion: batch/v1
kind: Job
metadata: {name: drift-cloud-backfill}
spec:
  backoffLimit: 3
  template:
    spec:
      restartPolicy: Never
      serviceAccountName: drift-cloud
      securityContext: {runAsNonRoot: true, runAsUser: 1000, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: run
          image: registry.example.org/drift-cloud:0.3.0
          command: [drift-cloud, run, /config/run.yaml, --cluster, kubernetes]
          envFrom:
            - secretRef: {name: drift-cloud-storage, optional: true}
          resources:
            requests: {cpu: "1", memory: 4Gi}
            limits: {memory: 4Gi}
          securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: config, mountPath: /config, readOnly: true}
      volumes:
        - {name: config, configMap: {name: drift-cloud}}
