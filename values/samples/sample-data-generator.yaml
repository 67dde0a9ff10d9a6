# Fills the stream that the other samples read.
#   scripts/jobs/sample-data-generator-job.sh values/samples/sample-data-generator.yaml
job: sample-data-generator
appParameters:
  output-stream: sensors
  output-minNumSegments: 2
  numSensors: 20
  # For each sensor.
  eventsPerSec: 5
  dataSizeBytes: 32
