# What the names in a values file for flink-tools mean. The templates and `stream-tools submit` both read this.

mainClasses:
  io.pravega.flinktools.SampleDataGeneratorJob: { job: sample-data-generator }
  io.pravega.flinktools.StreamToConsoleJob: { job: stream-to-console }
  io.pravega.flinktools.StreamToCsvFileJob: { job: stream-to-file, flags: { format: csv } }
  io.pravega.flinktools.StreamToFileJob: { job: stream-to-file }
  io.pravega.flinktools.StreamToParquetFileJob: { job: stream-to-parquet }
  io.pravega.flinktools.StreamToStreamJob: { job: stream-to-stream }

# The flag that each key becomes. Flink knows the S3 settings under several names. Other keys only tune Flink.
clusterConfiguration:
  dfs.namenode.http-address: dfs.namenode.http-address
  fs.s3a.access.key: s3.access-key
  fs.s3a.endpoint: s3.endpoint
  fs.s3a.path.style.access: s3.path.style.access
  fs.s3a.secret.key: s3.secret-key
  s3.access-key: s3.access-key
  s3.access.key: s3.access-key
  s3.endpoint: s3.endpoint
  s3.endpoint.region: s3.region
  s3.path-style-access: s3.path.style.access
  s3.path.style.access: s3.path.style.access
  s3.region: s3.region
  s3.secret-key: s3.secret-key
  s3.secret.key: s3.secret-key
  state.checkpoints.dir: stateDir

ignoredKeys: [flinkVersion, imageRef, localStorage, logging, mavenCoordinate]
