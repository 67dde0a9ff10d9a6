// The events were written by fastavro and Google's protobuf, with fixtures/binary-events/write.py.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { PravegaClient } from '@pravega-stream-tools/pravega';
import {
  readParquet,
  runToEnd,
  startJob,
  usePravega,
  useStreams,
  useTemporaryFolders,
} from '@pravega-stream-tools/testkit';
import { afterAll, describe, expect, test } from 'vitest';
import { deadLetters, partFiles, partLines } from '../../apps/stream-to-file/test/output.ts';

const pravega = await usePravega();
const client = new PravegaClient({ controller: pravega.controllerUri });
afterAll(() => client.close());
const newStream = useStreams(pravega.controllerUri);
const newFolder = useTemporaryFolders();

const fixture = (name) => fileURLToPath(new URL(`fixtures/binary-events/${name}`, import.meta.url));
const linesOf = (name) => readFileSync(fixture(name), 'utf8').split('\n').slice(0, -1);
const [avroLines, protobufLines] = [linesOf('avro.b64'), linesOf('protobuf.b64')];
const AVRO = { eventFormat: 'avro', avroSchemaFile: fixture('reading.avsc') };
const PROTOBUF = { eventFormat: 'protobuf', protoFile: fixture('plant/reading.proto') };
const DEDUP = { keyFieldNames: 'sensor', counterFieldName: 'counter' };
const WORDS = 'žluť "🌡"\n';
const RAW = new Uint8Array([0, 0x22, 0xff]);

function save(name, text) {
  const path = join(newFolder(), name);
  writeFileSync(path, text);
  return path;
}
const files = (lines) => ({ 'input-file': save('events', `${lines.join('\n')}\n`), output: newFolder() });

async function base64Of(name) {
  const [stream, events] = [client.stream(name), []];
  for await (const { bytes, starts, ends, count } of stream.read({ to: await stream.tailCut() })) {
    for (let i = 0; i < count; i++) events.push(bytes.toString('base64', starts[i], ends[i]));
  }
  return events;
}

