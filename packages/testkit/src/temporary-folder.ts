import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';

/** Call it at the top of a test file. It gives new empty folders, which are removed after the file's tests. */
export function useTemporaryFolders(): () => string {
  const parent = mkdtempSync(join(tmpdir(), 'stream-tools-test-'));
  afterAll(() => rmSync(parent, { recursive: true, force: true, maxRetries: 3 }));
  return () => mkdtempSync(join(parent, 'case-'));
}
