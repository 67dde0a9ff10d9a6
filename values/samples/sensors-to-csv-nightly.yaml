# Each night, the events since the night before as CSV. Nothing runs in between.
#   scripts/jobs/stream-to-file-job.sh values/samples/sensors-to-csv-nightly.yaml
job: stream-to-file
schedule: "30 2 * * *"
timeZone: Etc/UTC
appParameters:
  input-stream: sensors
  output: /reports/sensors-csv
  format: csv
  csvHeader: true
  partSuffix: .csv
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
  - name: reports
    persistentVolumeClaim:
      claimName: stream-tools-nfs
taskManager:
  volumeMounts:
    - name: reports
      mountPath: /reports