describe.concurrent('binary events', () => {
  test.each(['avro', 'base64'])(
    'Avro becomes rows with --bytesEncoding %s, and what does not, dead letters',
    async (bytesEncoding) => {
      const cut = avroLines[1].slice(0, 12);
      const flags = { ...AVRO, ...DEDUP, bytesEncoding, ...files([...avroLines, avroLines[1], cut, 'no base64']) };
      const { totals } = await runToEnd('stream-to-parquet', flags);
      expect(totals).toMatchObject({ eventsIn: 6, eventsOut: 3, duplicates: 1, deadLetters: 2 });
      const columns = 'counter, celsius, raw, price::VARCHAR price, epoch_us("at") us, note, value.member1 long';
      expect((await readParquet(`${flags.output}/*/part-*`, columns)).slice(0, 2)).toEqual([
        {
          ...{
            counter: 2n ** 63n - 1n,
            celsius: Number.NaN,
            raw: Buffer.from(RAW),
            price: '-1234567890123456789012.05',
          },
          ...{ us: 1718000000123456n, note: WORDS, long: 5n },
        },
        {
          counter: 1n,
          celsius: -0,
          raw: Buffer.alloc(0),
          price: '125.94',
          us: 1718000000123456n,
          note: null,
          long: null,
        },
      ]);
      expect(deadLetters(flags.output).map(({ eventBase64, position }) => [eventBase64, position.at(-1)])).toEqual([
        [btoa('no base64'), '6'],
        [cut, '5'],
      ]);
      expect((await runToEnd(['verify', 'stream-to-parquet'], flags)).stdout).toContain('3 rows from 6 events');
    },
  );

  test('protobuf becomes rows by the schema that is derived, which `schema infer` prints', async () => {
    const flags = { ...PROTOBUF, ...files(protobufLines) };
    await runToEnd('stream-to-parquet', flags);
    const columns = 'total::VARCHAR total, raw, state, epoch_us("at") us, "limit", words, code, samples, extra';
    const zeros = { total: '0', raw: Buffer.alloc(0), words: null, samples: [], extra: null };
    expect(await readParquet(`${flags.output}/*/part-*`, columns)).toEqual([
      {
        ...{
          total: String(2n ** 64n - 1n),
          raw: Buffer.from(RAW),
          state: 'ON',
          us: 1718000000123456n,
          limit: 2n ** 63n - 1n,
        },
        ...{ words: WORDS, code: null, samples: [-(2 ** 31), 5], extra: '{"a":[1.5,null,{"b":true}]}' },
      },
      { ...zeros, state: 'OFF', us: null, limit: null, code: null },
      { ...zeros, state: '7', us: -995000n, limit: 0n, code: 2n ** 32n - 1n },
    ]);
    const { stdout: avroSchema } = await runToEnd(['schema', 'infer'], PROTOBUF);
    expect((await runToEnd(['verify', 'stream-to-parquet'], { ...flags, avroSchema })).stdout).toContain('3 rows');
  });

  test('with --inferSchema, a message inside itself and a field that the file lacks lose nothing', async () => {
    const protoSchema = 'syntax = "proto3"; message Node { int32 n = 1; Node next = 2; }';
    const event = Buffer.from('0801120208023805', 'hex').toString('base64');
    const flags = { eventFormat: 'protobuf', protoSchema, inferSchema: true, ...files([event]) };
    await runToEnd('stream-to-parquet', flags);
    const [{ n, next, ...others }] = await readParquet(`${flags.output}/*/part-*`);
    expect([n, next.n]).toEqual([1n, 2n]);
    expect(Object.values(others)).toContain('OAU=');
  });

  test('the console and text files get JSON', async () => {
    const { stdout } = await runToEnd('stream-to-console', { ...PROTOBUF, 'input-file': fixture('protobuf.b64') });
    expect(stdout.split('\n')[0]).toBe(
      '{"sensor":-1,"counter":-9223372036854775808,"total":18446744073709551615,"celsius":"NaN","raw":"\\u0000\\"\\u00ff",' +
        '"state":"ON","at":"2024-06-10T06:13:20.123456789Z","limit":9223372036854775807,"checked":false,' +
        `"words":${JSON.stringify(WORDS)},"code":null,"sites":{"-9007199254740993":{"name":"north","position":[0.1,"-Infinity"]}},` +
        '"samples":[-2147483648,5],"extra":{"a":[1.5,null,{"b":true}]},"ping":{},"took":{"seconds":1,"nanos":500000000}}',
    );
    const flags = { ...PROTOBUF, ...files(protobufLines) };
    await runToEnd('stream-to-file', flags);
    expect(`${partLines(flags.output).join('\n')}\n`).toBe(stdout);
  });

  test('base64 files keep the bytes, in folders by their fields', async () => {
    const buckets = { bucketFieldNames: 'state', bucketTimeField: 'at', bucketFormat: 'yyyy' };
    const flags = { ...AVRO, ...DEDUP, ...buckets, format: 'base64', ...files([avroLines[0], ...avroLines]) };
    await runToEnd('stream-to-file', flags);
    expect(partFiles(flags.output).map(dirname)).toEqual(['state=OFF/2024', 'state=ON/2024']);
    expect(partLines(flags.output)).toEqual([avroLines[1], avroLines[2], avroLines[0]]);
    await runToEnd(['verify', 'stream-to-file'], flags);
  });

  test('a stream copy routes and deduplicates by fields, and keeps the bytes', async () => {
    const [full, empty, odd] = protobufLines;
    const input = await newStream(...[full, empty, full, 'CA==', odd].map((line) => Buffer.from(line, 'base64')));
    const output = `${input.stream}-copy`;
    const copy = { ...input.flags, 'input-endAtTail': true, 'output-stream': output, routingKeyFieldNames: 'state' };
    const { totals } = await runToEnd('stream-to-stream', { ...PROTOBUF, ...DEDUP, ...copy });
    expect(totals).toMatchObject({ duplicates: 1, deadLetters: 1 });
    expect(await base64Of(output)).toEqual([full, empty, odd]);
    expect(JSON.parse(atob((await base64Of(`${output}-dead-letters`))[0])).eventBase64).toBe('CA==');
  });

  test("a transform gets JSON and may change its shape, and dead letters hold the input's bytes", async () => {
    const transform = save(
      'pick.mjs',
      `export default (event) => {
        const { sensor } = JSON.parse(event);
        if (sensor < 0) throw new Error('no such sensor');
        return JSON.stringify({ id: sensor === 1 ? 'one' : sensor });
      };`,
    );
    const { output, ...input } = files(avroLines);
    const reading = { eventFormat: 'avro', writerSchemaFile: AVRO.avroSchemaFile, transform, ...input };
    const inferred = JSON.parse((await runToEnd(['schema', 'infer'], reading)).stdout);
    expect(inferred.fields.map(({ name }) => name)).toEqual(['id']);
    const avroSchema = JSON.stringify({ ...inferred, fields: [{ name: 'id', type: 'int' }] });
    await runToEnd('stream-to-parquet', { ...reading, avroSchema, output });
    expect(await readParquet(`${output}/*/part-*`)).toEqual([{ id: 2 }]);
    expect(deadLetters(output).map(({ eventBase64 }) => eventBase64)).toEqual(avroLines.slice(0, 2));
  });

  test('a job whose events all have a header stops, names it and records nothing', async () => {
    const framed = Buffer.concat([Buffer.from('000000002a', 'hex'), Buffer.from(avroLines[1], 'base64')]);
    const flags = { ...AVRO, ...files(Array(10).fill(framed.toString('base64'))) };
    const { code, stderr } = await startJob('stream-to-parquet', flags).exited;
    expect([code, stderr]).toEqual([1, expect.stringMatching(/no-event-fits.*Confluent.*--eventHeaderBytes 5/)]);
    expect((await runToEnd('stream-to-parquet', { ...flags, eventHeaderBytes: 5 })).totals.eventsOut).toBe(10);
  });
});

test('pretty-printed objects are events for a job that reads their fields, and lines for one that does not', async () => {
  const lines = ['{', '  "k": "a"', '}{"k": "b"}'];
  const [byField, plain] = [{ ...files(lines), bucketFieldNames: 'k', bucketFormat: '' }, files(lines)];
  await Promise.all([byField, plain].map((flags) => runToEnd('stream-to-file', flags)));
  expect(readdirSync(byField.output)).toEqual(expect.arrayContaining(['k=a', 'k=b']));
  expect([partLines(byField.output), partLines(plain.output)]).toEqual([['{"k":"a"}', '{"k": "b"}'], lines]);
});
