import { basename } from 'node:path';
import { UsageError } from '@pravega-stream-tools/base';
import chartSchema from '../../../../helm/stream-tools/values.schema.json' with { type: 'json' };
import { flagText, isMap, parseValues, readSmallFile, type Values } from './values-yaml.ts';

const SUBMIT_KEY = /^(deployment_mode$|(rest|kubernetes|native)($|\.))/;
const NATIVE = 'native.';

export interface ValuesFile {
  /** The name that the job scripts would give the release. */
  readonly name: string;
  /** What the chart reads. */
  readonly values: Values;
  /** `deployment_mode` and the `rest.` and `kubernetes.` keys, whether written dotted or nested. */
  readonly keys: ReadonlyMap<string, string>;
  /** The `native.` keys, without that prefix. */
  readonly native: ReadonlyMap<string, string>;
}

/** `flags` are further `native.` keys, which win. `knownKeys` are those that may appear in `keys`. */
export async function readValuesFile(
  path: string,
  flags: ReadonlyMap<string, string>,
  knownKeys: readonly string[],
): Promise<ValuesFile> {
  const entries = Object.entries(parseValues(await readSmallFile(path), path));
  const values = entries.filter(([key]) => !SUBMIT_KEY.test(key));
  const own = entries.filter(([key]) => SUBMIT_KEY.test(key)).flatMap(([key, value]) => dotted(key, value));
  const keys = own.filter(([key]) => !key.startsWith(NATIVE));
  const [unknown] = values.find(([key]) => !isChartKey(key)) ?? keys.find(([key]) => !knownKeys.includes(key)) ?? [];
  if (unknown !== undefined) {
    const shown = JSON.stringify(unknown.slice(0, 100));
    throw new UsageError(`${path} has the unknown key ${shown}. The job's own flags belong under appParameters.`);
  }
  const stray = [...flags.keys()].find((flag) => !flag.startsWith(NATIVE));
  if (stray) throw new UsageError(`submit has no flag --${stray}. To pass it to the job, write --native.${stray}.`);
  const native = [...own, ...flags].filter(([key]) => key.startsWith(NATIVE));
  return {
    name: basename(path)
      .replace(/\.(ya?ml|json)$/i, '')
      .toLowerCase()
      .replace(/[^a-z0-9.-]+/g, '-'),
    values: Object.fromEntries(values),
    keys: new Map(keys),
    native: new Map(native.map(([key, text]) => [key.slice(NATIVE.length), text])),
  };
}

function isChartKey(key: string): boolean {
  const patterns = Object.keys(chartSchema.patternProperties);
  return Object.hasOwn(chartSchema.properties, key) || patterns.some((pattern) => new RegExp(pattern).test(key));
}

function dotted(key: string, value: unknown): [string, string][] {
  if (value === null) return [];
  if (!isMap(value)) return [[key, flagText(value)]];
  return Object.entries(value).flatMap(([name, member]) => dotted(`${key}.${name}`, member));
}
