import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';

export type ParquetWasm = typeof import('parquet-wasm/esm');

let loading: Promise<ParquetWasm> | undefined;

/** Compiles the module at the first call, once for each thread. */
export function loadParquetWasm(): Promise<ParquetWasm> {
  loading ??= (async () => {
    const wasm = await import('parquet-wasm/esm');
    const path = createRequire(import.meta.url).resolve('parquet-wasm/esm/parquet_wasm_bg.wasm');
    await wasm.default({ module_or_path: await readFile(path) });
    return wasm;
  })();
  return loading;
}
