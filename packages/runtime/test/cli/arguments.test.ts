import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { option, prefixed, printable, printableBytes } from '@pravega-stream-tools/base';
import { useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { describe, expect, test } from 'vitest';
import { commandHelp } from '../../src/cli/help.ts';
import { parseInvocation } from '../../src/cli/parse-invocation.ts';

const newFolder = useTemporaryFolders();
const command = {
  name: 'demo',
  summary: 'Does a thing.',
  examples: ['--rate 2'],
  ignoredFlags: ['dummy'],
  options: {
    rate: option.decimal({ help: 'How fast.', default: '1.0', example: '0.5' }),
    count: option.integer({ help: '', min: 1 }),
    flatten: option.toggle({ help: '' }),
    limit: option.size({ help: '' }),
    names: option.list({ help: '' }),
    schema: option.text({ help: '' }),
    password: option.custom({ help: '', secret: true }, 'long', (text) => (text.length > 9 ? text : undefined)),
    ...prefixed('input', { controller: option.text({ help: '', default: 'local' }) }),
  },
};
const parse = async (...args) => (await parseInvocation(command, args)).settings;

function configFile(content) {
  const path = join(newFolder(), 'config.yaml');
  writeFileSync(path, content);
  return path;
}

describe('flags', () => {
  test.each([
    [['--flatten'], { flatten: true }],
    [['--flatten', 'False', '--rate=2.5'], { flatten: false, rate: 2.5 }],
    [['--flatten', '--count', '3', '--count', '4'], { flatten: true, count: 4 }],
    [['--schema', '', '--dummy', 'x'], { schema: '' }],
    [['--schema', '-1'], { schema: '-1' }],
    [['--limit', '1.5KiB'], { limit: 1536 }],
    [['--limit', '2MB'], { limit: 2_000_000 }],
    [['--names', ' a, b,'], { names: ['a', 'b'] }],
    [[], { rate: 1, 'input-controller': 'local' }],
    [['--controller', 'bare'], { 'input-controller': 'bare' }],
    [['--input-controller', 'own', '--controller', 'bare'], { 'input-controller': 'own' }],
  ])('%j', async (args, expected) => {
    expect(await parse(...args)).toMatchObject(expected);
  });

  test.each([
    [['--flaten'], 'There is no flag --flaten. Did you mean --flatten?'],
    [['--inputController', 'x'], 'Did you mean --input-controller?'],
    [['--zzzzzzzz'], 'Run it with --help'],
    [['--count', '0'], '--count must be a whole number of 1 or more, not "0".'],
    [['--count', '0x10'], 'must be a whole number'],
    [['--flatten', 'yes'], 'must be true or false'],
    [['--rate'], '--rate needs a value, as in --rate 0.5.'],
    [['--password', 'short'], /^--password must be long\.$/],
    [['--password', 'first', 'second'], /^There is a stray argument after --password\. [^"]*$/],
  ])('%j is refused', async (args, message) => {
    await expect(parse(...args)).rejects.toMatchObject({ exitCode: 2 });
    await expect(parse(...args)).rejects.toThrow(message);
  });

  test('help gives each flag with an example and its default', () => {
    const help = commandHelp('demo', command, command.options);

    expect(help).toContain('  --rate 0.5\n      How fast. Default: 1.0.');
    expect(help).toContain('Default: --controller, else local.');
  });
});

describe('--config', () => {
  test('may have CR line ends', async () => {
    const file = configFile('# A job\rrate: 2\rnames:\r  - a\r  - b\r');
    expect(await parse('--config', file)).toMatchObject({ rate: 2, names: ['a', 'b'] });
  });

  test.each([
    ['rate:~2', 1, 6],
    ['rate: 2\ncount:~3\nlimit: 4', 2, 7],
    ['rate: 2\ncount~: 3', 2, 6],
    ['names:\n~~- a', 2, 1],
    ['names:\n  -~a', 2, 4],
    ['schema: a~# note', 1, 10],
    ['schema: a~\nrate: 2', 1, 10],
    ['schema: "a"~\nrate: 2', 1, 12],
    ['rate: 2\n~\ncount: 3', 2, 1],
    ['{\n~~"rate": 2\n}', 2, 1],
  ])('names a no-break space that stands for a space in %j', async (text, line, column) => {
    await expect(parse('--config', configFile(text.replaceAll('~', '\u00a0')))).rejects.toThrow(
      `no-break space (U+00A0) at line ${line}, column ${column},`,
    );
  });

  test.each([
    ['Note:~10~kg #~a~', 'Note:~10~kg'],
    ['"~a~"', '~a~'],
    ['|-\n  ~a:~b~', '~a:~b~'],
  ])('keeps the no-break spaces of the value %j', async (text, value) => {
    const { schema } = await parse('--config', configFile(`schema: ${text.replaceAll('~', '\u00a0')}`));
    expect(schema.replaceAll('\u00a0', '~')).toBe(value);
  });

  test('later files win, and flags win over files', async () => {
    const [first, second] = [configFile('rate: 1\ncount: 1\nlimit: 1\n'), configFile('{"rate": 2, "count": 2}')];

    expect(await parse('--count', '3', '--config', first, '--config', second)).toMatchObject({
      limit: 1,
      rate: 2,
      count: 3,
    });
  });

  test('keeps what was written, and passes maps and lists as JSON with every digit', async () => {
    const file = configFile(
      'password: 00123456789.0\nnames: [a, b]\ncount:\nschema: {default: 9007199254740993, x: [1.5, "y"]}',
    );

    expect(await parse('--config', file)).toMatchObject({
      password: '00123456789.0',
      names: ['a', 'b'],
      count: undefined,
      schema: '{"default":9007199254740993,"x":[1.5,"y"]}',
    });
  });

  test.each([
    ['a byte order mark', Buffer.from('\ufeffschema: ž\r\n')],
    ['UTF-16', Buffer.from('\ufeffschema: ž\r\n', 'utf16le')],
  ])('reads %s', async (_, bytes) => {
    expect((await parse('--config', configFile(bytes))).schema).toBe('ž');
  });

  test.each([
    ['rate: 1\npassword: "hunter2\n', /^(?!.*hunter2).*not valid YAML or JSON at line/],
    ['- a', 'must be a map'],
    ['config: other.yaml', 'may not name another config file'],
    ['rat: 1', 'Did you mean --rate?'],
  ])('refuses %j', async (content, message) => {
    await expect(parse('--config', configFile(content))).rejects.toThrow(message);
  });
});

test('nothing printed for a terminal can control it', () => {
  expect(printable('a\x1b[2J\n\u009b\u202eé')).toBe('a\\x1b[2J\\x0a\\u009b\\u202eé');
  expect(printableBytes(Buffer.from([0xc3, 0xa9, 0xc3, 0x41, 0xed, 0xa0, 0x80]))).toBe('é\\xc3A\\xed\\xa0\\x80');
});
