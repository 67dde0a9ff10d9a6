# Text files in Dell ECS or another S3 store of your own.
#   scripts/jobs/stream-to-file-job.sh values/samples/sensors-to-ecs-s3.yaml
job: stream-to-file
appParameters:
  input-stream: sensors
  output: s3://archive/sensors
  s3.endpoint: https://objects.example.com:9021
  s3.path.style.access: true
  # The chart puts these two in a Secret. To keep them out of this file too, use existingSecret.
  s3.access-key: replace-with-the-access-key
  s3.secret-key: replace-with-the-secret-key
  # A store that ignores If-None-Match cannot hold the job's state. The job says so at start; then set stateDir
  # to a path on a volume.
