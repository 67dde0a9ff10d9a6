# Prints new events to the pod's log.
#   scripts/jobs/stream-to-console-job.sh values/samples/sensors-to-console.yaml
job: stream-to-console
appParameters:
  input-stream: sensors
  input-startAtTail: true
