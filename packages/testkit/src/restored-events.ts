// Holds Parquet files against the events that they were made from, with DuckDB and none of our own decoding.
import type { DuckDBValue } from '@duckdb/node-api';
import { queryDuckDbValues, sqlText } from './duckdb.ts';

/** A value in a form that is equal for equal values: a number is `#digits e power`, and a time `@microseconds`. */
export type Comparable = null | boolean | string | Comparable[] | { [key: string]: Comparable };

interface AvroField {
  readonly name: string;
  readonly aliases?: readonly string[];
  readonly type: AvroType;
}
type AvroType = string | AvroType[] | { fields?: AvroField[]; items?: AvroType; values?: AvroType };

const TOKEN = /"(?:[^"\\]|\\.)*"|-?Infinity|NaN|-?\d[-+.\deE]*/g;
const TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d:\d\d)(?:\.(\d{1,6}))?(Z|[-+]\d\d(?::\d\d)?)?)?$/;

function comparableNumber(text: string): string {
  const [, sign, whole, fraction = '', exponent = '0'] = /^(-?)(\d+)(?:\.(\d+))?(?:e(.+))?$/i.exec(text) ?? [];
  if (whole === undefined) return `#${text}`;
  const digits = (whole + fraction).replace(/0+$/, '');
  return digits === '' ? '#0' : `#${sign}${BigInt(digits)}e${Number(exponent) + whole.length - digits.length}`;
}

function comparableText(text: string): string {
  const [, date, time, fraction = '', offset] = TIME.exec(text) ?? [];
  if (!date || !time) return `'${text}`;
  const millis = Date.parse(`${date}T${time}${offset?.length === 3 ? `${offset}:00` : (offset ?? 'Z')}`);
  return `@${BigInt(millis) * 1000n + BigInt(fraction.padEnd(6, '0'))}${offset ? 'Z' : ''}`;
}

/** Keys get a leading dot, so that none is special to JavaScript. */
function parseComparable(json: string): Comparable {
  const marked = json.replace(TOKEN, (token, at: number) => {
    if (!token.startsWith('"')) return JSON.stringify(comparableNumber(token));
    const text = JSON.parse(token) as string;
    const isKey = /^\s*:/.test(json.slice(at + token.length, at + token.length + 20));
    return JSON.stringify(isKey ? `.${text}` : comparableText(text));
  });
  return JSON.parse(marked) as Comparable;
}

const isObject = (value: Comparable): value is Record<string, Comparable> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** A null member and an absent one are the same to a table. */
function withoutNulls(value: Comparable): Comparable {
  if (Array.isArray(value)) return value.map(withoutNulls);
  if (!isObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value).flatMap(([key, each]) => (each === null ? [] : [[key, withoutNulls(each)]])),
  );
}

function fromColumn(value: DuckDBValue, given: AvroType, named: ReadonlyMap<string, AvroType>): Comparable {
  const branch = Array.isArray(given) ? given.find((each) => each !== 'null')! : given;
  const type = (typeof branch === 'string' && named.get(branch)) || branch;
  if (value === null || typeof value === 'boolean') return value;
  if (typeof value === 'string') return comparableText(value);
  if (typeof value !== 'object' || 'scale' in value) return comparableNumber(String(value));
  const { fields, items, values } = type as Exclude<AvroType, string | AvroType[]>;
  if ('items' in value) return value.items.map((each) => fromColumn(each, items!, named));
  if (!('entries' in value)) return comparableText(String(value));
  const { entries } = value;
  if (Array.isArray(entries))
    return Object.fromEntries(entries.map((each) => [`.${each.key}`, fromColumn(each.value, values!, named)]));
  const members = new Map(Object.entries(entries));
  return Object.fromEntries(
    fields!.map((field) => [
      `.${field.aliases?.[0] ?? field.name}`,
      fromColumn(members.get(field.name) ?? null, field.type, named),
    ]),
  );
}

/** Throws where both have a value, since then one of them is wrong. */
function merged(row: Comparable, extra: Comparable): Comparable {
  if (row === null || extra === null) return row ?? extra;
  if (Array.isArray(row) && Array.isArray(extra) && row.length === extra.length) {
    return row.map((each, index) => merged(each, extra[index]!));
  }
  if (!isObject(row) || !isObject(extra)) throw new Error(`Both ${JSON.stringify(row)} and ${JSON.stringify(extra)}.`);
  const keys = new Set([...Object.keys(row), ...Object.keys(extra)]);
  return Object.fromEntries([...keys].map((key) => [key, merged(row[key] ?? null, extra[key] ?? null)]));
}

export function comparableEvent(json: string): Comparable {
  return withoutNulls(parseComparable(json));
}

/** Each row with its `_extra` put back, as `comparableEvent` has the event. `schema` is the newest of the files'. */
export async function restoredEvents(files: readonly string[], schema: string): Promise<Comparable[]> {
  const table = `read_parquet([${files.map(sqlText).join()}], union_by_name = true, hive_partitioning = false)`;
  const named = new Map<string, AvroType>();
  const { fields } = JSON.parse(schema, (_, each) => {
    if (each?.type === 'record') named.set(each.name, each);
    return each;
  }) as { fields: AvroField[] };
  const rows = await queryDuckDbValues(`SELECT whole_row, _extra FROM ${table} AS whole_row`);
  return rows.map(([row, extra]) => {
    const columns = fromColumn(row!, { fields: fields.filter(({ name }) => name !== '_extra') }, named);
    return withoutNulls(merged(columns, typeof extra === 'string' ? parseComparable(extra) : null));
  });
}
