import { readFile } from 'node:fs/promises';
import { compileJava, freePort, mavenJars, startJava } from '@pravega-stream-tools/standalone';
import type { RunningServer } from './shared-servers.ts';

export const S3_KEYS = { accessKeyId: 'test-access-key', secretAccessKey: 'test-secret-key' } as const;
export const HDFS_SUPERUSER = 'hdfs';

/**
 * S3Proxy checks signatures, and lets exactly one of racing conditional writes win. It refuses a header that
 * it does not know, such as a session token, unless told to ignore those.
 */
export async function startS3({ ignoresUnknownHeaders = false } = {}): Promise<RunningServer> {
  const artifact = 'org.gaul:s3proxy:4.1.0:jar-with-dependencies';
  const { classPath } = await mavenJars('s3proxy', [{ artifact, excludeGroups: ['*'] }]);
  const port = await freePort();
  const address = `http://127.0.0.1:${port}`;
  const properties = [
    `s3proxy.endpoint=${address}`,
    's3proxy.authorization=aws-v2-or-v4',
    `s3proxy.identity=${S3_KEYS.accessKeyId}`,
    `s3proxy.credential=${S3_KEYS.secretAccessKey}`,
    `s3proxy.ignore-unknown-headers=${ignoresUnknownHeaders}`,
    'jclouds.provider=transient',
  ];
  const { stop } = await startJava({
    name: 'S3Proxy',
    args: ['-Xmx2g', '-DLOG_LEVEL=warn', '-cp', classPath, 'org.gaul.s3proxy.Main', '--properties', 's3.properties'],
    files: { 's3.properties': properties.join('\n') },
    port,
  });
  return { address, stop };
}

/** Every user may write below `/tests`. */
export async function startHdfs(): Promise<RunningServer> {
  const artifacts = ['api', 'runtime', 'minicluster'].map((part) => `org.apache.hadoop:hadoop-client-${part}:3.5.0`);
  const source = await readFile(new URL('Hdfs.java', import.meta.url), 'utf8');
  const classPath = await compileJava('Hdfs', source, (await mavenJars('hdfs', artifacts)).classPath);
  const [port, rpcPort] = [await freePort(), await freePort()];
  const { stop } = await startJava({
    name: 'HDFS',
    args: ['-Xmx1g', `-DHADOOP_USER_NAME=${HDFS_SUPERUSER}`, '-cp', classPath, 'Hdfs', `${port}`, `${rpcPort}`],
    readyText: 'HDFS is ready',
    port,
  });
  return { address: `http://127.0.0.1:${port}`, stop };
}
