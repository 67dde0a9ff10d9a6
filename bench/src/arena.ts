import { randomUUID } from 'node:crypto';
import { link, mkdir, mkdtemp, rm } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { PravegaClient, type Stream } from '@pravega-stream-tools/pravega';
import { type PravegaOptions, startPravega } from '@pravega-stream-tools/standalone';
import { type Flags, newTestFolder, startS3 } from '@pravega-stream-tools/testkit';
import { PROGRAMS } from './contenders.ts';
import { type Dataset, totalSize } from './dataset.ts';
import { measure } from './measure.ts';
import type { Run } from './results.ts';
import { checkOutput, expectedTally, publishedFiles, type Tally } from './rows.ts';
import type { Contender, Scenario } from './scenarios.ts';
import { deleteStream, emptyScope, loadStream, saveStream } from './streams.ts';

const PRAVEGA: PravegaOptions = {
  // Room for one workload and a copy of it, each held in the server's log and in its storage.
  heap: '8g',
  fullSpeed: true,
  // Pravega's defaults, in place of the standalone server's. With its 128 MiB it can stop answering under a fast writer.
  // With its 60 s, one that has been busy for a while may keep nothing cached, and later runs would meet a slower server.
  properties: { 'pravegaservice.cache.size.max': String(4 * 2 ** 30), 'pravegaservice.cache.time.seconds.max': '1800' },
};
/** They spare the first contender a server that is still compiling. */
const WARM_UP_READS = 2;

interface Output {
  readonly flags: Flags;
  /** What was published, as local files. */
  files(): Promise<string[]>;
  close?(): Promise<void>;
}

interface Cluster {
  readonly controller: string;
  readonly client: PravegaClient;
}

/** The servers and folders that runs take place in. A server is started when a run first needs it. */
export class Arena {
  readonly #folder: string;
  readonly #givenController: string | undefined;
  readonly #baseline: string | undefined;
  readonly #closers: (() => void | Promise<void>)[] = [];
  readonly #loaded = new Map<Dataset, Stream>();
  readonly #expected = new Map<Scenario, Tally>();
  #cluster: Cluster | undefined;

  constructor(folder: string, controller: string | undefined, baseline: string | undefined) {
    this.#baseline = baseline;
    this.#folder = folder;
    this.#givenController = controller;
  }

  /** Fails unless the output holds exactly the rows that it should. */
  async run(scenario: Scenario, contender: Contender, dataset: Dataset): Promise<Run> {
    const expected = this.#expected.get(scenario) ?? (await expectedTally(scenario, dataset));
    this.#expected.set(scenario, expected);
    const scratch = await mkdtemp(join(this.#folder, 'run-'));
    let output: Output | undefined;
    try {
      const input = contender === 'duckdb' ? {} : await this.#input(scenario, dataset, scratch);
      output = await this.#output(scenario, scratch);
      const task = {
        scenario,
        dataset,
        expectedRows: expected.rows,
        input,
        output: output.flags,
        scratch,
        baseline: this.#baseline,
      };
      const run = { scenario: scenario.name, contender, ...(await measure(await PROGRAMS[contender](task), scratch)) };
      // It writes nothing, and checks its own count.
      if (contender === 'limit' && scenario.output !== 'stream') return run;
      const files = await output.files();
      await checkOutput(scenario, files, expected);
      return { ...run, outputBytes: await totalSize(files) };
    } finally {
      await output?.close?.();
      await rm(scratch, { recursive: true, force: true });
    }
  }

  /** Makes room for the next workload. A server that was given keeps its streams for the next benchmark. */
  async unload(dataset: Dataset): Promise<void> {
    const stream = this.#loaded.get(dataset);
    if (stream && !this.#givenController) await deleteStream(stream);
    this.#loaded.delete(dataset);
  }

  async close(): Promise<void> {
    for (const close of this.#closers.reverse()) await close();
  }

  async #pravega(): Promise<Cluster> {
    if (this.#cluster) return this.#cluster;
    const server = this.#givenController ? undefined : await startPravega(PRAVEGA);
    const controller = this.#givenController ?? server!.controllerUri;
    const client = new PravegaClient({ controller, retryForMs: 60_000 });
    this.#closers.push(
      () => server?.stop(),
      () => client.close(),
    );
    this.#cluster = { controller, client };
    return this.#cluster;
  }

  async #input({ fileCopies }: Scenario, dataset: Dataset, scratch: string): Promise<Flags> {
    if (fileCopies) {
      const folder = join(scratch, 'in');
      await mkdir(folder);
      for (let copy = 0; copy < fileCopies; copy++) {
        for (const file of dataset.files) await link(file, join(folder, `${copy}-${basename(file)}`));
      }
      return { 'input-file': folder };
    }
    const { controller, client } = await this.#pravega();
    const stream = client.stream({ scope: 'bench', stream: dataset.id });
    if (!this.#loaded.has(dataset)) {
      await loadStream(stream, dataset);
      for (let read = 0; read < WARM_UP_READS; read++) await saveStream(stream, '/dev/null');
      this.#loaded.set(dataset, stream);
    }
    return { controller, 'input-stream': stream.toString() };
  }

  async #output({ output, toS3, toTable }: Scenario, scratch: string): Promise<Output> {
    if (toS3) return this.#s3Output();
    const path = join(scratch, 'out');
    if (output === 'stream') return this.#streamOutput(path);
    await mkdir(path);
    if (toTable)
      return { flags: { output: path, iceberg: true }, files: async () => publishedFiles(join(path, 'data')) };
    return { flags: { output: path }, files: async () => publishedFiles(path) };
  }

  async #s3Output(): Promise<Output> {
    if (!process.env.TEST_S3_ENDPOINT) {
      const server = await startS3();
      process.env.TEST_S3_ENDPOINT = server.address;
      this.#closers.push(server.stop);
    }
    const { address, flags, download, close } = await newTestFolder('s3');
    return { flags: { output: address, ...flags }, files: async () => publishedFiles(await download()), close };
  }

  async #streamOutput(file: string): Promise<Output> {
    const { client } = await this.#pravega();
    const scope = `bench-${randomUUID()}`;
    await client.createScope(scope);
    return {
      flags: { 'output-stream': `${scope}/copy` },
      files: () => saveStream(client.stream({ scope, stream: 'copy' }), file).then(() => [file]),
      close: () => emptyScope(client, scope),
    };
  }
}
