# Parquet files on a volume, written by two pods. Both mount the claim, so it must be ReadWriteMany.
#   scripts/jobs/stream-to-parquet-file-job.sh values/samples/sensors-to-parquet.yaml
job: stream-to-parquet
parallelism: 2
appParameters:
  input-stream: sensors
  output: /lake/sensors-parquet
  partSuffix: .parquet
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
volumes:
  - name: lake
    persistentVolumeClaim:
      claimName: stream-tools-nfs
taskManager:
  volumeMounts:
    - name: lake
      mountPath: /lake
