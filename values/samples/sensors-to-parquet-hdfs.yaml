# Parquet files in HDFS, in a folder for each day of the events' own time.
#   scripts/jobs/stream-to-parquet-file-job.sh values/samples/sensors-to-parquet-hdfs.yaml
job: stream-to-parquet
appParameters:
  input-stream: sensors
  output: hdfs://namenode.example.com:9000/warehouse/sensors
  hdfs.user: ingest
  bucketTimeField: timestamp
  bucketFormat: "'day='yyyy-MM-dd"
  compression: zstd
appParametersJson:
  # `stream-tools schema infer` drafts one. Fields that it does not name are left out.
  avroSchema:
    type: record
    name: Reading
    fields:
      - { name: sensorId, type: int }
      - { name: eventNumber, type: long }
      - { name: timestamp, type: { type: long, logicalType: timestamp-millis } }
      - { name: data, type: ["null", string], default: null }
