// Copies a stream to Parquet, kills the job on the way, and checks with DuckDB that every event arrived once.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DuckDBInstance } from '@duckdb/node-api';
import { missingTools, type PravegaServer, startPravega } from '@pravega-stream-tools/standalone';

const [SENSORS, EVENTS_PER_SENSOR] = [10, 20_000];
const EVENTS = SENSORS * EVENTS_PER_SENSOR;
const FOLDER = 'build/demo';
const OUTPUT = join(FOLDER, 'parquet');
const SCHEMA_FILE = 'examples/sensor-event.avsc';

const say = (text: string): void => console.log(`\n== ${text}`);
const grouped = (count: number | bigint): string => count.toLocaleString('en');

function start(...args: string[]): { exited: Promise<unknown>; kill(): void } {
  console.log(`$ stream-tools ${args.join(' ')}`);
  const child = spawn(process.execPath, ['dist/stream-tools.js', ...args], { stdio: ['ignore', 'inherit', 'inherit'] });
  return { exited: once(child, 'exit').then(([code, signal]) => signal ?? code), kill: () => child.kill('SIGKILL') };
}

async function run(...args: string[]): Promise<void> {
  const ending = await start(...args).exited;
  if (ending !== 0) throw new Error(`stream-tools ${args[0]} ended with ${ending}.`);
}

function partFiles(): string[] {
  const buckets = readdirSync(OUTPUT).filter((name) => !name.startsWith('_'));
  const files = buckets.flatMap((bucket) =>
    readdirSync(join(OUTPUT, bucket)).map((name) => join(OUTPUT, bucket, name)),
  );
  const numberOf = (path: string): number => Number(basename(path).split('-').at(-1));
  return files.sort((a, b) => numberOf(a) - numberOf(b));
}

async function countRows(): Promise<{ rows: number; distinct: number }> {
  const connection = await (await DuckDBInstance.create()).connect();
  const files = partFiles().map((path) => `'${path.replaceAll("'", "''")}'`);
  const sql = `SELECT count(*), count(DISTINCT (sensorId, eventNumber)) FROM read_parquet([${files}])`;
  const [rows, distinct] = (await connection.runAndReadAll(sql)).getRows()[0]!;
  return { rows: Number(rows), distinct: Number(distinct) };
}

async function copyWithACrash(input: string[]): Promise<void> {
  const job = ['stream-to-parquet', ...input, '--output', OUTPUT, '--avroSchemaFile', SCHEMA_FILE];
  say('Copying them to Parquet, and killing the job as soon as its first file appears');
  const victim = start(...job, '--checkpointIntervalMs', '20');
  let ending: unknown;
  void victim.exited.then((how) => (ending = how));
  while (ending === undefined && partFiles().length === 0) await sleep(2);
  victim.kill();
  await victim.exited;
  if (ending !== 'SIGKILL' && ending !== 0) throw new Error(`stream-to-parquet ended with ${ending}.`);
  const published = grouped((await countRows()).rows);
  console.log(
    ending === 0 ? 'The job finished before it could be killed.' : `Killed with ${published} events published.`,
  );

  say('Starting it again');
  await run(...job);
}

async function demo(server: PravegaServer | undefined): Promise<void> {
  const file = join(FOLDER, 'events.jsonl');
  const cluster = server ? ['--controller', server.controllerUri] : [];
  say(`Generating ${grouped(EVENTS)} events`);
  await run(
    'sample-data-generator',
    ...(server ? [...cluster, '--output-stream', 'demo/sensors'] : ['--output-file', file]),
    ...['--numSensors', `${SENSORS}`, '--numEvents', `${EVENTS_PER_SENSOR}`, '--eventsPerSec', '0'],
  );
  await copyWithACrash(
    server ? [...cluster, '--input-stream', 'demo/sensors', '--input-endAtTail'] : ['--input-file', file],
  );

  say('The first rows');
  await run('parquet', 'head', partFiles()[0]!);
  const { rows, distinct } = await countRows();
  if (rows !== EVENTS || distinct !== EVENTS)
    throw new Error(`Expected ${EVENTS} rows, found ${rows} (${distinct} distinct).`);
  say(`DuckDB read ${grouped(rows)} rows in ${partFiles().length} files under ${OUTPUT}: every event, once.`);
}

async function startServer(): Promise<PravegaServer | undefined> {
  const missing = missingTools();
  if (missing.length > 0) {
    say(`Pravega needs ${missing.join(' and ')}, which this machine lacks, so the demo reads a generated file instead`);
    return undefined;
  }
  say('Starting Pravega standalone. Its controller listens on every interface until the demo ends');
  return startPravega({ onDownload: () => console.log('Downloading it with Maven, which happens only once.') });
}

rmSync(FOLDER, { recursive: true, force: true });
mkdirSync(OUTPUT, { recursive: true });
let server: PravegaServer | undefined;
try {
  server = await startServer();
  await demo(server);
} catch (error) {
  console.error(`The demo failed: ${error instanceof Error ? error.message : error}`);
  process.exitCode = 1;
} finally {
  await server?.stop();
  if (server) console.log('Pravega has stopped.');
}
