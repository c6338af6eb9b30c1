# One instance, with its snapshots on a volume.
# Set the image and the settings below, and then: kubectl apply -f single.yaml
apiVersion: v1
kind: ConfigMap
metadata:
  name: streamd
data:
  streamd.yaml: |
    kafka-brokers: kafka:9092
    kafka-topic: posts
    nats-url: nats://nats:4222
    # Each key of a Secret named streamd, if there is one, is a file in /etc/streamd-secrets.
    # Without a token, whoever can reach the pod can read the topics.
    # http-token-file: /etc/streamd-secrets/http-token
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: streamd
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 2Gi}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: streamd
spec:
  replicas: 1
  strategy:
    type: Recreate # Only one process can use the data folder.
  selector:
    matchLabels: {app.kubernetes.io/name: streamd}
  template:
    metadata:
      labels: {app.kubernetes.io/name: streamd}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "8080"}
    spec:
      terminationGracePeriodSeconds: 120 # This leaves time for a last snapshot.
      automountServiceAccountToken: false
      enableServiceLinks: false # They would add STREAMD_* variables that are not settings.
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: streamd
          image: registry.example.com/streamd:v1.0.0 # Build it from deploy/Dockerfile.
          args: [run, --config, /etc/streamd/streamd.yaml]
          env:
            - {name: GOMEMLIMIT, value: 1800MiB} # Keep this at about 90% of the memory limit.
          ports:
            - {name: http, containerPort: 8080}
          resources: # These suit up to 100 topics. streamd computes on as many threads as the CPU limit.
            requests: {cpu: 500m, memory: 1Gi}
            limits: {cpu: "2", memory: 2Gi}
          startupProbe: # A start may have a large snapshot to read, and a journal to replay.
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 120
          livenessProbe: # This does not depend on Kafka or NATS, since a restart would not mend them.
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: settings, mountPath: /etc/streamd, readOnly: true}
            - {name: secrets, mountPath: /etc/streamd-secrets, readOnly: true}
            - {name: data, mountPath: /data}
      volumes:
        - {name: settings, configMap: {name: streamd}}
        - {name: secrets, secret: {secretName: streamd, optional: true}}
        - {name: data, persistentVolumeClaim: {claimName: streamd}}
---
apiVersion: v1
kind: Service
metadata:
  name: streamd
  labels: {app.kubernetes.io/name: streamd}
spec:
  selector: {app.kubernetes.io/name: streamd}
  ports:
    - {name: http, port: 8080, targetPort: http}
