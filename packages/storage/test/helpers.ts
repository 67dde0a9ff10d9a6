import { newTestFolder } from '@pravega-stream-tools/testkit';

export const MiB = 1024 * 1024;

export const owner = (changes = {}) => ({ jobId: 'a'.repeat(16), generation: 1, subtask: 0, fence: 1, ...changes });
export const otherJob = owner({ jobId: 'b'.repeat(16) });

/** A folder that is closed when the test ends. */
export async function folderFor(context, backEnd, options?) {
  const folder = await newTestFolder(backEnd, options);
  context.onTestFinished(() => folder.close());
  return folder;
}

/** Bytes with a period that divides no part or block size, so that pieces out of order show. */
export function pattern(length) {
  return Buffer.alloc(length, Buffer.from(Array.from({ length: 251 }, (_, index) => index)));
}

export async function stage(storage, path, content, by = owner()) {
  const writer = await storage.stage(path, by);
  const bytes = Buffer.from(content);
  for (let start = 0; start < bytes.length; start += 700_000)
    await writer.write(bytes.subarray(start, start + 700_000));
  return writer.finish();
}

export async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

export const pathsIn = async (storage, folder, options?) =>
  (await collect(storage.list(folder, options))).map((file) => file.path).sort();
export const textOf = async (storage, path) => (await storage.read(path))?.toString();
export const rangeOf = async (storage, path, start, end?) =>
  Buffer.concat(await collect(storage.readRange(path, start, end)));

/** Applies `rule` to the first `times` requests that match. `hits` counts them. */
export function spoil(proxy, matches, rule, times = 1) {
  const count = { hits: 0 };
  proxy.intercept((request, forward) => {
    if (count.hits >= times || !matches(request)) return forward();
    count.hits++;
    return rule(request, forward);
  });
  return count;
}

export const dropReply = (_, forward) => forward().then(() => 'drop');

/** Holds back the first matching request until `wake`, as if its sender were frozen just before sending it. */
export function freezeAt(proxy, matches) {
  let wake = (_?: unknown) => {};
  const woken = new Promise((resolve) => {
    wake = resolve;
  });
  const frozen = new Promise((resolve) => {
    spoil(proxy, matches, (_, forward) => {
      resolve('frozen');
      return woken.then(forward);
    });
  });
  return { frozen, wake };
}
