# Adds the newest days, and redoes any whose inputs came late. A day's work needs no cluster, and so no rights.
apiVersion: batch/v1
kind: CronJob
metadata: {name: drift-cloud-daily}
spec:
  schedule: "30 6 * * *"
  timeZone: Etc/UTC
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 1
      # Else one hang would block every later update. The next takes up where this one was stopped.
      activeDeadlineSeconds: 21600
      template:
        spec:
          restartPolicy: Never
          serviceAccountName: drift-cloud-worker
          automountServiceAccountToken: false
          securityContext: {runAsNonRoot: true, runAsUser: 1000, seccompProfile: {type: RuntimeDefault}}
          containers:
            - name: run
              image: registry.example.org/drift-cloud:0.3.0
              command: [drift-cloud, run, /config/run.yaml, --cluster, local]
              envFrom:
                - secretRef: {name: drift-cloud-storage, optional: true}
              resources:
                requests: {cpu: "2", memory: 4Gi}
                limits: {cpu: "2", memory: 4Gi}
              securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
              volumeMounts:
                - {name: config, mountPath: /config, readOnly: true}
          volumes:
            - {name: config, configMap: {name: drift-cloud}}
