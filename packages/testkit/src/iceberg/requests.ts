import { once } from 'node:events';
import { request as httpRequest, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { sharedServer } from '../servers/shared-servers.ts';

/**
 * A `long` is a bigint, and an `int`, `float` or `double` a number. Structs and maps are objects. The rest is text:
 * `1.50`, `2024-06-01`, `12:00:00.000000`, `2024-06-01T12:00:00.000000` (with `Z` if it has a zone), a UUID, and bytes
 * in lower-case hex.
 */
export type TableValue = null | boolean | number | bigint | string | readonly TableValue[] | TableRow;

export interface TableRow {
  readonly [column: string]: TableValue;
}

/** Conditions that must all hold. A nested column is written `a.b`. */
export type TableFilter = readonly (
  | readonly [column: string, comparison: '=' | '<' | '<=' | '>' | '>=', value: TableValue]
  | readonly [column: string, comparison: 'is null' | 'is not null']
)[];

/** `s3` holds Iceberg's properties for the store. */
export type TableAddress = ({ readonly folder: string } | { readonly catalog: string; readonly name: string }) & {
  readonly s3?: Readonly<Record<string, string>>;
};

/** Runs a command in an engine. If it fails, the error's message is the engine's stack trace. */
export async function ask<T>(engine: 'JAVA' | 'PYTHON', command: string, details: object): Promise<T> {
  const request = httpRequest(await sharedServer(`TEST_ICEBERG_${engine}`), { method: 'POST', agent: false });
  request.end(JSON.stringify({ command, ...details }, numbersAsText));
  const [response] = (await once(request, 'response')) as [IncomingMessage];
  const answer = await text(response);
  if (response.statusCode !== 200) throw new Error(answer);
  return JSON.parse(answer, exactNumbers) as T;
}

/** Those that JSON cannot hold. The engines parse them by their columns' types. */
function numbersAsText(_: string, value: unknown): unknown {
  if (Object.is(value, -0)) return '-0.0';
  return typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value)) ? `${value}` : value;
}

function exactNumbers(_: string, value: { $long?: string; $double?: string } | null): unknown {
  if (value?.$long !== undefined) return BigInt(value.$long);
  return value?.$double === undefined ? value : Number(value.$double);
}
