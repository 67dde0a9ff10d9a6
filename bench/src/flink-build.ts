import { readFile } from 'node:fs/promises';
import { compileJava, mavenJars, PRAVEGA_VERSION } from '@pravega-stream-tools/standalone';

export const FLINK_VERSION = '1.15.2';

const flink = (module: string): string => `org.apache.flink:flink-${module}:${FLINK_VERSION}`;

const DEPENDENCIES = [
  ...['streaming-java', 'clients', 'avro', 'parquet'].map(flink),
  `io.pravega:pravega-client:${PRAVEGA_VERSION}`,
  // Maven would otherwise settle on releases too old for Pravega's gRPC.
  'com.google.protobuf:protobuf-java:3.21.7',
  'org.apache.parquet:parquet-avro:1.12.2',
  'org.apache.hadoop:hadoop-client-api:3.3.4',
  'org.apache.hadoop:hadoop-client-runtime:3.3.4',
  'org.slf4j:slf4j-simple:1.7.36',
];

/** Fetches Flink and compiles our job for it, once. Returns the class path. */
export async function buildFlinkJob(onDownload: () => void): Promise<string> {
  const { classPath } = await mavenJars('flink', DEPENDENCIES, { onDownload });
  return compileJava('FlinkJob', await readFile(new URL('FlinkJob.java', import.meta.url), 'utf8'), classPath);
}
