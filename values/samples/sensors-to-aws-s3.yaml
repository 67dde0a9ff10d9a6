# Text files in AWS S3. The pods get their credentials from an IAM role, so no key is stored.
#   scripts/jobs/stream-to-file-job.sh values/samples/sensors-to-aws-s3.yaml
job: stream-to-file
appParameters:
  input-stream: sensors
  output: s3://example-lake/raw/sensors
  s3.region: eu-west-1
  compression: gzip
  # Each checkpoint closes the files, so a longer interval gives fewer and larger objects.
  checkpointIntervalMs: 300000
serviceAccount:
  create: true
  annotations:
    eks.amazonaws.com/role-arn: arn:aws:iam::111122223333:role/sensors-to-aws-s3
