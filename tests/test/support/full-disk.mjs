// Loaded into a job with --import. While the file named by DISK_FULL_WHILE exists, each write stores half of its
// bytes and then fails as on a full disk. Mounting a small volume would need privileges that tests do not have.
import { existsSync } from 'node:fs';
import { open } from 'node:fs/promises';

const sample = await open(new URL(import.meta.url));
const prototype = Object.getPrototypeOf(sample);
await sample.close();

const { write, writeFile } = prototype;

async function failHalfway(file, bytes, position) {
  await write.call(file, bytes, 0, bytes.length >> 1, position);
  throw Object.assign(new Error('ENOSPC: no space left on device, write'), { code: 'ENOSPC' });
}

const isFull = () => existsSync(process.env.DISK_FULL_WHILE);

prototype.write = function (bytes, offset, length, position) {
  return isFull() ? failHalfway(this, bytes, position) : write.call(this, bytes, offset, length, position);
};
prototype.writeFile = function (bytes) {
  return isFull() ? failHalfway(this, bytes, 0) : writeFile.call(this, bytes);
};
