import * as fs from 'node:fs/promises';
import { constants } from 'node:os';
import { basename, dirname, join, relative } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { silentReporter } from '@pravega-stream-tools/base';
import { afterEach, expect, test, vi } from 'vitest';
import { openStorage } from '../src/schemes/open-storage.ts';
import { folderFor, MiB, owner, pattern, rangeOf, stage, textOf } from './helpers.ts';

vi.mock('node:fs/promises', async (original) => {
  const real = await original();
  return { ...real, link: vi.fn(real.link), open: vi.fn(real.open) };
});
const real = await vi.importActual('node:fs/promises');
afterEach(() => vi.resetAllMocks());

/** As Node reports it: some conditions have only a number. */
const systemError = (name) => Object.assign(new Error(name), { errno: -constants.errno[name] });

/** Lets a test change each file that is opened from now on. */
function onOpen(change) {
  fs.open.mockImplementation(async (path, flags) => {
    const file = await real.open(path, flags);
    change(file, path);
    return file;
  });
}

async function setUp(context) {
  const folder = await folderFor(context, 'local');
  return { folder, storage: await folder.open() };
}

test('a file is synced before it is recorded, and each folder once after publishing', async (context) => {
  const { folder, storage } = await setUp(context);
  await storage.connect('write');
  const calls = [];
  onOpen((file, path) => {
    const sync = file.sync.bind(file);
    const name = basename(dirname(path)) === '_staging' ? 'file' : `/${relative(folder.address, path)}`;
    file.sync = () => sync().then(() => calls.push(name));
  });
  fs.link.mockImplementation((from, to) => real.link(from, to).then(() => calls.push('link')));
  const files = [];
  for (const path of ['a/b/one', 'a/b/two', 'a/c/three']) {
    files.push(await stage(storage, path, 'x'));
    expect(calls.splice(0)).toEqual(['file', '/_staging']);
  }
  await storage.publish(files);
  expect(calls.splice(0, 3)).toEqual(['link', 'link', 'link']);
  expect(calls.sort()).toEqual(['/', '/a', '/a/b', '/a/c']);
});

test.for(['EEXIST', 'EIO', 'ESTALE'])('a link that succeeds and reports %s counts', async (name, context) => {
  const { folder, storage } = await setUp(context);
  fs.link.mockImplementation((from, to) => real.link(from, to).then(() => Promise.reject(systemError(name))));
  expect(await storage.publish([await stage(storage, 'part', 'events')])).toEqual(['published']);
  expect(await storage.createExclusive('state', Buffer.from('x'))).toBe(true);
  await storage.removeStale(owner({ fence: 2 }));
  expect(await folder.paths()).toEqual(['part', 'state']);
});

test('a link that fails for a moment is repeated', async (context) => {
  const { storage } = await setUp(context);
  fs.link.mockRejectedValueOnce(systemError('ESTALE'));
  expect(await storage.publish([await stage(storage, 'part', 'events')])).toEqual(['published']);
  expect(await textOf(storage, 'part')).toBe('events');
});

test('a volume without hard links is refused at start', async (context) => {
  const { folder, storage } = await setUp(context);
  fs.link.mockRejectedValue(systemError('EPERM'));
  await expect(storage.connect('write')).rejects.toThrow(/has no hard links/);
  expect(await folder.paths()).toEqual([]);
});

test.for([
  ['EACCES', /permission denied/],
  ['EROFS', /read-only/],
  ['EDQUOT', /full or over its quota/],
])('%s at start is explained, and final', async ([name, message], context) => {
  const { storage } = await setUp(context);
  fs.open.mockRejectedValue(systemError(name));
  await expect(storage.connect('write')).rejects.toMatchObject({
    message: expect.stringMatching(message),
    retryable: false,
  });
});

test.for(['write', 'sync'])(
  'after a failed %s the file is thrown away, even if the next would work',
  async (call, context) => {
    const { folder, storage } = await setUp(context);
    onOpen((file) => vi.spyOn(file, call).mockRejectedValueOnce(systemError('ENOSPC')));
    const writer = await storage.stage('part', owner());
    const full = { code: 'storage-full', retryable: true };
    await expect(writer.write(Buffer.from('events')).then(() => writer.finish())).rejects.toMatchObject(full);
    await expect(writer.finish()).rejects.toMatchObject(full);
    expect(await folder.paths()).toEqual([]);
  },
);

