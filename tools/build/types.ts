import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, posix } from 'node:path';

const OUTPUT = 'dist/types';
const ENTRIES = ['runtime/src/public-api', 'pravega/src/index'];
const WORKSPACE_PACKAGE = /^@pravega-stream-tools\/(.*)/;
const IMPORT = /((?:\}|^(?:import|export) .*?) from |^import |\bimport\()['"]([^'"]+)['"]/gm;
/** Newer compilers load no global types unless asked. */
const NODE_TYPES = '/// <reference types="node" />\n';

/** Copies the declarations that the entry points lead to, with the workspace's package names turned into paths. */
function publish(): void {
  const modules = new Set(ENTRIES);
  for (const module of modules) {
    const folder = posix.dirname(module);
    const text = readFileSync(`packages/${module.replace('/', '/dist/types/')}.d.ts`, 'utf8').replace(
      IMPORT,
      (all, lead, name: string) => {
        if (name.startsWith('node:')) return all;
        const target = name.startsWith('.')
          ? posix.join(folder, name).replace(/\.[jt]s$/, '')
          : name.replace(WORKSPACE_PACKAGE, '$1/src/index');
        if (target === name)
          throw new Error(`The public types reach ${name} through ${module}.ts, and users do not have it.`);
        modules.add(target);
        return `${lead}'./${posix.relative(folder, target)}.js'`;
      },
    );
    const path = join(OUTPUT, `${module}.d.ts`);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, ENTRIES.includes(module) ? NODE_TYPES + text : text);
  }
}

rmSync(OUTPUT, { recursive: true, force: true });
publish();
