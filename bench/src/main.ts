import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { runBenchmark } from './benchmark.ts';
import { pagesFor } from './pages.ts';
import { report } from './report.ts';
import type { Results } from './results.ts';
import { CONTENDERS, SCENARIOS } from './scenarios.ts';
import { FULL_SIZE } from './workloads.ts';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

const HELP = `Usage: npm run bench -- [flags]

  --jobs A,B         ${SCENARIOS.map(({ name }) => name).join(', ')}
  --contenders A,B   ${CONTENDERS.join(', ')}
  --size N           Sensor events; other workloads get about as many bytes. Default ${FULL_SIZE}
  --repeats N        Runs of each. Default 3; 0 only writes the workloads' files
  --from-files       Our jobs read the workloads' files, so Parquet and text need no Pravega
  --controller URI   Uses this Pravega, and leaves the workloads in it for the next time
  --baseline DIR     Also runs Parquet and text from this dist folder, such as an earlier release's
  --save FILE        Default build/bench/results.json
  --render FILE      Runs nothing, and publishes saved results: in bench/results.json, the README and docs/performance.md`;

function pick<T>(
  flag: string,
  given: string | undefined,
  all: readonly T[],
  nameOf: (each: T) => string,
): readonly T[] {
  const names = given?.split(',') ?? all.map(nameOf);
  const unknown = names.find((name) => !all.map(nameOf).includes(name));
  if (unknown !== undefined)
    throw new Error(`--${flag} has no "${unknown}". Choose from ${all.map(nameOf).join(', ')}.`);
  return all.filter((each) => names.includes(nameOf(each)));
}

function wholeNumber(flag: string, given: string): number {
  if (/^\d+$/.test(given)) return Number(given);
  throw new Error(`--${flag} must be a whole number, not "${given}".`);
}

async function render(resultsFile: string): Promise<void> {
  const results = JSON.parse(await readFile(resultsFile, 'utf8')) as Results;
  if (results.version !== 1) throw new Error(`${resultsFile} does not hold results of this benchmark.`);
  const published = { ...results, runs: results.runs.filter(({ contender }) => contender !== 'baseline') };
  for (const [path, text] of pagesFor(published)) await writeFile(join(ROOT, path), text);
  await writeFile(join(ROOT, 'bench/results.json'), `${JSON.stringify(published)}\n`);
}

async function main(): Promise<void> {
  const { values: flags } = parseArgs({
    options: {
      jobs: { type: 'string' },
      contenders: { type: 'string' },
      size: { type: 'string', default: String(FULL_SIZE) },
      repeats: { type: 'string', default: '3' },
      'from-files': { type: 'boolean' },
      controller: { type: 'string' },
      baseline: { type: 'string' },
      save: { type: 'string', default: join(ROOT, 'build/bench/results.json') },
      render: { type: 'string' },
      help: { type: 'boolean' },
    },
  });
  if (flags.help) return console.log(HELP);
  if (flags.render) return render(flags.render);

  const scenarios = pick('jobs', flags.jobs, SCENARIOS, ({ name }) => name);
  const contenders = pick('contenders', flags.contenders, CONTENDERS, String).filter(
    (name) => name !== 'baseline' || flags.baseline,
  );
  const fromFiles = flags['from-files'];
  const results = await runBenchmark({
    scenarios: fromFiles ? scenarios.map((scenario) => ({ fileCopies: 1, ...scenario })) : scenarios,
    contenders: fromFiles ? contenders.filter((name) => name !== 'flink' && name !== 'limit') : contenders,
    size: wholeNumber('size', flags.size),
    repeats: wholeNumber('repeats', flags.repeats),
    controller: flags.controller,
    baseline: flags.baseline,
    folder: join(ROOT, 'build/bench'),
    resultsFile: flags.save,
    log: console.error,
  });
  if (results.runs.length + results.failures.length > 0) console.log(`\n${report(results)}\n\nSaved in ${flags.save}`);
  if (results.failures.length > 0) process.exitCode = 1;
}

await main().catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
