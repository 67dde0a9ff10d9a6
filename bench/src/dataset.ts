import { createHash } from 'node:crypto';
import { appendFileSync, existsSync } from 'node:fs';
import { mkdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { avroSchemaOf, type Random, SEGMENTS, type Workload } from './workloads.ts';

const WRITE_CHARACTERS = 1024 * 1024;

/** A workload at one size, as files of JSON lines. */
export interface Dataset {
  readonly workload: Workload;
  /** Differs whenever the contents could, so that neither files nor a stream are reused by mistake. */
  readonly id: string;
  readonly events: number;
  /** With one newline for each event. */
  readonly bytes: number;
  /** Holds `files` and nothing else. */
  readonly folder: string;
  /** One for each segment. */
  readonly files: readonly string[];
  readonly schemaFile: string;
}

/** Marsaglia's xorshift, so that every machine gets the same events. */
function seededRandom(): Random {
  let state = 0x2545f491;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return state >>> 0;
  };
}

const segmentFiles = (folder: string): string[] =>
  Array.from({ length: SEGMENTS }, (_, segment) => join(folder, `${segment}.jsonl`));

function writeEvents(workload: Workload, events: number, files: readonly string[]): void {
  const eventAt = workload.generator(seededRandom(), events);
  const pending = files.map(() => '');
  for (let index = 0; index < events; index++) {
    const segment = index % SEGMENTS;
    pending[segment] += `${eventAt(index)}\n`;
    if (pending[segment]!.length < WRITE_CHARACTERS && index + SEGMENTS < events) continue;
    appendFileSync(files[segment]!, pending[segment]!);
    pending[segment] = '';
  }
}

/** Writes the workload's files under `root`, unless they are there. `size` is in sensor events. */
export async function datasetOf(workload: Workload, size: number, root: string): Promise<Dataset> {
  const events = Math.max(SEGMENTS, Math.round(size / workload.weight));
  const recipe = await readFile(new URL('workloads.ts', import.meta.url));
  const id = `${workload.name}-${events}-${createHash('sha256').update(recipe).digest('hex').slice(0, 6)}`;
  const [folder, schemaFile] = [join(root, id), join(root, `${workload.name}.avsc`)];
  if (!existsSync(folder)) {
    const draft = `${folder}.draft`;
    await rm(draft, { recursive: true, force: true });
    await mkdir(draft, { recursive: true });
    writeEvents(workload, events, segmentFiles(draft));
    await rename(draft, folder);
  }
  await writeFile(schemaFile, avroSchemaOf(workload));
  const files = segmentFiles(folder);
  return { workload, id, events, bytes: await totalSize(files), folder, files, schemaFile };
}

export async function totalSize(files: readonly string[]): Promise<number> {
  return (await Promise.all(files.map((file) => stat(file)))).reduce((sum, { size }) => sum + size, 0);
}
