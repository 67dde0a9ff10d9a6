import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { compileJava, freePort, mavenJars, startJava } from '@pravega-stream-tools/standalone';
import { pythonWith } from './python.ts';
import type { RunningServer } from './shared-servers.ts';

const VERSION = '1.12.0';

const ARTIFACTS = [
  // The REST catalog's servlet is in the `tests` jar.
  `org.apache.iceberg:iceberg-core:${VERSION}:tests`,
  ...['core', 'data', 'parquet', 'orc', 'aws', 'aws-bundle'].map(
    (part) => `org.apache.iceberg:iceberg-${part}:${VERSION}`,
  ),
  ...['api', 'runtime'].map((part) => `org.apache.hadoop:hadoop-client-${part}:3.5.0`),
  'org.eclipse.jetty.ee10:jetty-ee10-servlet:12.1.12',
  'org.xerial:sqlite-jdbc:3.53.2.1',
];

/** Each may use those before it. */
const CLASSES = ['Values', 'Catalogs', 'Operations', 'Engine'];

const WHEELS = `
  pyiceberg==0.12.0 pyiceberg-core==0.10.1
  duckdb==1.5.5 duckdb-extension-avro==1.5.5 duckdb-extension-httpfs==1.5.5 duckdb-extension-iceberg==1.5.5
  annotated-types==0.8.0 cachetools==8.0.5 certifi==2026.10.19.post1 charset-normalizer==3.5.3 click==8.5.1
  fsspec==2026.9.0 idna==3.22 markdown-it-py==4.4.0 mdurl==0.1.2 mmh3==5.3.2 pydantic==2.14.4 pydantic-core==2.50.5
  pygments==2.21.1 pyparsing==3.3.4 pyroaring==1.2.0 requests==2.34.2 rich==15.0.0 strictyaml==1.7.3 tenacity==9.2.1
  typing-extensions==4.16.0 typing-inspection==0.4.5 urllib3==2.8.1 zstandard==0.26.0`;

const sourceOf = (name: string): string => fileURLToPath(new URL(`iceberg/${name}`, import.meta.url));

/** Iceberg's Java library behind a loopback port. It hosts the REST catalogs too, which spares each a JVM. */
export async function startJavaEngine(): Promise<RunningServer> {
  let { classPath } = await mavenJars('iceberg', ARTIFACTS);
  for (const name of CLASSES) {
    classPath = await compileJava(name, await readFile(sourceOf(`${name}.java`), 'utf8'), classPath);
  }
  const port = await freePort();
  const properties = [
    '-Daws.disableEc2Metadata=true',
    // S3Proxy breaks off streamed bodies that end in a checksum.
    '-Daws.requestChecksumCalculation=when_required',
    '-Daws.responseChecksumValidation=when_required',
  ];
  const args = ['-Xmx2g', ...properties, '-cp', classPath, 'Engine', `${port}`];
  const { stop } = await startJava({ name: "Iceberg's Java engine", args, port });
  return { address: `http://127.0.0.1:${port}`, stop };
}

/** pyiceberg and DuckDB behind a loopback port. The process ends when our pipe closes, which it does however we die. */
export async function startPythonReaders(): Promise<RunningServer> {
  const { program, env } = await pythonWith('pyiceberg', WHEELS.trim().split(/\s+/));
  const child = spawn(program, ['-s', sourceOf('readers.py')], {
    cwd: tmpdir(),
    env: { ...env, AWS_EC2_METADATA_DISABLED: 'true' },
  });
  const errors = text(child.stderr);
  const exited = once(child, 'close');
  const port = await Promise.race([once(child.stdout, 'data').then(([line]) => Number(line)), exited.then(() => 0)]);
  if (!port) throw new Error(`pyiceberg and DuckDB stopped while starting:\n${await errors}`);
  const stop = async (): Promise<void> => {
    child.kill('SIGKILL');
    await exited;
  };
  return { address: `http://127.0.0.1:${port}`, stop };
}
