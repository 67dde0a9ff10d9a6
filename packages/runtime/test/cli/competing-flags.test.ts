import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { option, prefixed } from '@pravega-stream-tools/base';
import { useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { describe, expect, test } from 'vitest';
import { parseInvocation } from '../../src/cli/parse-invocation.ts';

const newFolder = useTemporaryFolders();
const cluster = {
  controller: option.text({ help: '', fallbacks: ['uri'] }),
  pin: option.text({ help: '', secret: true }),
};
const command = {
  name: 'demo',
  acceptsOtherFlags: true,
  options: {
    ...prefixed('input', { stream: option.text({ help: '' }), ...cluster }),
    ...prefixed('output', cluster),
    'path.style': option.toggle({ help: '', fallbacks: ['path-style'] }),
    names: option.list({ help: '' }),
    output: option.text({ help: '', example: '/data' }),
    schema: option.text({ help: '', example: `'{"type":"record"}'` }),
    apiKey: option.integer({ help: '' }),
    port: option.integer({ help: '' }),
    width: option.text({ help: '', fallbacks: ['size'] }),
    height: option.text({ help: '', fallbacks: ['size'] }),
  },
};

/** Takes the command line, and the text of each config file. */
async function parse(line, ...files) {
  const folder = newFolder();
  const configs = files.flatMap((text, index) => {
    writeFileSync(join(folder, `${index}.yaml`), text);
    return ['--config', join(folder, `${index}.yaml`)];
  });
  const args = Array.isArray(line) ? line : line.split(' ').filter(Boolean);
  const parsed = await parseInvocation(command, [...args, ...configs]);
  return { ...parsed, warnings: parsed.warnings?.map((text) => text.replaceAll(`${folder}/`, '')) };
}

describe('an override that is meant is quiet', () => {
  test.each([
    ['a flag over a file', '--input-stream b', ['input-stream: a'], { 'input-stream': 'b' }],
    ['an alias over a file', '--path-style false', ['path.style: true'], { 'path.style': false }],
    ["a flag over a file's alias", '--path.style false', ['path-style: true'], { 'path.style': false }],
    ["a later file's alias", '', ['path.style: true', 'path-style: false'], { 'path.style': false }],
    ['the alias of a bare name', '--uri b', ['controller: a'], { 'input-controller': 'b' }],
    ['a prefix over the bare name', '--input-stream b --stream a', [], { 'input-stream': 'b' }],
    ["a prefix over a later file's bare name", '', ['input-stream: b', 'stream: a'], { 'input-stream': 'b' }],
    [
      'a bare name that the other side takes',
      '--controller b',
      ['input-controller: a'],
      { 'input-controller': 'a', 'output-controller': 'b' },
    ],
    ['a fallback that two flags share', '--size 2', ['width: 1'], { width: '1', height: '2' }],
    ['the same value twice', '--output a --output a --stream b', ['input-stream: b'], { output: 'a' }],
    ['a flag over both names in a file', '--path-style', ['{path.style: false, path-style: true}'], {}],
  ])('%s', async (_, line, files, settings) => {
    expect(await parse(line, ...files)).toMatchObject({ settings, warnings: [] });
  });
});

describe('a value that is lost is named', () => {
  const twice = (flag) => `--${flag} is given more than once, and the last wins.`;

  test.each([
    [
      '--input-stream a --input-stream b',
      [],
      { 'input-stream': 'b' },
      `${twice('input-stream')} The value "a" is ignored.`,
    ],
    ['--names a --names b', [], { names: ['b'] }, `${twice('names')} The value "a" is ignored.`],
    [
      '--path.style --path-style false',
      [],
      { 'path.style': false },
      '--path.style has no effect while --path-style is set. The value "true" is ignored.',
    ],
    [
      '',
      ['{path.style: true, path-style: false}'],
      { 'path.style': true },
      'path-style in 0.yaml has no effect while path.style in 0.yaml is set. The value "false" is ignored.',
    ],
    [
      '--stream b',
      ['input-stream: a'],
      { 'input-stream': 'a' },
      '--stream has no effect while input-stream in 0.yaml is set. The value "b" is ignored.',
    ],
  ])('%s %j', async (line, files, settings, warning) => {
    expect(await parse(line, ...files)).toMatchObject({ settings, warnings: [warning] });
  });

  test.each([
    ['--input-pin x --input-pin y', 'input-pin'],
    ['--pin hunter2 --pin y', 'pin'],
    ['--apiKey 7 --apiKey 8', 'apiKey'],
    ['--output s3://me:x@host --output b', 'output'],
    ['--output /hunter2 --output b --pin hunter2', 'output'],
    ['--undeclared hunter2 --undeclared b', 'undeclared'],
  ])('unless it may be secret: %s', async (line, flag) => {
    expect((await parse(line)).warnings).toEqual([twice(flag)]);
  });
});

test.each([
  ['--apiKey hunter2', '--apiKey must be a whole number of 0 or more.'],
  ['--port tcp://me:hunter2@host', '--port must be a whole number of 0 or more, not "tcp://[hidden]@host".'],
])('the refusal of %s shows no secret', async (line, message) => {
  await expect(parse(line)).rejects.toMatchObject({ message });
});

describe('lists', () => {
  test.each([
    ['[site, 2024]', ['site', '2024']],
    ['[2024, site]', ['2024', 'site']],
    ['[007, 1.10, true, 0x1F, 12345678901234567890]', ['007', '1.10', 'true', '0x1F', '12345678901234567890']],
    [String.raw`["a,b", "say \"x\"", 'c\d', " e", "null"]`, ['a,b', 'say "x"', 'c\\d', ' e', 'null']],
    ['\n  - &first 01\n  - *first', ['01', '01']],
    ['[]', []],
  ])('in a file: %s', async (yaml, names) => {
    expect(await parse('', `names: ${yaml}`)).toMatchObject({ settings: { names }, warnings: [] });
  });

  test.each([
    ['["site",2024]', ['site', '2024']],
    ['[site, 2024]', ['site', '2024']],
    [`[ 'a b' , "\\u003c" ]`, ['a b', '<']],
    ['[nn1:9870, nn2:9870]', ['nn1:9870', 'nn2:9870']],
    ['[a],[b]', ['[a]', '[b]']],
    ['[fd00::1]', ['[fd00::1]']],
    ['[::1]:9870,[::2]:9870', ['[::1]:9870', '[::2]:9870']],
  ])('as a flag: %s', async (text, names) => {
    expect((await parse(['--names', text])).settings.names).toEqual(names);
  });

  test.each(['[a, [b]]', '[a, {b: c}]', '[a, ~]', '{a: b}', `'["a" "b"]'`])('%s is refused', async (yaml) => {
    await expect(parse('', `names: ${yaml}`)).rejects.toThrow('--names must be a comma-separated list');
  });

  test('a flag that takes neither lists nor JSON says what it got', async () => {
    const { settings, warnings } = await parse('', '{output: [a, b], schema: {a: [1]}, undeclared: [1]}');
    expect(settings.schema).toBe('{"a":[1]}');
    expect(warnings).toEqual([
      'output in 0.yaml is a list or a map, but --output takes one value. It gets the JSON text.',
    ]);
  });
});
