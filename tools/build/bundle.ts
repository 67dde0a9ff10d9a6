import { copyFile, mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { basename, join } from 'node:path';
import { build, type Plugin } from 'esbuild';
import buildKernel from './kernel.ts';
import { thirdPartyLicenses } from './licenses.ts';

/** Bundled CommonJS libraries still call `require` for Node's own modules. */
const REQUIRE_SHIM =
  "import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);";
const ASSET_REFERENCE = /createRequire\(import\.meta\.url\)\.resolve\(\s*'([^']+)',?\s*\)/g;

/**
 * Source names a file it needs at run time as `createRequire(import.meta.url).resolve('specifier')`.
 * This copies that file beside the bundle and points the call at the copy.
 */
function copyAssets(outdir: string): Plugin {
  return {
    name: 'copy-assets',
    setup(bundler) {
      bundler.onLoad({ filter: /[\\/]src[\\/].*\.ts$/ }, async ({ path }) => {
        let contents = await readFile(path, 'utf8');
        for (const [call, specifier] of contents.matchAll(ASSET_REFERENCE)) {
          const asset = createRequire(path).resolve(specifier!);
          await copyFile(asset, join(outdir, basename(asset)));
          contents = contents.replace(call, `createRequire(import.meta.url).resolve('./${basename(asset)}')`);
        }
        return { contents, loader: 'ts' };
      });
    },
  };
}

const NEW_BUFFER = "((from, ...rest) => (typeof from === 'number' ? Buffer.alloc(from) : Buffer.from(from, ...rest)))(";

/**
 * parquetjs-lite assigns to names that it never declares, which the strict mode of a bundle forbids. It also calls
 * `new Buffer`, of which Node warns everywhere but in node_modules.
 */
const moderniseParquetjs: Plugin = {
  name: 'modernise-parquetjs',
  setup(bundler) {
    bundler.onLoad({ filter: /node_modules[\\/](parquetjs-lite|node-int64)[\\/].*\.js$/ }, async ({ path }) => {
      const source = await readFile(path, 'utf8');
      return { contents: source.replace(/^\w+ = module\.exports\./gm, 'var $&').replaceAll('new Buffer(', NEW_BUFFER) };
    });
  },
};

/** Builds a folder that runs on Node alone. Dynamic imports become files of their own, loaded only when used. */
export async function bundle(entryPoints: Record<string, string>, outdir: string): Promise<void> {
  await buildKernel();
  await rm(outdir, { recursive: true, force: true });
  await mkdir(outdir, { recursive: true });
  await writeFile(join(outdir, 'package.json'), '{ "type": "module" }\n');
  const { metafile } = await build({
    metafile: true,
    entryPoints,
    outdir,
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    banner: { js: REQUIRE_SHIM },
    legalComments: 'eof',
    logLevel: 'warning',
    plugins: [copyAssets(outdir), moderniseParquetjs],
  });
  await writeFile(join(outdir, 'THIRD-PARTY-LICENSES.txt'), thirdPartyLicenses(Object.keys(metafile.inputs)));
}
