import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { partFilesBySubtask, readParquet, useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { beforeAll, describe, expect, test } from 'vitest';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const INSTALL_TIMEOUT_MS = 900_000;
const newFolder = useTemporaryFolders();

/** Without what `npm test` adds, which would point a nested npm back at the checkout. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(config_local_prefix|package_|lifecycle_)/.test(name)),
);

async function run(cwd: string, command: string, ...args: string[]): Promise<string> {
  const { stdout } = await promisify(execFile)(command, args, { cwd, env }).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout;
}

/** Packing builds, so it must happen in a copy: other tests are running the checkout's dist. */
async function copyOfCheckout(): Promise<string> {
  const copy = newFolder();
  const paths = (await run(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard')).split('\0');
  for (const path of paths) if (path && existsSync(join(ROOT, path))) cpSync(join(ROOT, path), join(copy, path));
  return copy;
}

async function projectWith(dependency: string): Promise<string> {
  const project = newFolder();
  writeFileSync(join(project, 'package.json'), '{ "private": true, "type": "module" }');
  await run(project, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', dependency);
  return project;
}

const streamTools = (project: string, ...args: string[]) =>
  run(project, join(project, 'node_modules/.bin/stream-tools'), ...args);

async function expectParquetJobToRun(project: string): Promise<void> {
  writeFileSync(join(project, 'in.jsonl'), '{"id":9223372036854775807}\n{"id":-1}\n');
  const schema = JSON.stringify({ type: 'record', name: 'Row', fields: [{ name: 'id', type: 'long' }] });
  await streamTools(project, 'stream-to-parquet', '--input-file=in.jsonl', '--output=out', `--avroSchema=${schema}`);
  const rows = await readParquet((await partFilesBySubtask(join(project, 'out'))).flat(), 'id');
  expect(rows).toEqual([{ id: 2n ** 63n - 1n }, { id: -1n }]);
}

/** Each line under @ts-expect-error must fail to compile, so types that decayed to `any` fail the check too. */
const TYPE_CHECKS = `
import { codec, definePipeline, option, runJob, sink, source } from 'pravega-stream-tools';
import { PravegaClient } from 'pravega-stream-tools/pravega';

const lengths = sink.collect<number>();
const pipeline = definePipeline({
  name: 'checks',
  options: { least: option.integer({ help: 'The shortest word to keep.', default: '2' }) },
  build({ read, settings }) {
    const words = read(source.resumable({
      name: 'words',
      start: 0,
      *read({ position }) {
        for (const [index, value] of ['a', null, 'three'].entries()) {
          if (index >= position) yield { value, position: index + 1 };
        }
      },
    }));
    const sizes = words.filter((word) => word !== null).map(async (word) => word.length);
    sizes.filter((size) => size >= settings.least).to(lengths);
    const mistakes = () => {
      // @ts-expect-error
      words.map((word) => word.length);
      // @ts-expect-error
      sizes.to(sink.files());
      // @ts-expect-error
      sizes.decode(codec.text());
      // @ts-expect-error
      sizes.encode(codec.text());
      // @ts-expect-error
      sizes.flatMap((size) => String(size));
      // @ts-expect-error
      words.to(lengths);
      // @ts-expect-error
      sink.files({ format: 'xml' });
      // @ts-expect-error
      settings.most;
      // @ts-expect-error
      new PravegaClient({ controller: 9090 });
    };
  },
});
await runJob(pipeline);
console.log(JSON.stringify(lengths.values), typeof PravegaClient);
`;

describe.concurrent('the package', () => {
  describe('packed and installed outside the checkout', () => {
    let project: string;

    beforeAll(async () => {
      const [copy, packed] = [await copyOfCheckout(), newFolder()];
      symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
      await run(copy, 'npm', 'pack', '--pack-destination', packed);
      project = await projectWith(join(packed, readdirSync(packed)[0]));
    }, INSTALL_TIMEOUT_MS);

    test('runs the Parquet job', () => expectParquetJobToRun(project));

    test('type-checks the examples with only the types of Node beside it, and runs them', async () => {
      cpSync(join(ROOT, 'examples'), join(project, 'examples'), { recursive: true });
      mkdirSync(join(project, 'node_modules/@types'));
      symlinkSync(join(ROOT, 'node_modules/@types/node'), join(project, 'node_modules/@types/node'));
      writeFileSync(join(project, 'checks.ts'), TYPE_CHECKS);
      const compilerOptions = { strict: true, module: 'nodenext', target: 'es2022', outDir: 'compiled' };
      const tsconfig = {
        compilerOptions: { ...compilerOptions, rewriteRelativeImportExtensions: true, skipLibCheck: false },
        include: ['checks.ts', 'examples/*/*.ts'],
      };
      writeFileSync(join(project, 'tsconfig.json'), JSON.stringify(tsconfig));
      await run(project, join(ROOT, 'node_modules/.bin/tsc'), '-p', '.');

      const printed = await streamTools(project, 'run', 'examples/typed-records/pipeline.ts');
      expect(printed).toContain('Rosetta: ESA, 2004 to 2016\nHayabusa2: JAXA, 2014 to now\n');
      expect(await run(project, process.execPath, 'compiled/checks.js')).toBe('[5] function\n');
    });
  });

  test(
    'installed from a git URL builds itself and runs the Parquet job',
    async () => {
      const repository = await copyOfCheckout();
      const git = (...args: string[]) =>
        run(repository, 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args);
      await git('init', '--quiet');
      await git('add', '--all');
      await git('commit', '--quiet', '--no-gpg-sign', '--no-verify', '--message', 'The checkout');
      await expectParquetJobToRun(await projectWith(`git+${pathToFileURL(repository)}`));
    },
    INSTALL_TIMEOUT_MS,
  );
});
