import type { ChunkSummary, RowGroupSummary } from '@pravega-stream-tools/formats';
import type { PlacedColumn } from '../model/columns.ts';
import type { ColumnMetrics, FileMetrics } from '../model/data-file.ts';
import type { Properties } from '../model/metadata.ts';
import { type Scalar, scalarOf, shortestBytesOf, unscaledOf } from '../model/scalars.ts';
import { partitionValueOf } from '../partitions/partition-values.ts';
import { endOfCodePoints } from '../partitions/transforms.ts';

const MODE_PREFIX = 'write.metadata.metrics.';
const USUAL_MODE = 'truncate(16)';
const USUAL_COLUMNS = 100;
const LAST_CODE_POINT = 0x10ffff;
const [FIRST_SURROGATE, AFTER_SURROGATES] = [0xd800, 0xe000];

/** What the table wants of one column. */
interface Rule {
  readonly scalar: Scalar;
  readonly hasCounts: boolean;
  /** Of a bound, in code points or bytes: 0 for none, and infinite for the whole value. */
  readonly length: number;
}

function ruleOf(scalar: Scalar, mode: string): Rule {
  const text = mode.trim().toLowerCase();
  if (text === 'none' || text === 'counts') return { scalar, hasCounts: text === 'counts', length: 0 };
  const length = text === 'full' ? Infinity : Number(/^truncate\((\d+)\)$/.exec(text)?.[1]);
  return length > 0 ? { scalar, hasCounts: true, length } : ruleOf(scalar, USUAL_MODE);
}

/** The function that gives a manifest's metrics for a file of ours, as far as the table's properties want them. */
export function metricsMaker(
  columns: ReadonlyMap<number, PlacedColumn>,
  properties: Properties,
): (groups: readonly RowGroupSummary[]) => FileMetrics {
  const limit = Number(properties[`${MODE_PREFIX}max-inferred-column-defaults`] ?? USUAL_COLUMNS);
  const rules = new Map<number, Rule>();
  for (const { id, type, path, isRepeated } of columns.values()) {
    const scalar = scalarOf(type);
    if (!scalar || isRepeated) continue;
    const mode = properties[`${MODE_PREFIX}column.${path.join('.')}`] ?? properties[`${MODE_PREFIX}default`];
    rules.set(id, ruleOf(scalar, mode ?? (rules.size >= limit ? 'none' : USUAL_MODE)));
  }
  return (groups) => ({
    rows: groups.reduce((sum, { rows }) => sum + rows, 0),
    splitOffsets: groups.map(({ offset }) => offset),
    columns: (groups[0]?.chunks ?? []).flatMap(({ fieldId }, index) => {
      const rule = rules.get(fieldId);
      return rule?.hasCounts
        ? columnMetrics(
            fieldId,
            rule,
            groups.map(({ chunks }) => chunks[index]!),
          )
        : [];
    }),
  });
}

function columnMetrics(fieldId: number, { scalar, length }: Rule, chunks: readonly ChunkSummary[]): ColumnMetrics {
  const sum = (key: 'size' | 'values' | 'nulls'): number => chunks.reduce((total, chunk) => total + chunk[key], 0);
  const counts = { fieldId, size: sum('size'), values: sum('values'), nulls: sum('nulls') };
  const filled = chunks.filter(({ values, nulls }) => values > nulls);
  const bounds = filled.flatMap((chunk) => chunk.bounds ?? []);
  // A row group with no bounds may hold anything, and NaN any number of times.
  if (bounds.length < filled.length) return counts;
  const known = scalar.kind === 'float' || scalar.kind === 'double' ? { ...counts, nans: 0 } : counts;
  // Engines answer min() and max() from the bounds of the mode `full`.
  if (bounds.length === 0 || length === 0 || (length === Infinity && !bounds.every(({ areExact }) => areExact)))
    return known;
  const min = bounds.map((each) => each.min).reduce((a, b) => (isBelow(scalar, b, a) ? b : a));
  const max = bounds.map((each) => each.max).reduce((a, b) => (isBelow(scalar, a, b) ? b : a));
  if (scalar.kind === 'decimal') {
    return {
      ...known,
      lower: shortestBytesOf(unscaledOf(scalar, min)),
      upper: shortestBytesOf(unscaledOf(scalar, max)),
    };
  }
  const isText = scalar.kind === 'string';
  const kept = isText || scalar.kind === 'binary' ? length : Infinity;
  const upper = upperBound(max, kept, isText);
  // Some readers use neither bound without the other.
  return upper ? { ...known, lower: prefixOf(min, kept, isText), upper } : known;
}

function isBelow(scalar: Scalar, a: Buffer, b: Buffer): boolean {
  if (scalar.kind === 'decimal') return unscaledOf(scalar, a) < unscaledOf(scalar, b);
  if (['string', 'binary', 'fixed', 'uuid'].includes(scalar.kind)) return a.compare(b) < 0;
  return partitionValueOf(scalar, a)! < partitionValueOf(scalar, b)!;
}

function prefixOf(value: Buffer, length: number, isText: boolean): Buffer {
  return Buffer.from(value.subarray(0, isText ? endOfCodePoints(value, 0, value.length, length) : length));
}

/** The value, or a prefix of it whose last code point or byte is one higher. Undefined when none can be. */
function upperBound(value: Buffer, length: number, isText: boolean): Buffer | undefined {
  const prefix = prefixOf(value, length, isText);
  if (prefix.length === value.length) return prefix;
  const encoding = isText ? 'utf8' : 'latin1';
  const points = Array.from(prefix.toString(encoding), (each) => each.codePointAt(0)!);
  const last = points.findLastIndex((point) => point < (isText ? LAST_CODE_POINT : 0xff));
  if (last < 0) return undefined;
  const next = points[last]! + 1 === FIRST_SURROGATE ? AFTER_SURROGATES : points[last]! + 1;
  return Buffer.from(String.fromCodePoint(...points.slice(0, last), next), encoding);
}
