import { basename } from 'node:path';
import { type GivenFlag, type LostValue, mergeFlags, UsageError } from '@pravega-stream-tools/base';
import chartSchema from '../../../../helm/stream-tools/values.schema.json' with { type: 'json' };
import { flagText, isMap, parseValues, type RepeatedKey, readSmallFile, type Values } from './values-yaml.ts';

const SUBMIT_KEY = /^(deployment_mode$|(rest|kubernetes|native)($|\.))/;
const NATIVE = 'native.';
const KEY_OF_FLAG = /^(?:(?:appParameters|native)\.(.+)|(parallelism))$/;

export interface ValuesFile {
  /** The name that the job scripts would give the release. */
  readonly name: string;
  /** What the chart reads. */
  readonly values: Values;
  /** `deployment_mode` and the `rest.` and `kubernetes.` keys, whether written dotted or nested. */
  readonly keys: ReadonlyMap<string, string>;
  /** The flags that the file's `native.` keys set. */
  readonly native: readonly (Omit<GivenFlag, 'value'> & { readonly value: unknown })[];
  /** Those that `--native.` flags set. */
  readonly nativeFlags: readonly GivenFlag[];
  /** The values of keys that the file has twice. */
  readonly lost: readonly LostValue[];
}

/** `flags` are further `native.` keys, which win. `knownKeys` are those that may appear in `keys`. */
export async function readValuesFile(
  path: string,
  flags: ReadonlyMap<string, string>,
  knownKeys: readonly string[],
): Promise<ValuesFile> {
  const parsed = parseValues(await readSmallFile(path), path);
  const entries = Object.entries(parsed.values);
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
  const native = own.filter(([key]) => key.startsWith(NATIVE));
  // A key may stand once dotted and once nested.
  const merged = mergeFlags(new Map(), [keys.map(([name, value]) => ({ name, value: flagText(value), origin: name }))]);
  return {
    name: basename(path)
      .replace(/\.(ya?ml|json)$/i, '')
      .toLowerCase()
      .replace(/[^a-z0-9.-]+/g, '-'),
    values: Object.fromEntries(values),
    keys: new Map([...merged.winners].map(([key, { value }]) => [key, value])),
    native: native.map(([key, value]) => ({ name: nativeName(key), value, origin: key })),
    nativeFlags: [...flags].map(([flag, value]) => ({ name: nativeName(flag), value, origin: `--${flag}` })),
    lost: [...parsed.repeated.map(lossOf), ...merged.lost],
  };
}

function nativeName(key: string): string {
  return key === 'native.parallelism.default' ? 'parallelism' : key.slice(NATIVE.length);
}

/** Only a flag gets a name, without which the value is not shown. */
function lossOf({ path, lostText }: RepeatedKey): LostValue {
  const origin = path.join('.');
  const [, parameter, key] = KEY_OF_FLAG.exec(origin) ?? [];
  const loser = { name: parameter ?? key ?? '', value: lostText, origin };
  return { loser, winner: loser };
}

function isChartKey(key: string): boolean {
  const patterns = Object.keys(chartSchema.patternProperties);
  return Object.hasOwn(chartSchema.properties, key) || patterns.some((pattern) => new RegExp(pattern).test(key));
}

function dotted(key: string, value: unknown): [string, unknown][] {
  if (value === null) return [];
  if (!isMap(value)) return [[key, value]];
  return Object.entries(value).flatMap(([name, member]) => dotted(`${key}.${name}`, member));
}
