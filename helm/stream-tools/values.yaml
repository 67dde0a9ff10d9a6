# One release is one job. docs/kubernetes.md explains how the keys work together.

# stream-to-file, stream-to-parquet, stream-to-stream, stream-to-console, sample-data-generator or pipeline.
job: ""
# The job's class in flink-tools. When set, it decides the job.
mainClass: ""

# The job's flags, without the dashes. Passwords and keys among them go to a Secret.
# `controller` is required, `jobName` defaults to the release name and `scope` to the namespace.
appParameters: {}
# Flags whose values are passed as base64 of their JSON, such as avroSchema.
appParametersJson: {}
# Flags that go to the Secret whatever they are called.
secretParameters: {}
# The s3.* settings and state.checkpoints.dir, as flink-tools has them.
clusterConfiguration: {}

# A Secret of your own. Under existingSecretKey it holds a YAML or JSON map of flags, which win over those above.
existingSecret: ""
existingSecretKey: config.yaml

# PEM certificates to trust for Pravega, S3 and HDFS. Name a Secret or a ConfigMap.
trustStore:
  secretName: ""
  configMapName: ""
  key: ca.crt
# A Keycloak service account file.
keycloak:
  secretName: ""
  key: keycloak.json

# Number of subtasks.
parallelism: 1
taskManager:
  # Number of pods. Unset: as many as the subtasks need.
  replicas:
  # The most subtasks in one pod. Unset: one, or an even share when replicas is set.
  numberOfTaskSlots:
  # Empty: sized from maxMemory and the subtasks in a pod.
  resources: {}
  volumeMounts: []
volumes: []
# A claim that every job of a site mounts, apart from the volumes that a job's own file lists.
sharedVolume:
  claimName: ""
  mountPath: /mnt/flink

# Runs the job on this cron schedule. Each run copies what has arrived since the last.
schedule: ""
timeZone: ""
# Set for a job that ends although its flags do not show it: a sealed stream, or a pipeline with a finite source.
bounded: false
# Failed pods after which a bounded run is given up.
backoffLimit: 6

# A module for --transform: its text, or a ConfigMap that holds it under fileName.
transform:
  source: ""
  existingConfigMap: ""
  fileName: transform.ts
# The module that `job: pipeline` runs. Leave it out when image.name has the pipeline built in.
pipeline:
  source: ""
  existingConfigMap: ""
  fileName: pipeline.ts

state:
  # When false, `helm del` deletes the job's state. It never deletes output.
  keepOnUninstall: false

image:
  # The image is <registry>/pravega-stream-tools/<app>:<tag>.
  registry: localhost
  # Empty: the chart's appVersion.
  tag: ""
  # A whole image reference, in place of the two above.
  name: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

metrics:
  # The probes use this address too. Use "::" on an IPv6 cluster.
  host: 0.0.0.0
  port: 9464
  # These two need the Prometheus operator.
  podMonitor:
    enabled: false
    interval: 30s
    labels: {}
  alerts:
    enabled: false
    labels: {}
    maxLagBytes: 1073741824

startupProbe:
  httpGet: { path: /healthz, port: metrics }
  periodSeconds: 2
  timeoutSeconds: 5
  failureThreshold: 150
readinessProbe:
  httpGet: { path: /readyz, port: metrics }
  periodSeconds: 10
  timeoutSeconds: 5
# A job retries through an outage by itself, so it is restarted only after ten minutes of overdue checkpoints.
livenessProbe:
  httpGet: { path: /healthz, port: metrics }
  periodSeconds: 30
  timeoutSeconds: 10
  failureThreshold: 20
# Unset: time for the checkpoint under way and a last one, from 60 to 600 seconds.
terminationGracePeriodSeconds:

serviceAccount:
  create: false
  # Empty: the release's name if created, else the namespace's default account.
  name: ""
  annotations: {}
  automountToken: false

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 1000
  runAsGroup: 1000
  fsGroup: 1000
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: { type: RuntimeDefault }
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: { drop: [ALL] }

# These are passed to the pods as they are.
env: []
envFrom: []
podLabels: {}
podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
topologySpreadConstraints: []
priorityClassName: ""
hostAliases: []
