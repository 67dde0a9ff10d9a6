apiVersion: v2
name: stream-tools
description: One Pravega Stream Tools job, which moves events between Pravega streams and files exactly once
type: application
version: 0.1.0
appVersion: 0.1.0
keywords: [pravega, parquet, s3, hdfs]
