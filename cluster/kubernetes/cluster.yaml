# A scheduler and its workers, over TLS. They need the image of ../docker and two secrets:
#   kubectl create secret generic leapmc-tls --from-file=ca.pem --from-file=node.pem --from-file=node.key
#   kubectl create secret generic leapmc-s3 --from-env-file=s3.env
apiVersion: v1
kind: Service
metadata:
  name: leapmc-scheduler
spec:
  selector: {app: leapmc, role: scheduler}
  ports:
    - {name: dask, port: 8786}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: leapmc-scheduler
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app: leapmc, role: scheduler}
  template:
    metadata:
      labels: {app: leapmc, role: scheduler}
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, fsGroup: 1000}
      containers:
        - name: scheduler
          image: registry.example.com/leapmc:0.1.0
          command: [dask, scheduler, --protocol=tls, "--host=$(POD_IP)", --port=8786,
                    --no-dashboard, "--dashboard-address=127.0.0.1:0",
                    --tls-ca-file=/tls/ca.pem, --tls-cert=/tls/node.pem, --tls-key=/tls/node.key]
          env:
            - {name: POD_IP, valueFrom: {fieldRef: {fieldPath: status.podIP}}}
          resources:
            requests: {cpu: "1", memory: 1Gi}
          volumeMounts:
            - {name: tls, mountPath: /tls, readOnly: true}
      volumes:
        - {name: tls, secret: {secretName: leapmc-tls, defaultMode: 0440}}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: leapmc-worker
spec:
  replicas: 8
  selector:
    matchLabels: {app: leapmc, role: worker}
  template:
    metadata:
      labels: {app: leapmc, role: worker}
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, fsGroup: 1000}
      containers:
        - name: worker
          image: registry.example.com/leapmc:0.1.0
          command: [dask, worker, "tls://leapmc-scheduler:8786", --protocol=tls, "--host=$(POD_IP)",
                    --nthreads=1, --no-nanny, --no-dashboard, "--dashboard-address=127.0.0.1:0",
                    --tls-ca-file=/tls/ca.pem, --tls-cert=/tls/node.pem, --tls-key=/tls/node.key]
          env:
            - {name: POD_IP, valueFrom: {fieldRef: {fieldPath: status.podIP}}}
          envFrom:
            - secretRef: {name: leapmc-s3}
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 2Gi}
          volumeMounts:
            - {name: tls, mountPath: /tls, readOnly: true}
      volumes:
        - {name: tls, secret: {secretName: leapmc-tls, defaultMode: 0440}}
