# The run file that the backfill and the daily update share, and the cluster that they ask the operator for.
apiVersion: v1
kind: ConfigMap
metadata: {name: drift-cloud}
data:
  run.yaml: |
    hemisphere: both
    start: 2021-01-01
    end: latest
    reference_period: [2021-01-01, 2023-12-31]
    output: s3://my-bucket/record
    inputs:
      imagery:
        amsr2-gw1: {entry: csu-amsr2}
      concentration: {entry: osi-concentration-a1, formerly: osi-concentration}
      era5: {entry: era5-arco}
    cluster:
      # Keep this a range: the daily update would start a fixed number of workers inside its one pod.
      workers: [1, 64]
      kubernetes:
        image: registry.example.org/drift-cloud:0.3.0
        service_account: drift-cloud-worker
        idle_timeout: 1800
        resources:
          requests: {cpu: "1", memory: 2Gi}
          limits: {memory: 2Gi}
        env:
          - name: AWS_ACCESS_KEY_ID
            valueFrom: {secretKeyRef: {name: drift-cloud-storage, key: AWS_ACCESS_KEY_ID, optional: true}}
          - name: AWS_SECRET_ACCESS_KEY
            valueFrom: {secretKeyRef: {name: drift-cloud-storage, key: AWS_SECRET_ACCESS_KEY, optional: true}}
