// Runs the lines of docs/reading-the-output.md as they stand there.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { queryDuckDb, runPython, useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';
import { fileJob } from '../support/file-job.ts';

const newFolder = useTemporaryFolders();
const page = readFileSync(new URL('../../docs/reading-the-output.md', import.meta.url), 'utf8');
const codeIn = (text) => [...text.matchAll(/```\w+\n(.*?)\n```/gs)].map(([, code]) => code);
const section = (title) => codeIn(page.split('\n## ').find((text) => text.startsWith(title)));
const [imports] = codeIn(page);

const record = (name, fields) => ({
  type: 'record',
  name,
  fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
});
const optional = (type) => ['null', type];
const schemaWith = (top, inMeta, inParts) =>
  JSON.stringify(
    record('Event', {
      n: 'int',
      site: optional('string'),
      time: { type: 'long', logicalType: 'timestamp-millis' },
      meta: record('Meta', { rack: 'int', fw: 'string', ...inMeta }),
      parts: { type: 'array', items: record('Part', { id: 'int', ...inParts }) },
      ...top,
    }),
  );

const SITES = ['007', 'NULL', null, 'a/b=c+d é%20.', 'north', ''];
const DAYS = ['2024-06-10', '2024-06-11'];
/** The first three are written before the schema grows. */
const ROWS = SITES.map((site, n) => ({
  n,
  site,
  time: `${DAYS[n < 3 ? 0 : 1]}T06:00:00Z`,
  meta: { rack: 7 + n, fw: 'v1', gps: n < 3 ? null : { lat: 1.5 } },
  parts: [{ id: n, unit: n < 3 ? null : 'kPa' }],
  volts: n < 3 ? null : 2.5,
}));

async function writeOutput(flags) {
  const job = fileJob(newFolder(), { bucketFormat: undefined, bucketTimeField: 'time', ...flags }, 'stream-to-parquet');
  const withoutNewFields = (key, value) => (value === null && key !== 'site' ? undefined : value);
  job.append(3, (n) => JSON.stringify(ROWS[n], withoutNewFields));
  await job.run({ avroSchema: schemaWith({}, {}, {}) });
  job.append(4, (n) => JSON.stringify(ROWS[n]) ?? 'not JSON');
  const gps = optional(record('Gps', { lat: 'double' }));
  await job.run({ avroSchema: schemaWith({ volts: optional('double') }, { gps }, { unit: optional('string') }) });
  expect(['_state', '_dead-letters'].filter((name) => !existsSync(join(job.folder, 'out', name)))).toEqual([]);
  return job.folder;
}

/** What DuckDB, pandas and polars make of the folder. */
async function read(folder, [sql, pandas, polars]) {
  const query = sql.replace("'out/", `'${folder}/out/`).replace(/;$/, '');
  const described = await queryDuckDb(`DESCRIBE ${query}`);
  const duckDb = {
    rows: await queryDuckDb(query),
    types: Object.fromEntries(described.map(({ column_name, column_type }) => [column_name, column_type])),
  };
  const script = `${imports}
import json
def show(frame, rows): return {"rows": json.loads(rows), "types": dict(zip(frame.columns, map(str, frame.dtypes)))}
a = ${pandas}
b = ${polars}
print(json.dumps([show(a, a.to_json(orient="records", date_format="iso")), show(b, b.write_json())]))`;
  const plain = ({ time, day, 'meta.rack': rack, ...row }) => ({
    ...row,
    time: new Date(time).toISOString().replace('.000', ''),
    ...(day && { day: new Date(day).toISOString().slice(0, 10), 'meta.rack': Number(rack) }),
  });
  return [duckDb, ...JSON.parse(await runPython(script, folder))].map(({ rows, types }) => ({
    rows: rows.map(plain).sort((a, b) => a.n - b.n),
    types,
  }));
}

test('each reader finds every value in a flat layout whose schema has grown', async () => {
  const results = await read(await writeOutput({}), section('A flat layout'));
  expect(results.map(({ rows }) => rows)).toEqual([ROWS, ROWS, ROWS]);
});

test('and in a Hive layout, with the types that the page gives', async () => {
  const [flagText, ...lines] = section('A Hive layout');
  const flags = [...flagText.matchAll(/--(\w+) "?([^\s"]+)/g)].map(([, name, value]) => [name, value]);
  const results = await read(await writeOutput(Object.fromEntries(flags)), lines);

  const rows = ROWS.map(({ meta: { rack, ...meta }, ...row }) => ({
    ...row,
    meta,
    'meta.rack': rack,
    day: row.time.slice(0, 10),
  }));
  expect(results.map((result) => result.rows)).toEqual([rows, rows, rows]);
  for (const column of ['meta.rack', 'day', 'site']) {
    expect(page).toContain(`| ${results.map(({ types }) => `\`${types[column]}\``).join(' | ')} |`);
  }
});
