import { mkdir, readdir, rename, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const FOLDER = fileURLToPath(new URL('../../packages/formats/src/kernel/assembly', import.meta.url));
const OUTPUT = fileURLToPath(new URL('../../packages/formats/dist/kernel.wasm', import.meta.url));
/** With `-O3`, `--debug` only keeps the functions' names, for profiles. */
const FLAGS = ['-O3', '--runtime', 'stub', '--enable', 'simd', '--noAssert', '--debug', '--use', 'abort='];
/** Notes that a recursive call is not inlined, and that addresses have 32 bits. */
const QUIET = ['--disableWarning', '201', '--disableWarning', '217'];

async function modifiedAt(path: string): Promise<number> {
  return (await stat(path).catch(() => undefined))?.mtimeMs ?? 0;
}

/** Compiles the WebAssembly kernel unless it is newer than its source. Builds and test runs both start with this. */
export default async function buildKernel(): Promise<void> {
  const sources = (await readdir(FOLDER)).filter((name) => name.endsWith('.ts')).map((name) => join(FOLDER, name));
  if ((await modifiedAt(OUTPUT)) > Math.max(...(await Promise.all(sources.map(modifiedAt))))) return;
  await mkdir(dirname(OUTPUT), { recursive: true });
  const { main } = await import('assemblyscript/asc');
  // Several builds may run at once, and none may see half a file.
  const draft = `${OUTPUT}.${process.pid}`;
  const { error, stderr } = await main(['index.ts', '--baseDir', FOLDER, '--outFile', draft, ...FLAGS, ...QUIET]);
  if (error) throw new Error(`The kernel did not compile.\n${stderr}`);
  await rename(draft, OUTPUT);
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await buildKernel();
