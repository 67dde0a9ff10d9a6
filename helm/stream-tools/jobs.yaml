# `npm run docs` generates this file from the jobs' declarations. The templates and `stream-tools submit` read it.

# secretName, secretValue    a flag that matches either is secret, as is one that is marked so
# flags                      every name of every job's flags, with what FlagTraits in packages/base describes
# jobs.*.flags               the names that the job takes
# jobs.*.ignoredFlags        parameters of flink-tools that it accepts and has no use for
# jobs.*.defaults            where its default is not that of the other jobs
# jobs.*.podDefaults         the chart's own defaults, from POD_DEFAULTS in tools/chart-tables.ts

secretName: (?i)passw|passphrase|secret|token|credential|authorization|(access|api|private).?key
secretValue: :\/\/([^\s?#]*)@|:\/\/([^/@]*:[^@]*)@
flags:
  avroSchema:
    takes: json
  avroSchemaFile:
    takes: list
  avroSchemaRoot: {}
  bucketFieldNames:
    takes: list
  bucketFieldsInRows:
    default: "true"
  bucketFormat:
    default: yyyy-MM-dd--HH
  bucketTimeField: {}
  bucketTimeUnit: {}
  bucketTimeZone:
    default: UTC
  bytesEncoding: {}
  checkConfig: {}
  checkpointIntervalMs: {}
  checkpointTimeoutMs:
    default: "20000"
  compression: {}
  config: {}
  connectTimeoutMs:
    default: "15000"
    fallbackOf:
      - input-connectTimeoutMs
      - output-connectTimeoutMs
  controller:
    default: tcp://localhost:9090
    env: PRAVEGA_CONTROLLER_URI
    fallbackOf:
      - input-controller
      - output-controller
  counterFieldName: {}
  csvEscapeFormulas:
    default: "true"
  csvHeader:
    default: "false"
  dataSizeBytes:
    default: "10"
  deadLetterDir: {}
  deadLetterStream: {}
  dfs.namenode.http-address:
    takes: list
  enableCheckpoint:
    default: "true"
  endAtTail:
    fallbackOf:
      - input-endAtTail
  endStreamCut:
    default: UNBOUNDED
    fallbackOf:
      - input-endStreamCut
  eventFormat:
    default: json
  eventHeaderBytes:
    default: "0"
  eventsPerSec:
    default: "1.0"
  failIfStopped: {}
  fixedRoutingKey: {}
  flatten:
    default: "false"
  format:
    default: text
  hdfs.delegation-token:
    env: HDFS_DELEGATION_TOKEN
    secret: true
  hdfs.user:
    env: HADOOP_USER_NAME
  iceberg: {}
  iceberg.caFile: {}
  iceberg.catalog: {}
  iceberg.credential:
    secret: true
  iceberg.maintain: {}
  iceberg.oauth2ServerUri: {}
  iceberg.partitionBy:
    takes: list
  iceberg.scope: {}
  iceberg.table: {}
  iceberg.token:
    secret: true
  iceberg.warehouse: {}
  inferSchema: {}
  input-connectTimeoutMs:
    default: "15000"
  input-controller:
    default: tcp://localhost:9090
    env: PRAVEGA_CONTROLLER_URI
  input-endAtTail: {}
  input-endStreamCut:
    default: UNBOUNDED
  input-file: {}
  input-fileFormat:
    default: auto
  input-minNumSegments:
    default: "1"
  input-password:
    secret: true
  input-passwordFile: {}
  input-scaleFactor:
    default: "2"
  input-scope:
    env: PRAVEGA_SCOPE
  input-startAtTail: {}
  input-startStreamCut:
    default: UNBOUNDED
  input-stream: {}
  input-targetRate:
    default: "10485760"
  input-trustStore: {}
  input-username: {}
  input-validateHostName:
    default: "true"
  jobName: {}
  keyFieldNames:
    takes: list
  logLevel:
    default: info
  logOutputRecords:
    default: "false"
  maxColumns: {}
  maxDedupMemory:
    default: 512MiB
  maxEventSize:
    default: 64MiB
  maxMemory:
    default: 256MiB
  maxPartSize:
    default: 128MiB
  metricsHost:
    default: 127.0.0.1
  metricsPort: {}
  minNumSegments:
    default: "1"
    fallbackOf:
      - input-minNumSegments
      - output-minNumSegments
  numEvents: {}
  numSensors:
    default: "1"
  onError: {}
  onTruncation:
    default: stop
  onUnknownOutcome:
    default: stop
  output: {}
  output-connectTimeoutMs:
    default: "15000"
  output-controller:
    default: tcp://localhost:9090
    env: PRAVEGA_CONTROLLER_URI
  output-file: {}
  output-minNumSegments:
    default: "1"
  output-password:
    secret: true
  output-passwordFile: {}
  output-scaleFactor:
    default: "2"
  output-scope:
    env: PRAVEGA_SCOPE
  output-stream: {}
  output-targetRate:
    default: "10485760"
  output-trustStore: {}
  output-username: {}
  output-validateHostName:
    default: "true"
  parallelism:
    default: "1"
  parquetDictionary:
    default: "true"
  partSuffix: {}
  password:
    secret: true
    fallbackOf:
      - input-password
      - output-password
  passwordFile:
    fallbackOf:
      - input-passwordFile
      - output-passwordFile
  protoFile: {}
  protoMessage: {}
  protoPath:
    takes: list
  protoSchema:
    takes: json
  purgeState: {}
  replicaIndex:
    env: STREAM_TOOLS_REPLICA_INDEX
  replicas: {}
  routingKeyFieldNames:
    takes: list
  runId:
    env: STREAM_TOOLS_RUN_ID
  s3.access-key:
    secret: true
  s3.access.key:
    aliasOf: s3.access-key
    secret: true
  s3.endpoint: {}
  s3.path-style-access:
    aliasOf: s3.path.style.access
  s3.path.style.access:
    default: "false"
  s3.region: {}
  s3.secret-key:
    secret: true
  s3.secret.key:
    aliasOf: s3.secret-key
    secret: true
  s3.sse: {}
  s3.sse.kms-key-id: {}
  s3.storage-class: {}
  scaleFactor:
    default: "2"
    fallbackOf:
      - input-scaleFactor
      - output-scaleFactor
  scope:
    env: PRAVEGA_SCOPE
    fallbackOf:
      - input-scope
      - output-scope
  startAtTail:
    fallbackOf:
      - input-startAtTail
  startStreamCut:
    default: UNBOUNDED
    fallbackOf:
      - input-startStreamCut
  stateDir: {}
  stream:
    fallbackOf:
      - input-stream
  subtasks: {}
  targetRate:
    default: "10485760"
    fallbackOf:
      - input-targetRate
      - output-targetRate
  transactionLeaseMs:
    default: "120000"
  transform: {}
  trustStore:
    fallbackOf:
      - input-trustStore
      - output-trustStore
  unknownFields: {}
  username:
    fallbackOf:
      - input-username
      - output-username
  validateHostName:
    default: "true"
    fallbackOf:
      - input-validateHostName
      - output-validateHostName
  writerSchema:
    takes: json
  writerSchemaFile:
    takes: list
jobs:
  stream-to-file:
    flags:
      - avroSchema
      - avroSchemaFile
      - avroSchemaRoot
      - bucketFieldNames
      - bucketFieldsInRows
      - bucketFormat
      - bucketTimeField
      - bucketTimeUnit
      - bucketTimeZone
      - bytesEncoding
      - checkConfig
      - checkpointIntervalMs
      - checkpointTimeoutMs
      - compression
      - config
      - connectTimeoutMs
      - controller
      - counterFieldName
      - csvEscapeFormulas
      - csvHeader
      - deadLetterDir
      - dfs.namenode.http-address
      - enableCheckpoint
      - endAtTail
      - endStreamCut
      - eventFormat
      - eventHeaderBytes
      - failIfStopped
      - flatten
      - format
      - hdfs.delegation-token
      - hdfs.user
      - input-connectTimeoutMs
      - input-controller
      - input-endAtTail
      - input-endStreamCut
      - input-file
      - input-fileFormat
      - input-minNumSegments
      - input-password
      - input-passwordFile
      - input-scaleFactor
      - input-scope
      - input-startAtTail
      - input-startStreamCut
      - input-stream
      - input-targetRate
      - input-trustStore
      - input-username
      - input-validateHostName
      - jobName
      - keyFieldNames
      - logLevel
      - logOutputRecords
      - maxDedupMemory
      - maxEventSize
      - maxMemory
      - maxPartSize
      - metricsHost
      - metricsPort
      - minNumSegments
      - onError
      - onTruncation
      - onUnknownOutcome
      - output
      - parallelism
      - partSuffix
      - password
      - passwordFile
      - protoFile
      - protoMessage
      - protoPath
      - protoSchema
      - purgeState
      - replicaIndex
      - replicas
      - runId
      - s3.access-key
      - s3.access.key
      - s3.endpoint
      - s3.path-style-access
      - s3.path.style.access
      - s3.region
      - s3.secret-key
      - s3.secret.key
      - s3.sse
      - s3.sse.kms-key-id
      - s3.storage-class
      - scaleFactor
      - scope
      - startAtTail
      - startStreamCut
      - stateDir
      - stream
      - subtasks
      - targetRate
      - transform
      - trustStore
      - unknownFields
      - username
      - validateHostName
      - writerSchema
      - writerSchemaFile
    ignoredFlags:
      - readerParallelism
      - enableOperatorChaining
      - rebalance
      - maxOutOfOrdernessMs
      - dummy
      - fixedRoutingKey
      - eventsPerSec
      - numSensors
      - dataSizeBytes
      - output-controller
      - output-scope
      - output-username
      - output-password
      - output-minNumSegments
      - output-targetRate
      - output-scaleFactor
      - output-startAtTail
      - output-endAtTail
      - output-startStreamCut
      - output-endStreamCut
    defaults:
      checkpointIntervalMs: "60000"
    podDefaults:
      connectTimeoutMs: "120000"
  stream-to-parquet:
    flags:
      - avroSchema
      - avroSchemaFile
      - avroSchemaRoot
      - bucketFieldNames
      - bucketFieldsInRows
      - bucketFormat
      - bucketTimeField
      - bucketTimeUnit
      - bucketTimeZone
      - bytesEncoding
      - checkConfig
      - checkpointIntervalMs
      - checkpointTimeoutMs
      - compression
      - config
      - connectTimeoutMs
      - controller
      - counterFieldName
      - deadLetterDir
      - dfs.namenode.http-address
      - enableCheckpoint
      - endAtTail
      - endStreamCut
      - eventFormat
      - eventHeaderBytes
      - failIfStopped
      - flatten
      - hdfs.delegation-token
      - hdfs.user
      - iceberg
      - iceberg.caFile
      - iceberg.catalog
      - iceberg.credential
      - iceberg.maintain
      - iceberg.oauth2ServerUri
      - iceberg.partitionBy
      - iceberg.scope
      - iceberg.table
      - iceberg.token
      - iceberg.warehouse
      - inferSchema
      - input-connectTimeoutMs
      - input-controller
      - input-endAtTail
      - input-endStreamCut
      - input-file
      - input-fileFormat
      - input-minNumSegments
      - input-password
      - input-passwordFile
      - input-scaleFactor
      - input-scope
      - input-startAtTail
      - input-startStreamCut
      - input-stream
      - input-targetRate
      - input-trustStore
      - input-username
      - input-validateHostName
      - jobName
      - keyFieldNames
      - logLevel
      - logOutputRecords
      - maxColumns
      - maxDedupMemory
      - maxEventSize
      - maxMemory
      - maxPartSize
      - metricsHost
      - metricsPort
      - minNumSegments
      - onError
      - onTruncation
      - onUnknownOutcome
      - output
      - parallelism
      - parquetDictionary
      - partSuffix
      - password
      - passwordFile
      - protoFile
      - protoMessage
      - protoPath
      - protoSchema
      - purgeState
      - replicaIndex
      - replicas
      - runId
      - s3.access-key
      - s3.access.key
      - s3.endpoint
      - s3.path-style-access
      - s3.path.style.access
      - s3.region
      - s3.secret-key
      - s3.secret.key
      - s3.sse
      - s3.sse.kms-key-id
      - s3.storage-class
      - scaleFactor
      - scope
      - startAtTail
      - startStreamCut
      - stateDir
      - stream
      - subtasks
      - targetRate
      - transform
      - trustStore
      - unknownFields
      - username
      - validateHostName
      - writerSchema
      - writerSchemaFile
    ignoredFlags:
      - readerParallelism
      - enableOperatorChaining
      - rebalance
      - maxOutOfOrdernessMs
      - dummy
      - fixedRoutingKey
      - eventsPerSec
      - numSensors
      - dataSizeBytes
      - output-controller
      - output-scope
      - output-username
      - output-password
      - output-minNumSegments
      - output-targetRate
      - output-scaleFactor
      - output-startAtTail
      - output-endAtTail
      - output-startStreamCut
      - output-endStreamCut
    defaults:
      checkpointIntervalMs: "60000"
    podDefaults:
      connectTimeoutMs: "120000"
  stream-to-stream:
    flags:
      - avroSchema
      - avroSchemaFile
      - avroSchemaRoot
      - bytesEncoding
      - checkConfig
      - checkpointIntervalMs
      - checkpointTimeoutMs
      - config
      - connectTimeoutMs
      - controller
      - counterFieldName
      - deadLetterStream
      - dfs.namenode.http-address
      - enableCheckpoint
      - endAtTail
      - endStreamCut
      - eventFormat
      - eventHeaderBytes
      - failIfStopped
      - fixedRoutingKey
      - hdfs.delegation-token
      - hdfs.user
      - input-connectTimeoutMs
      - input-controller
      - input-endAtTail
      - input-endStreamCut
      - input-file
      - input-fileFormat
      - input-minNumSegments
      - input-password
      - input-passwordFile
      - input-scaleFactor
      - input-scope
      - input-startAtTail
      - input-startStreamCut
      - input-stream
      - input-targetRate
      - input-trustStore
      - input-username
      - input-validateHostName
      - jobName
      - keyFieldNames
      - logLevel
      - maxDedupMemory
      - maxEventSize
      - maxMemory
      - metricsHost
      - metricsPort
      - minNumSegments
      - onError
      - onTruncation
      - onUnknownOutcome
      - output-connectTimeoutMs
      - output-controller
      - output-minNumSegments
      - output-password
      - output-passwordFile
      - output-scaleFactor
      - output-scope
      - output-stream
      - output-targetRate
      - output-trustStore
      - output-username
      - output-validateHostName
      - parallelism
      - password
      - passwordFile
      - protoFile
      - protoMessage
      - protoPath
      - protoSchema
      - purgeState
      - replicaIndex
      - replicas
      - routingKeyFieldNames
      - runId
      - s3.access-key
      - s3.access.key
      - s3.endpoint
      - s3.path-style-access
      - s3.path.style.access
      - s3.region
      - s3.secret-key
      - s3.secret.key
      - s3.sse
      - s3.sse.kms-key-id
      - s3.storage-class
      - scaleFactor
      - scope
      - startAtTail
      - startStreamCut
      - stateDir
      - stream
      - subtasks
      - targetRate
      - transactionLeaseMs
      - transform
      - trustStore
      - username
      - validateHostName
      - writerSchema
      - writerSchemaFile
    ignoredFlags:
      - readerParallelism
      - enableOperatorChaining
      - rebalance
      - maxOutOfOrdernessMs
      - dummy
      - flatten
      - logOutputRecords
      - eventsPerSec
      - numSensors
      - dataSizeBytes
      - output-startAtTail
      - output-endAtTail
      - output-startStreamCut
      - output-endStreamCut
    defaults: {}
    podDefaults:
      connectTimeoutMs: "120000"
  stream-to-console:
    flags:
      - avroSchema
      - avroSchemaFile
      - avroSchemaRoot
      - bytesEncoding
      - checkConfig
      - checkpointIntervalMs
      - checkpointTimeoutMs
      - config
      - connectTimeoutMs
      - controller
      - dfs.namenode.http-address
      - enableCheckpoint
      - endAtTail
      - endStreamCut
      - eventFormat
      - eventHeaderBytes
      - failIfStopped
      - hdfs.delegation-token
      - hdfs.user
      - input-connectTimeoutMs
      - input-controller
      - input-endAtTail
      - input-endStreamCut
      - input-file
      - input-fileFormat
      - input-minNumSegments
      - input-password
      - input-passwordFile
      - input-scaleFactor
      - input-scope
      - input-startAtTail
      - input-startStreamCut
      - input-stream
      - input-targetRate
      - input-trustStore
      - input-username
      - input-validateHostName
      - jobName
      - logLevel
      - maxEventSize
      - maxMemory
      - metricsHost
      - metricsPort
      - minNumSegments
      - onError
      - onTruncation
      - onUnknownOutcome
      - parallelism
      - password
      - passwordFile
      - protoFile
      - protoMessage
      - protoPath
      - protoSchema
      - purgeState
      - replicaIndex
      - replicas
      - runId
      - s3.access-key
      - s3.access.key
      - s3.endpoint
      - s3.path-style-access
      - s3.path.style.access
      - s3.region
      - s3.secret-key
      - s3.secret.key
      - s3.sse
      - s3.sse.kms-key-id
      - s3.storage-class
      - scaleFactor
      - scope
      - startAtTail
      - startStreamCut
      - stateDir
      - stream
      - subtasks
      - targetRate
      - transform
      - trustStore
      - username
      - validateHostName
      - writerSchema
      - writerSchemaFile
    ignoredFlags:
      - readerParallelism
      - enableOperatorChaining
      - rebalance
      - maxOutOfOrdernessMs
      - dummy
      - flatten
      - logOutputRecords
      - keyFieldNames
      - counterFieldName
      - fixedRoutingKey
      - eventsPerSec
      - numSensors
      - dataSizeBytes
      - output-controller
      - output-scope
      - output-username
      - output-password
      - output-minNumSegments
      - output-targetRate
      - output-scaleFactor
      - output-startAtTail
      - output-endAtTail
      - output-startStreamCut
      - output-endStreamCut
    defaults: {}
    podDefaults:
      connectTimeoutMs: "120000"
  sample-data-generator:
    flags:
      - checkConfig
      - checkpointIntervalMs
      - checkpointTimeoutMs
      - config
      - connectTimeoutMs
      - controller
      - dataSizeBytes
      - dfs.namenode.http-address
      - enableCheckpoint
      - eventsPerSec
      - failIfStopped
      - hdfs.delegation-token
      - hdfs.user
      - jobName
      - logLevel
      - maxMemory
      - metricsHost
      - metricsPort
      - minNumSegments
      - numEvents
      - numSensors
      - onError
      - onUnknownOutcome
      - output-connectTimeoutMs
      - output-controller
      - output-file
      - output-minNumSegments
      - output-password
      - output-passwordFile
      - output-scaleFactor
      - output-scope
      - output-stream
      - output-targetRate
      - output-trustStore
      - output-username
      - output-validateHostName
      - parallelism
      - password
      - passwordFile
      - purgeState
      - replicaIndex
      - replicas
      - runId
      - s3.access-key
      - s3.access.key
      - s3.endpoint
      - s3.path-style-access
      - s3.path.style.access
      - s3.region
      - s3.secret-key
      - s3.secret.key
      - s3.sse
      - s3.sse.kms-key-id
      - s3.storage-class
      - scaleFactor
      - scope
      - stateDir
      - subtasks
      - targetRate
      - transactionLeaseMs
      - trustStore
      - username
      - validateHostName
    ignoredFlags:
      - readerParallelism
      - enableOperatorChaining
      - rebalance
      - maxOutOfOrdernessMs
      - dummy
      - flatten
      - logOutputRecords
      - keyFieldNames
      - counterFieldName
      - fixedRoutingKey
      - input-controller
      - input-scope
      - input-username
      - input-password
      - input-minNumSegments
      - input-targetRate
      - input-scaleFactor
      - startAtTail
      - input-startAtTail
      - output-startAtTail
      - endAtTail
      - input-endAtTail
      - output-endAtTail
      - startStreamCut
      - input-startStreamCut
      - output-startStreamCut
      - endStreamCut
      - input-endStreamCut
      - output-endStreamCut
    defaults: {}
    podDefaults:
      connectTimeoutMs: "120000"
  pipeline:
    flags:
      - avroSchema
      - avroSchemaFile
      - avroSchemaRoot
      - bucketFieldNames
      - bucketFieldsInRows
      - bucketFormat
      - bucketTimeField
      - bucketTimeUnit
      - bucketTimeZone
      - bytesEncoding
      - checkConfig
      - checkpointIntervalMs
      - checkpointTimeoutMs
      - compression
      - config
      - connectTimeoutMs
      - controller
      - csvEscapeFormulas
      - csvHeader
      - deadLetterDir
      - deadLetterStream
      - dfs.namenode.http-address
      - enableCheckpoint
      - endAtTail
      - endStreamCut
      - failIfStopped
      - fixedRoutingKey
      - flatten
      - format
      - hdfs.delegation-token
      - hdfs.user
      - iceberg
      - iceberg.caFile
      - iceberg.catalog
      - iceberg.credential
      - iceberg.maintain
      - iceberg.oauth2ServerUri
      - iceberg.partitionBy
      - iceberg.scope
      - iceberg.table
      - iceberg.token
      - iceberg.warehouse
      - inferSchema
      - input-connectTimeoutMs
      - input-controller
      - input-endAtTail
      - input-endStreamCut
      - input-file
      - input-fileFormat
      - input-minNumSegments
      - input-password
      - input-passwordFile
      - input-scaleFactor
      - input-scope
      - input-startAtTail
      - input-startStreamCut
      - input-stream
      - input-targetRate
      - input-trustStore
      - input-username
      - input-validateHostName
      - jobName
      - logLevel
      - logOutputRecords
      - maxColumns
      - maxDedupMemory
      - maxEventSize
      - maxMemory
      - maxPartSize
      - metricsHost
      - metricsPort
      - minNumSegments
      - onError
      - onTruncation
      - onUnknownOutcome
      - output
      - output-connectTimeoutMs
      - output-controller
      - output-minNumSegments
      - output-password
      - output-passwordFile
      - output-scaleFactor
      - output-scope
      - output-stream
      - output-targetRate
      - output-trustStore
      - output-username
      - output-validateHostName
      - parallelism
      - parquetDictionary
      - partSuffix
      - password
      - passwordFile
      - purgeState
      - replicaIndex
      - replicas
      - routingKeyFieldNames
      - runId
      - s3.access-key
      - s3.access.key
      - s3.endpoint
      - s3.path-style-access
      - s3.path.style.access
      - s3.region
      - s3.secret-key
      - s3.secret.key
      - s3.sse
      - s3.sse.kms-key-id
      - s3.storage-class
      - scaleFactor
      - scope
      - startAtTail
      - startStreamCut
      - stateDir
      - stream
      - subtasks
      - targetRate
      - transactionLeaseMs
      - transform
      - trustStore
      - unknownFields
      - username
      - validateHostName
    ignoredFlags: []
    defaults: {}
    podDefaults:
      connectTimeoutMs: "120000"
