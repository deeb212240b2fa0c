# Runs /jobs/nightly.toml on the cluster of cluster.yaml. The claim leapmc-jobs holds the jobs and their inputs.
apiVersion: v1
kind: ConfigMap
metadata:
  name: leapmc-cluster
data:
  cluster.toml: |
    kind = "scheduler"
    address = "tls://leapmc-scheduler:8786"
    timeout = 600
    tls = { ca = "/tls/ca.pem", cert = "/tls/node.pem", key = "/tls/node.key" }
---
apiVersion: batch/v1
kind: CronJob
metadata:
  name: leapmc-nightly
spec:
  schedule: "30 1 * * 2-6"
  timeZone: Etc/UTC
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 3  # a new pod resumes
      podFailurePolicy:
        rules:
          # Bad input, a missed target and a breached limit would come out the same again.
          - action: FailJob
            onExitCodes: {containerName: driver, operator: In, values: [2, 3, 4]}
      template:
        spec:
          restartPolicy: Never
          automountServiceAccountToken: false
          securityContext: {runAsNonRoot: true, fsGroup: 1000}
          containers:
            - name: driver
              image: registry.example.com/leapmc:0.1.0
              command: [leapmc, batch, /jobs/nightly.toml, --as-of=yesterday, --cluster=/config/cluster.toml,
                        "--out=s3://risk/nightly/{date}"]
              envFrom:
                - secretRef: {name: leapmc-s3}
              resources:
                requests: {cpu: "1", memory: 1Gi}
              volumeMounts:
                - {name: tls, mountPath: /tls, readOnly: true}
                - {name: config, mountPath: /config, readOnly: true}
                - {name: jobs, mountPath: /jobs, readOnly: true}
          volumes:
            - {name: tls, secret: {secretName: leapmc-tls, defaultMode: 0440}}
            - {name: config, configMap: {name: leapmc-cluster}}
            - {name: jobs, persistentVolumeClaim: {claimName: leapmc-jobs}}
