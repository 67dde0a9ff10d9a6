# Copies a stream to a second cluster, which has TLS and passwords. First:
#   kubectl create secret generic central-login --from-file=config.yaml   # holds "output-password: ..."
#   kubectl create configmap central-ca --from-file=ca.crt
#   scripts/jobs/stream-to-stream-job.sh values/samples/sensors-to-stream.yaml
job: stream-to-stream
appParameters:
  input-stream: sensors
  output-controller: tls://pravega.central.example.com:443
  output-username: plant-7
  output-stream: plants/sensors
  output-minNumSegments: 4
  # Keeps each sensor's events in order while using all the segments.
  routingKeyFieldNames: sensorId
existingSecret: central-login
trustStore:
  configMapName: central-ca
