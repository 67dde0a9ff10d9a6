import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { runJob } from '../../src/job/run-job.ts';
import { definePipeline } from '../../src/pipeline/pipeline.ts';
import * as sink from '../../src/pipeline/sinks.ts';

/** Runs `build`, collecting the events that it returns and the dead letters. */
export async function collect(build, flags = {}, options = {}) {
  const [out, letters] = [sink.collect(), sink.collect()];
  const pipeline = definePipeline({
    name: 'test',
    async build(builder) {
      builder.sendDeadLettersTo(letters);
      (await build(builder))?.to(out);
    },
  });
  const totals = await runJob(pipeline, flags, options);
  return { values: out.values, letters: letters.values.map(parseLetter), totals };
}

export function parseLetter(json) {
  const { eventBase64, ...rest } = JSON.parse(json);
  return { ...rest, event: Buffer.from(eventBase64, 'base64').toString() };
}

export function linesIn(folder) {
  const parts = readdirSync(folder, { recursive: true }).filter((path) => /^(?!_)(.*\/)?part-/.test(path));
  return parts.sort().flatMap((path) => readFileSync(join(folder, path), 'utf8').split('\n').slice(0, -1));
}
