# An Iceberg table in a REST catalog, which the job creates, widens and keeps up. The catalog says where its files go.
#   scripts/jobs/stream-to-parquet-file-job.sh values/samples/sensors-to-iceberg.yaml
job: stream-to-parquet
appParameters:
  input-stream: sensors
  iceberg.catalog: http://iceberg-rest.lake:8181
  iceberg.table: lake.sensors
  iceberg.partitionBy: day(timestamp)
  # Fields that the schema below does not name get columns as they appear.
  inferSchema: true
appParametersJson:
  avroSchema:
    type: record
    name: Reading
    fields:
      - { name: timestamp, type: { type: long, logicalType: timestamp-millis } }
