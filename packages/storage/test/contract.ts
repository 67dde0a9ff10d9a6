import { expect, test } from 'vitest';
import { collect, MiB, otherJob, owner, pathsIn, pattern, rangeOf, stage, textOf } from './helpers.ts';

/** As a job does, this writes a file again when its writer has lost the bytes. */
async function stageSurely(storage, path, content) {
  for (;;) {
    try {
      return await stage(storage, path, content);
    } catch (error) {
      if (!error.retryable) throw error;
    }
  }
}

/** Declares the tests of what every `Storage` must do. */
export function storageContract(setUp) {
  test('what is missing reads as missing', async (context) => {
    const { storage } = await setUp(context);
    await storage.createExclusive('folder/file', Buffer.from('x'));
    for (const path of ['none', 'no/such/file', 'folder', 'folder/file/below']) {
      expect(await storage.stat(path)).toBeUndefined();
      expect(await storage.read(path)).toBeUndefined();
      await expect(rangeOf(storage, path, 0)).rejects.toMatchObject({ code: 'file-missing' });
    }
    for (const folder of ['none', 'fold', 'folder/file']) expect(await pathsIn(storage, folder)).toEqual([]);
    await storage.delete('none');
    await storage.delete('folder/file');
    expect(await storage.stat('folder/file')).toBeUndefined();
  });

  test('no path climbs out of the folder', async (context) => {
    const { storage } = await setUp(context);
    for (const path of ['../x', '/x', 'a/../../x', 'a//b', '', 'a\0b']) {
      for (const call of [
        () => storage.read(path),
        () => storage.delete(path),
        () => storage.createExclusive(path, Buffer.from('x')),
        () => storage.stage(path, owner()),
      ]) {
        await expect(async () => call()).rejects.toMatchObject({ code: 'bad-path' });
      }
    }
  });

  test('a listing has sizes, goes deep on request and prunes by name', async (context) => {
    const { storage } = await setUp(context);
    for (const path of ['top', 'a/one', 'a/b/two', 'a/_hidden/three', 'ab/four']) {
      await storage.createExclusive(path, Buffer.from(path));
    }
    expect(await pathsIn(storage, '')).toEqual(['top']);
    expect(await collect(storage.list('a'))).toEqual([await storage.stat('a/one')]);
    expect(await storage.stat('a/one')).toMatchObject({ path: 'a/one', size: 5 });
    expect(await pathsIn(storage, 'a', { recursive: true })).toEqual(['a/_hidden/three', 'a/b/two', 'a/one']);
    const skip = (name) => name.startsWith('_') || name === 'one';
    expect(await pathsIn(storage, '', { recursive: true, skip })).toEqual(['a/b/two', 'ab/four', 'top']);
  });

  test('odd names stay as they are', async (context) => {
    const { storage } = await setUp(context);
    const path = 'site=a b+c%3A%/é温度 #?&;,\'"<>[{$}]/part 0+%41';
    expect(await storage.publish([await stage(storage, path, 'staged')])).toEqual(['published']);
    expect(await storage.createExclusive(`${path}.2`, Buffer.from('created'))).toBe(true);
    const skip = (name) => name === '_staging';
    expect(await pathsIn(storage, '', { recursive: true, skip })).toEqual([path, `${path}.2`]);
    expect([await textOf(storage, path), await textOf(storage, `${path}.2`)]).toEqual(['staged', 'created']);
  });

  test('overwriting creates or replaces a file, and leaves nothing else', async (context) => {
    const { storage } = await setUp(context);
    for (const text of ['longer', 'short']) {
      await storage.overwrite('folder/hint', Buffer.from(text));
      expect(await textOf(storage, 'folder/hint')).toBe(text);
    }
    expect(await pathsIn(storage, 'folder')).toEqual(['folder/hint']);
  });

  test('a range is cut at the end of the file', async (context) => {
    const { storage } = await setUp(context);
    await storage.createExclusive('digits', Buffer.from('0123456789'));
    await storage.createExclusive('empty', Buffer.alloc(0));
    const ranges = [[0], [3], [2, 5], [4, 4], [8, 99], [10], [12, 20]];
    for (const [start, end] of ranges) {
      expect(`${await rangeOf(storage, 'digits', start, end)}`).toBe('0123456789'.slice(start, end));
    }
    expect(await rangeOf(storage, 'empty', 0)).toHaveLength(0);
    expect(await textOf(storage, 'empty')).toBe('');
  });

  test('racing creations have one winner, who may repeat the call', async (context) => {
    const { storage, leftovers } = await setUp(context);
    const texts = ['a', 'b', 'c', 'd', 'e', 'f'];
    const create = (text) => storage.createExclusive('new/folder/file', Buffer.from(text));
    const won = await Promise.all(texts.map(create));
    expect(texts.filter((_, index) => won[index])).toEqual([await textOf(storage, 'new/folder/file')]);
    expect(await Promise.all(texts.map(create))).toEqual(won);
    expect(await leftovers()).toEqual([]);
  });

  test('a staged file is hidden, and another instance publishes it from its stored form, once', async (context) => {
    const { storage, restart, leftovers } = await setUp(context);
    const files = [await stage(storage, 'hour/part-0-0', 'events'), await stage(storage, 'hour/part-0-1', '')];
    expect((await pathsIn(storage, '', { recursive: true })).filter((path) => /^[^_]|part-/.test(path))).toEqual([]);
    const [next, stored] = [await restart(), JSON.parse(JSON.stringify(files))];
    const both = ['published', 'published'];
    expect(await Promise.all([next.publish(stored), storage.publish(files)])).toEqual([both, both]);
    await (await restart()).release(stored);
    await storage.release(files);
    expect(await next.publish(stored)).toEqual(both);
    expect([await textOf(storage, 'hour/part-0-0'), await textOf(storage, 'hour/part-0-1')]).toEqual(['events', '']);
    expect(await leftovers()).toEqual([]);
  });

  test('a file of several parts comes back whole', async (context) => {
    const { storage } = await setUp(context);
    const bytes = pattern(11 * MiB + 17);
    const file = await stageSurely(storage, 'large', bytes);
    expect(file.size).toBe(bytes.length);
    expect(await storage.publish([file])).toEqual(['published']);
    expect((await rangeOf(storage, 'large', 0)).equals(bytes)).toBe(true);
    expect(await rangeOf(storage, 'large', 5 * MiB - 9, 5 * MiB + 9)).toEqual(bytes.subarray(5 * MiB - 9, 5 * MiB + 9));
  });

  test("somebody else's file is neither replaced nor taken for ours, even with the same bytes", async (context) => {
    const { storage, leftovers } = await setUp(context);
    const file = await stage(storage, 'part-0-0', 'same');
    await storage.createExclusive('part-0-0', Buffer.from('same'));
    expect(await storage.publish([file])).toEqual(['taken']);
    if (storage.canRetarget) expect(await storage.publish([{ ...file, path: 'part-0-1' }])).toEqual(['published']);
    await storage.release([file]);
    expect(await storage.publish([file])).not.toEqual(['published']);
    expect(await textOf(storage, 'part-0-0')).toBe('same');
    expect(await leftovers()).toEqual([]);
  });

  test('of two jobs that want one name, only one publishes', async (context) => {
    const { storage, restart, leftovers } = await setUp(context);
    const write = async (each, by) => {
      const writer = await each.stage('part-0-0', by);
      if (!writer) return 'refused';
      await writer.write(Buffer.from(by.jobId));
      const file = await writer.finish();
      const [outcome] = await each.publish([file]);
      await each.release([file]);
      return outcome === 'published' ? by.jobId : outcome;
    };
    const results = await Promise.all([write(storage, owner()), write(await restart(), otherJob)]);
    // Both may back out of a claim.
    results.push(await write(storage, owner({ jobId: 'c'.repeat(16) })));
    const loss = storage.canRetarget ? 'taken' : 'refused';
    expect(results.filter((result) => result !== loss)).toEqual([await textOf(storage, 'part-0-0')]);
    expect(await leftovers()).toEqual([]);
  });

  test('an aborted file leaves nothing, and frees its name', async (context) => {
    const { storage, leftovers } = await setUp(context);
    for (const size of [0, 10, 6 * MiB]) {
      const writer = await storage.stage('part-0-0', owner());
      if (size > 0) await writer.write(pattern(size));
      await writer.abort();
      expect(writer.bufferedBytes).toBe(0);
      expect(await leftovers()).toEqual([]);
    }
  });

  test('only what superseded instances staged is stale', async (context) => {
    const { storage, restart, leftovers } = await setUp(context);
    const current = owner({ fence: 10 });
    const cases = [
      [owner({ fence: 9 }), 'missing'],
      [owner({ generation: 0, subtask: 3, fence: 99 }), 'missing'],
      [current, 'published'],
      [owner({ fence: 11 }), 'published'],
      [owner({ generation: 2 }), 'published'],
      [owner({ subtask: 1 }), 'published'],
      [otherJob, 'published'],
    ];
    const files = await Promise.all(cases.map(([by], index) => stage(storage, `part-0-${index}`, 'x', by)));
    const unreleased = await stage(storage, 'published', 'kept');
    await storage.publish([unreleased]);
    await (await restart()).removeStale(current);
    expect(await storage.publish(files)).toEqual(cases.map(([, outcome]) => outcome));
    await storage.release(files.slice(2));
    expect(await textOf(storage, 'published')).toBe('kept');
    expect(await leftovers()).toEqual([]);
  });
}
