# Text files in HDFS, without the events that a producer sent twice.
#   scripts/jobs/stream-to-file-job.sh values/samples/sensors-to-hdfs.yaml
job: stream-to-file
appParameters:
  input-stream: sensors
  # Reached over WebHDFS, on port 9870 of the same host unless dfs.namenode.http-address is set.
  output: hdfs://namenode.example.com:9000/landing/sensors
  hdfs.user: ingest
  keyFieldNames: sensorId
  counterFieldName: eventNumber