test('many writers at once hold few descriptors', async (context) => {
  const { storage } = await setUp(context);
  const opened = [];
  onOpen((file) => opened.push(file));
  const writers = await Promise.all(Array.from({ length: 200 }, (_, index) => storage.stage(`part-${index}`, owner())));
  for (const text of ['one ', 'two']) for (const writer of writers) await writer.write(Buffer.from(text));
  expect(opened.filter((file) => file.fd !== -1)).toHaveLength(128);
  await storage.publish([await writers[0].finish(), await writers[199].finish()]);
  expect([await textOf(storage, 'part-0'), await textOf(storage, 'part-199')]).toEqual(['one two', 'one two']);
});

test('a publish that was cut off is recognised in a copy of the folder', async (context) => {
  const { folder, storage } = await setUp(context);
  const files = [await stage(storage, 'one', 'ours'), await stage(storage, 'two', 'ours')];
  await storage.publish(files.slice(0, 1));
  await fs.writeFile(join(folder.address, 'two'), 'else');
  await fs.cp(folder.address, `${folder.address}-copy`, { recursive: true });
  const environment = { ...silentReporter, signal: context.signal, onClose: context.onTestFinished };
  const copy = await openStorage(`${folder.address}-copy`, {}, environment);
  expect(await copy.publish(files)).toEqual(['published', 'taken']);
});

test('a file that was published and moved away is not published again', async (context) => {
  const { folder, storage } = await setUp(context);
  const file = await stage(storage, 'part', 'events');
  await storage.publish([file]);
  await fs.rename(join(folder.address, 'part'), join(folder.address, 'processed'));
  expect(await storage.publish([file])).toEqual(['missing']);
  expect(await storage.stat('part')).toBeUndefined();
  await fs.writeFile(join(folder.address, 'part'), 'theirs');
  expect(await storage.publish([file])).toEqual(['missing']);
});

test('a large file is whole, though its pieces are written and read in the background', async (context) => {
  const { storage } = await setUp(context);
  const bytes = pattern(40 * MiB);

  await storage.publish([await stage(storage, 'large', bytes)]);

  expect((await rangeOf(storage, 'large', 0)).equals(bytes)).toBe(true);
});

test.for(['write', 'datasync'])('a %s that fails in the background fails the file', async (call, context) => {
  const { folder, storage } = await setUp(context);
  let opened;
  onOpen((file) => {
    opened ??= file;
  });
  await real.mkdir(join(folder.address, '_staging'));
  const writer = await storage.stage('large', owner());
  await writer.write(Buffer.alloc(16 * MiB));
  vi.spyOn(opened, call).mockRejectedValueOnce(systemError('ENOSPC'));

  await writer.write(Buffer.from('the last piece'));

  await expect(writer.finish()).rejects.toMatchObject({ code: 'storage-full' });
  expect(await folder.leftovers()).toEqual([]);
});

test('writes wait for a slow disk at a bound, and an early one that fails late fails the file', async (context) => {
  const { folder, storage } = await setUp(context);
  let opened;
  onOpen((file) => {
    opened ??= file;
  });
  await real.mkdir(join(folder.address, '_staging'));
  const writer = await storage.stage('large', owner());
  await writer.write(Buffer.from('the first piece'));
  const slow = [];
  vi.spyOn(opened, 'write').mockImplementation(() => new Promise((resolve, reject) => slow.push({ resolve, reject })));

  for (let piece = 0; piece < 8; piece++) await writer.write(Buffer.alloc(MiB));
  const ninth = writer.write(Buffer.alloc(MiB));
  await setImmediate();
  expect(slow).toHaveLength(8);

  for (const { resolve } of slow.slice(1)) resolve({ bytesWritten: MiB });
  await setImmediate();
  slow[0].reject(systemError('ENOSPC'));
  await expect(ninth).rejects.toMatchObject({ code: 'storage-full' });
  await expect(writer.finish()).rejects.toMatchObject({ code: 'storage-full' });
  expect(await folder.leftovers()).toEqual([]);
});
