import { gunzipSync, inflateRawSync } from 'node:zlib';
import { batchOf } from '@pravega-stream-tools/base';
import { queryDuckDb, sqlText } from '@pravega-stream-tools/testkit';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { arrayOf, encode, logical, openEncoder, recordOf, textFormat, useFiles } from './helpers.ts';

const { save } = useFiles();
const NEWLINE = Buffer.from('\n');

describe('text and base64', () => {
  test('keep any bytes', () =>
    fc.assert(
      fc.asyncProperty(fc.array(fc.uint8Array({ maxLength: 700, size: 'max' })), async (events) => {
        const text = await encode(await textFormat(), events, 3);
        expect(text.bytes.equals(Buffer.concat(events.flatMap((event) => [event, NEWLINE])))).toBe(true);
        const base64 = await encode(await textFormat({ format: 'base64' }), events, 3);
        expect(base64.bytes.toString()).toBe(
          events.map((event) => `${Buffer.from(event).toString('base64')}\n`).join(''),
        );
      }),
      { seed: 1, numRuns: 100 },
    ));

  test.each(['\n', 'ab\ncd', 'abcd\n', `${'x'.repeat(600)}\n`])(
    'text warns once for all files about %j',
    async (event) => {
      const format = await textFormat();
      expect((await encode(format, ['\t\v\u008a plain'])).logs).toEqual([]);
      expect((await encode(format, ['ok', event, event])).logs).toEqual([
        expect.stringMatching(/newline \(event 1\).*--format base64/),
      ]);
      expect((await encode(format, [event])).logs).toEqual([]);
    },
  );

  test('gzip makes one member of many pieces', async () => {
    const format = await textFormat({ compression: 'gzip' });
    const events = Array.from({ length: 60_000 }, (_, i) => `event number ${i}`);
    const { bytes } = await encode(format, events, 1000);
    expect(format.defaultSuffix).toBe('.gz');
    expect(gunzipSync(bytes).toString()).toBe(`${events.join('\n')}\n`);
    expect(inflateRawSync(bytes.subarray(10, -8)).length).toBe(gunzipSync(bytes).length);
  });

  test('a flag that only CSV heeds is refused', () =>
    expect(textFormat({ flatten: 'true' })).rejects.toThrow('--flatten does nothing with --format text'));
});

describe('CSV', () => {
  const csv = async (fields, events, flags = {}) => {
    const result = await encode(await textFormat({ format: 'csv', ...flags }, recordOf(fields)), events);
    return { ...result, text: result.bytes.toString() };
  };

  test('a standard parser returns awkward text as one cell, and tells null from empty', async () => {
    const cells = ['a,"b"\nžluť 温度 🌡', '', null, ' padded ', 'a\r\nb', 'x;y'];
    const { bytes } = await csv(
      { n: 'int', v: ['null', 'string'] },
      cells.map((v, n) => JSON.stringify({ n, v })),
      { csvHeader: 'true' },
    );
    const rows = await queryDuckDb(
      `FROM read_csv(${sqlText(await save(bytes))}, header = true, allow_quoted_nulls = false)`,
    );
    expect(rows.map(({ v }) => v)).toEqual(cells);
  });

  test('every digit is kept', async () => {
    const fields = { counter: 'long', price: logical('bytes', 'decimal', { precision: 20, scale: 2 }), x: 'float' };
    const events = [
      '{"counter":9007199254740992,"price":123456789012345678.91,"x":0.1}',
      '{"counter":9007199254740993,"price":-0.05,"x":-1e30}',
    ];
    expect((await csv(fields, events)).text).toBe(
      '9007199254740992,123456789012345678.91,0.1\r\n9007199254740993,-0.05,-1e+30\r\n',
    );
  });

  test('times are ISO 8601, bytes base64 and nested values JSON', async () => {
    const fields = {
      at: logical('long', 'timestamp-millis'),
      day: logical('int', 'date'),
      raw: 'bytes',
      list: arrayOf('string'),
      any: ['int', 'string'],
    };
    const events = [
      '{"at":-1,"day":-1767,"raw":"hi","list":["a"],"any":"b"}',
      '{"at":9223372036854775807,"day":0,"raw":"","list":[],"any":1}',
    ];
    expect((await csv(fields, events)).text.split('\r\n')).toEqual([
      '1969-12-31T23:59:59.999Z,1965-03-01,aGk=,"[""a""]",b',
      '+292278994-08-17T07:12:55.807Z,1970-01-01,"",[],1',
      '',
    ]);
  });

  test('formulas are neutralised and counted, unless that is turned off', async () => {
    const events = ['=1+1', '+A1', '-A1', ' @x', '\tx', '=a,b', '-5.5', 'a=b'].map((v) => JSON.stringify({ v, n: -1 }));
    const { text, counts } = await csv({ v: 'string', n: 'int' }, events);
    expect(text.split(',-1\r\n')).toEqual(["'=1+1", "'+A1", "'-A1", "' @x", `"'\tx"`, `"'=a,b"`, '-5.5', 'a=b', '']);
    expect(counts).toEqual({ formulasEscaped: 6 });
    expect(await csv({ v: 'string' }, events.slice(0, 1), { csvEscapeFormulas: 'false' })).toMatchObject({
      text: '=1+1\r\n',
    });
  });

  test('flattened rows are written and logged, and a rejected event leaves nothing', async () => {
    const events = ['{"k":"a","t":[5,6],"x":[0.0,0.1]}', '{"k":"b","t":[7,8],"x":[1]}', '{"k":"c","t":[],"x":[]}'];
    const result = await csv({ k: 'string', t: arrayOf('long'), x: arrayOf('double') }, events, {
      flatten: 'true',
      logOutputRecords: 'true',
    });
    expect(result).toMatchObject({ text: 'a,5,0\r\na,6,0.1\r\n', rows: 2, rejected: [events[1]] });
    expect(result.logs).toEqual(['Output record: {"k":"a","t":5,"x":0}', 'Output record: {"k":"a","t":6,"x":0.1}']);
  });

  test('the header comes once, and only with a row', async () => {
    const { encoder, pieces } = openEncoder(
      await textFormat({ format: 'csv', csvHeader: 'true' }, recordOf({ v: ['null', 'int'] })),
    );
    await encoder.write(batchOf(['bad']));
    await encoder.flush();
    expect(pieces).toEqual([]);
    for (const event of ['{"v":1}', '{}']) await encoder.write(batchOf([event]));
    await encoder.finish();
    expect(Buffer.concat(pieces).toString()).toBe('v\r\n1\r\n""\r\n');
  });
});
